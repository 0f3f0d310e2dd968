import pytest

from gridfolk.contracts.engines.base import NodeError
from gridfolk.contracts.node.connection import Connection, Fault


def answering(monkeypatch, *answers):
    connection, left = Connection("http://127.0.0.1:1"), list(answers)
    monkeypatch.setattr(connection, "_exchange", lambda requests: [left.pop(0)])
    return connection


def test_a_read_that_a_new_block_overtook_is_asked_again(monkeypatch):
    overtaken = Fault(-32602, "BlockOutOfRangeError: block height is 48 but requested was 47", None)

    assert answering(monkeypatch, overtaken, "0x5").need("eth_getTransactionCount") == "0x5"


def test_any_other_refusal_is_final(monkeypatch):
    with pytest.raises(NodeError, match="invalid params"):
        answering(monkeypatch, Fault(-32602, "invalid params", None), "0x5").need("eth_call")
