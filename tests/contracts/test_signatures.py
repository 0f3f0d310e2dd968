"""The demand-response client's signatures and calldata, judged by eth_account and web3."""

import sys

import pytest
from eth_account import Account
from web3 import Web3

from gridfolk.contracts import signatures
from gridfolk.contracts.abi import load_artifact, snake_case
from gridfolk.contracts.accounts import account_of, meter_key_of, meter_of
from gridfolk.contracts.demand_response import DemandResponse, Position


def deploy(chain):
    return DemandResponse.deploy(chain, aggregator="a", buyer="b", origin_s=5)


def signed_by_eth_account(contract, unit, event, used_wh):
    domain = {
        "name": "Gridfolk DemandResponse",
        "version": "1",
        "chainId": 31337,
        "verifyingContract": contract.address,
    }
    kinds = {"eventId": "uint256", "unit": "address", "usedWh": "int256"}
    types = {"Reading": [{"name": name, "type": kind} for name, kind in kinds.items()]}
    message = {"eventId": event, "unit": account_of(unit), "usedWh": used_wh}
    return Account.sign_typed_data(meter_key_of(unit), domain, types, message)


@pytest.mark.parametrize("coincurve", [True, False])
@pytest.mark.parametrize("reading", [("h0", 0, 0), ("Müller 7", 2**40, -1234), ("h1", 3, 10**9)])
def test_a_reading_is_signed_as_eth_account_signs_it(open_engine, monkeypatch, reading, coincurve):
    contract = deploy(open_engine("twins"))
    expected = signed_by_eth_account(contract, *reading)
    meter = Account.from_key(meter_key_of(reading[0])).address
    signatures._signer.cache_clear()
    if not coincurve:
        monkeypatch.setitem(sys.modules, "coincurve", None)

    signature = contract.sign_reading(*reading)
    signatures._signer.cache_clear()

    digest = bytes(expected.message_hash)
    assert signature == expected.signature
    assert signatures.recover(digest, signature) == meter_of(reading[0]) == meter
    assert signatures.recover(digest, (5).to_bytes(32, "big") + signature[32:]) is None


def test_the_clients_calldata_equals_web3s(open_engine):
    chain = open_engine("twins")
    contract = deploy(chain)
    contract.admit(["h0", "h1"])
    contract.enrol("h0")
    contract.advance(6)
    prices = {"use_price": 11, "standby_price": 12, "penalty_price": 13}
    contract.open(7, closes_s=8, reports_end_s=9, budget=10, **prices, share_bps=14)
    contract.activate(7, 15, 16, True)
    contract.offer("h0", 7, 17, 18)
    contract.commit("h0", 7, -19)
    contract.award(7, "h0", 20, 21, 22)
    contract.report("h0", 7, -23)
    contract.settle(7, "h0")
    contract.close(7)
    contract.cancel(7)
    contract.reclaim(7)
    contract.withdraw("h1")
    chain.mine(6)

    token, judge = (
        Web3().eth.contract(abi=artifact.abi, bytecode=artifact.bytecode)
        for artifact in map(load_artifact, ["PaymentToken", "DemandResponse"])
    )
    a, b, h0, h1 = map(account_of, ["a", "b", "h0", "h1"])
    signature = signed_by_eth_account(contract, "h0", 7, -23).signature
    expected = [
        ("b", token.constructor().data_in_transaction),
        ("a", judge.constructor(contract.token, a, b, a, 5).data_in_transaction),
        ("a", judge.encode_abi("admit", [[h0, h1], [meter_of("h0"), meter_of("h1")]])),
        ("h0", judge.encode_abi("enrol")),
        ("a", judge.encode_abi("advance", [6])),
        ("b", token.encode_abi("mint", [b, 10])),
        ("b", token.encode_abi("approve", [contract.address, 10])),
        ("b", judge.encode_abi("open", list(range(7, 15)))),
        ("b", judge.encode_abi("activate", [7, 15, 16, True])),
        ("h0", judge.encode_abi("offer", [7, 17, 18])),
        ("h0", judge.encode_abi("commit", [7, -19])),
        ("a", judge.encode_abi("award", [7, h0, 20, 21, 22])),
        ("h0", judge.encode_abi("report", [7, h0, -23, signature])),
        ("a", judge.encode_abi("settle", [7, h0])),
        ("a", judge.encode_abi("close", [7])),
        ("b", judge.encode_abi("cancel", [7])),
        ("b", judge.encode_abi("reclaim", [7])),
        ("h1", judge.encode_abi("withdraw")),
    ]
    sent = chain.drain()["transactions"]
    calldata = [f"0x{data.hex()}" for data in sent["calldata"].to_pylist()]
    assert list(zip(sent["agent"].to_pylist(), calldata, strict=True)) == expected


def test_a_positions_fields_are_the_contracts():
    components = load_artifact("DemandResponse").functions["position"].outputs[0]["components"]

    assert tuple(snake_case(component["name"]) for component in components) == Position._fields
