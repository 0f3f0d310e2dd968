"""Gas from py-evm's receipts. pyrevm's figures are too low, and are never used."""

from gridfolk.contracts.abi import load_artifact
from gridfolk.contracts.chain import Chain
from gridfolk.contracts.engines.tester import EthTesterEngine
from gridfolk.contracts.export_coordinator import ExportCoordinator

ORIGIN_S = 1_354_280_400
DEAREST = [9999, 999_999_999, 999_999_999, -1, -1, -1]  # the fewest zero bytes of calldata


def report_gas(sites):
    """Return the gas of a site's first report, its second, and its first in a new interval."""
    engine = EthTesterEngine()
    chain = Chain("embedded", engine)
    contract = ExportCoordinator.deploy(chain, aggregator="a", origin_s=ORIGIN_S, interval_s=1800)
    contract.register(f"h{index}" for index in range(sites))
    contract.publish(0, [5000] * 2, [1000] * 2, [1] * 2)
    gas = []
    for time_s in (ORIGIN_S + 300, ORIGIN_S + 600, ORIGIN_S + 1800):
        contract.advance(time_s)
        contract.report([sites - 1], [[time_s, *DEAREST]])
        assert chain.mine(time_s) == []
        gas.append(engine.web3.eth.get_block("latest")["gasUsed"])

    # `members` encodes its own result, so let web3 decode it too.
    judge = engine.web3.eth.contract(contract.address, abi=load_artifact("ExportCoordinator").abi)
    page = judge.functions.members(sites - 1, 5).call()
    assert page == [(ORIGIN_S + 1800, 9999, -1, -1, 999_999_999, 999_999_999)]
    return gas


def test_a_report_costs_at_most_45000_gas_whatever_the_fleet():
    small = report_gas(sites=2)

    assert 21_000 < min(small) <= max(small) <= 45_000
    assert report_gas(sites=1000) == small
