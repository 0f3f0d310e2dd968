"""Our encodings and addresses, judged by web3 and its libraries."""

import sys

import numpy as np
import pytest
from eth._utils.address import generate_contract_address
from eth_account import Account
from web3 import Web3

from gridfolk.contracts.abi import load_artifact, snake_case, to_int64
from gridfolk.contracts.accounts import account_of, contract_address, key_of
from gridfolk.contracts.export_coordinator import REPORT_FIELDS, ExportCoordinator, Members, Status

ARTIFACT = load_artifact("ExportCoordinator")


def test_the_clients_calldata_equals_web3s(open_engine):
    rng = np.random.default_rng(0)
    reports = rng.integers(0, 2**63, (40, 7)) >> rng.integers(0, 64, (40, 7))
    reports[:, 4:] *= rng.choice([-1, 1], (40, 3))
    chain = open_engine("twins")
    contract = ExportCoordinator.deploy(chain, aggregator="a", origin_s=5, interval_s=60)
    contract.register(["h0", "h1"])
    contract.publish(3, [1, 10_000], [-7, 2**40], [0, 1])
    contract.advance(77)
    contract.report(np.zeros(40, int), reports)
    chain.mine(77)

    judge = Web3().eth.contract(abi=ARTIFACT.abi, bytecode=ARTIFACT.bytecode)
    expected = [
        judge.constructor(account_of("a"), account_of("a"), 5, 60).data_in_transaction,
        judge.encode_abi("register", [[account_of("h0"), account_of("h1")]]),
        judge.encode_abi("publish", [3, [1, 10_000], [-7, 2**40], [0, 1]]),
        judge.encode_abi("advance", [77]),
        *(judge.encode_abi("report", row) for row in reports.tolist()),
    ]
    sent = chain.drain()["transactions"]["calldata"].to_pylist()
    assert [f"0x{calldata.hex()}" for calldata in sent] == expected


def test_the_clients_fields_are_the_contracts():
    def fields(view):
        components = ARTIFACT.functions[view].outputs[0]["components"]
        return tuple(snake_case(component["name"]) for component in components)

    assert tuple(ARTIFACT.functions["report"].fields) == REPORT_FIELDS
    assert fields("status") == Status._fields
    assert fields("members") == Members._fields


@pytest.mark.parametrize("name", ["aggregator", "h0", "Müller 7"])
def test_an_account_belongs_to_its_key_with_or_without_coincurve(name, monkeypatch):
    expected = Account.from_key(key_of(name)).address

    assert account_of(name) == expected
    monkeypatch.setitem(sys.modules, "coincurve", None)
    assert account_of.__wrapped__(name) == expected


@pytest.mark.parametrize("nonce", [0, 1, 127, 128, 255, 256, 70_000])
def test_a_contracts_address_equals_py_evms(nonce):
    deployer = account_of("a")
    expected = generate_contract_address(bytes.fromhex(deployer[2:]), nonce)

    assert contract_address(deployer, nonce) == Web3.to_checksum_address(expected)


def test_a_word_too_large_for_a_column_is_never_cut_short():
    with pytest.raises(OverflowError):
        to_int64((2**63).to_bytes(32, "big"))
