"""The back end `rpc`, against anvil and against a proxy that makes anvil misbehave."""

import json
import threading
import traceback
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pyarrow as pa
import pytest
from eth_account import Account
from hypothesis import given, settings
from hypothesis import strategies as st

from gridfolk.contracts.chain import NodeError, open_chain
from gridfolk.contracts.export_coordinator import ExportCoordinator
from gridfolk.contracts.node import connection, wallet
from gridfolk.contracts.node.keys import PASSWORD_VARIABLE, read_key
from gridfolk.contracts.node.transactions import Fees, Transaction, signed
from gridfolk.contracts.secrets import redact_url
from gridfolk.errors import InputError
from tests.anvil import anvil as anvil
from tests.anvil import running_anvil

KEY = bytes([0x5A] * 32)
TOKEN = "a-token-0123456789"
ORIGIN_S = 18_000


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    for module in (connection, wallet):
        monkeypatch.setattr(module, "BACK_OFF_S", (0.01,) * 4)


@contextmanager
def proxy(answer):
    """Serve `answer(body)`: JSON, an HTTP status, or None to hang up. Yields a URL with a token."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            reply = answer(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            if reply is not None:
                self.send_response(reply if isinstance(reply, int) else 200)
                self.end_headers()
                self.wfile.write(json.dumps(reply).encode())

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/v3/{TOKEN}"
        finally:
            server.shutdown()


def fault(request, message, code=-32000):
    return {"jsonrpc": "2.0", "id": request.get("id"), "error": {"code": code, "message": message}}


def one_by_one(answer):
    return lambda body: [answer(each) for each in body] if isinstance(body, list) else answer(body)


def deploy(chain, origin_s=ORIGIN_S):
    return ExportCoordinator.deploy(chain, aggregator="agg", origin_s=origin_s, interval_s=1800)


def play(chain):
    """Send calls whose outcome depends on their order, some refused. Return all that results."""
    fleet = deploy(chain)
    now_s = ORIGIN_S + 1900
    reports = np.tile([now_s, 5000, 10, 20, 30, 5, 0], (4, 1))
    fleet.register(["a", "b", "c"])
    fleet.report([0], reports[:1])  # before the clock gets there
    chain.send("a", fleet.address, "advance", now_s)
    fleet.advance(now_s)
    fleet.publish(0, [1], [2], [0])  # an interval that is past
    fleet.publish(1, [1], [2], [0])
    fleet.report([0, 1, 0, 2], reports)  # the third is a duplicate
    refusals = chain.mine(now_s)
    tables = {name: pa.table(columns) for name, columns in chain.drain().items()}
    tables["transactions"] = tables["transactions"].select(["agent", "to", "calldata", "error"])
    return refusals, tables, fleet.status(), np.array(fleet.members()).tolist()


@pytest.fixture(scope="module")
def expected():
    outcome = play(open_chain("none"))
    errors = [refusal.error.partition("(")[0] for refusal in outcome[0]]
    assert errors == ["FutureReport", "NotKeeper", "PastInterval", "DuplicateReport"]
    return outcome


@pytest.fixture
def deployed(anvil, tmp_path):
    """The file of a contract whose intervals count from zero."""
    chain = open_chain("rpc", rpc_url=anvil.url)
    deploy(chain, origin_s=0)
    chain.node.deployed.write(tmp_path / "d.json")
    return tmp_path / "d.json"


def test_order_and_refusals_hold_on_a_node_that_mines_on_a_timer(expected):
    with running_anvil("--block-time", 0.05) as node:
        assert play(open_chain("rpc", rpc_url=node.url)) == expected


def test_a_keystore_pays_for_private_accounts(anvil, expected, tmp_path, monkeypatch):
    path = tmp_path / "keystore.json"
    path.write_text(json.dumps(Account.encrypt(KEY, "open", kdf="pbkdf2", iterations=2)))
    monkeypatch.setenv(PASSWORD_VARIABLE, "shut")
    with pytest.raises(InputError, match="password is wrong"):
        open_chain("rpc", rpc_url=anvil.url, keystore=path)
    monkeypatch.setenv(PASSWORD_VARIABLE, "open")
    address = Account.from_key(KEY).address
    with pytest.raises(NodeError, match=f"0 ether in {address}"):
        play(open_chain("rpc", rpc_url=anvil.url, keystore=path))

    anvil.ask("anvil_setBalance", address, hex(10**18))

    assert play(open_chain("rpc", rpc_url=anvil.url, keystore=path)) == expected


def test_a_plain_and_unreliable_node_gives_the_same(anvil, expected):
    seen = []

    def answer(request):
        if isinstance(request, list):
            return fault({}, "no batches", -32600)
        method = request["method"]
        seen.append(method)
        if len(seen) % 7 == 0:
            return 429 if len(seen) % 2 else fault(request, "slow down", -32005)
        reply = anvil.post(request)
        if method == "eth_getBlockByNumber":
            del reply["result"]["baseFeePerGas"]
        is_lost = method.startswith("eth_send") and seen.count(method) % 3 == 1
        return None if is_lost else reply

    with proxy(answer) as url:
        assert play(open_chain("rpc", rpc_url=url)) == expected
    assert "eth_gasPrice" in seen
    assert all(method.startswith("eth_") for method in seen)


def test_a_node_that_dies_keeps_what_was_mined_and_hides_its_token(anvil):
    url = f"{anvil.url}/?key={TOKEN}"
    chain = open_chain("rpc", rpc_url=url)
    fleet = deploy(chain)
    fleet.register(["a"])
    chain.mine(ORIGIN_S)
    anvil.stop()
    fleet.advance(ORIGIN_S + 1)

    with pytest.raises(NodeError, match=f"{anvil.url} does not answer") as caught:
        chain.mine(ORIGIN_S + 1)

    assert TOKEN not in "".join(traceback.format_exception(caught.value))
    tables = chain.drain()
    assert pa.table(tables["transactions"])["function"].to_pylist() == ["constructor", "register"]
    assert len(tables["events/SiteRegistered"]["site"]) == 1
    with pytest.raises(NodeError, match="does not answer"):
        open_chain("rpc", rpc_url=url)


def test_a_rejection_gives_the_reason_without_the_token(anvil):
    def answer(request):
        if request["method"] == "eth_sendRawTransaction":
            return fault(request, f"pool is full for {TOKEN}")
        return anvil.post(request)

    message = r"rejected ExportCoordinator.constructor from 0x\w+: pool is full for \[hidden\]"
    with proxy(one_by_one(answer)) as url, pytest.raises(NodeError, match=message):
        deploy(open_chain("rpc", rpc_url=url))


def test_a_transaction_that_is_never_mined_is_named(monkeypatch):
    monkeypatch.setattr(wallet, "RECEIPT_TIMEOUT_S", 0.05)
    with running_anvil("--no-mining") as node, pytest.raises(NodeError, match="has not mined"):
        deploy(open_chain("rpc", rpc_url=node.url))


@pytest.mark.parametrize(("reply", "message"), [(401, "HTTP 401"), ("hello", "JSON-RPC")])
def test_a_server_that_is_no_node_is_named(reply, message):
    with proxy(lambda body: reply) as url, pytest.raises(NodeError, match=message):
        open_chain("rpc", rpc_url=url)


def test_a_contract_from_an_earlier_origin_counts_intervals_as_the_run_does(
    anvil, deployed, expected
):
    assert play(open_chain("rpc", rpc_url=anvil.url, deployment=deployed)) == expected


def test_use_is_found_in_logs_that_come_a_few_blocks_at_a_time(anvil, deployed):
    anvil.ask("anvil_mine", hex(20))
    chain = open_chain("rpc", rpc_url=anvil.url, deployment=deployed)
    deploy(chain, origin_s=0).register(["a"])
    chain.mine(0)

    def answer(request):
        if request["method"] == "eth_getLogs":
            (query,) = request["params"]
            if int(query["toBlock"], 16) - int(query["fromBlock"], 16) > 3:
                return fault(request, "too many blocks", -32005)
        return anvil.post(request)

    with proxy(one_by_one(answer)) as url, pytest.raises(InputError, match="used before"):
        deploy(open_chain("rpc", rpc_url=url, deployment=deployed))


def test_a_deployment_that_does_not_fit_says_why(anvil, deployed, monkeypatch):
    def attempt(message, url=anvil.url, origin_s=ORIGIN_S, **options):
        with pytest.raises(InputError, match=message):
            deploy(open_chain("rpc", rpc_url=url, deployment=deployed, **options), origin_s)

    attempt("no market interval that begins", origin_s=900)
    monkeypatch.setenv("MY_KEY", KEY.hex())
    attempt("another key", key_env="MY_KEY")
    with running_anvil() as restarted:
        attempt("is not on the node", restarted.url)
    deployed.write_text(deployed.read_text().replace('"chain_id": 31337', '"chain_id": 5'))
    attempt("on chain 5")
    deployed.write_text("[]")
    attempt("not a deployment file")


@pytest.mark.parametrize("name", [KEY.hex(), "0x" + KEY.hex(), "SHORT_KEY", "UNSET_KEY"])
def test_a_wrong_key_is_never_shown(name, monkeypatch):
    monkeypatch.setenv("SHORT_KEY", KEY.hex()[:-1])
    with pytest.raises(InputError) as caught:
        read_key(name, None)
    assert "5a5a" not in str(caught.value)


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://me:word@node.example:8545/v3/abc?key=def#ghi", "https://node.example:8545"),
        ("http://[::1]:8545/", "http://[::1]:8545"),
        ("http://me:12/34@node.example", "[hidden]"),
        ("http://me:word/more@node.example", "[hidden]"),
        ("node.example/abc", "[hidden]"),
    ],
)
def test_only_the_host_of_a_url_is_shown(url, shown):
    assert redact_url(url) == shown


@settings(max_examples=40)
@given(
    nonce=st.integers(0, 2**40),
    value=st.integers(0, 2**70),
    data=st.binary(max_size=300),
    to=st.sampled_from(["", "0x" + "00" * 19 + "11"]),
    tip=st.none() | st.integers(0, 10**9),
)
def test_transactions_are_signed_as_eth_account_signs_them(nonce, value, data, to, tip):
    most = 10**10
    fees = (
        {"gasPrice": most} if tip is None else {"maxFeePerGas": most, "maxPriorityFeePerGas": tip}
    )
    fields = {"nonce": nonce, "value": value, "data": data, "to": to, "gas": 50_000, "chainId": 99}

    raw = signed(Transaction(KEY, to, data, 50_000, value), nonce, Fees(most, tip), 99)

    assert raw == Account.sign_transaction(fields | fees, KEY).raw_transaction
