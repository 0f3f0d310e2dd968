import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from gridfolk.contracts.accounts import contract_address
from gridfolk.contracts.chain import account_of, open_chain
from gridfolk.contracts.export_coordinator import REPORT_FIELDS, ExportCoordinator
from gridfolk.errors import GridfolkError, InputError

ENGINES = ["twins", "pyrevm", "eth-tester"]


def deploy(chain, interval_s=60):
    return ExportCoordinator.deploy(chain, aggregator="a", origin_s=1000, interval_s=interval_s)


def test_the_tables_record_each_transaction_and_event(chain, drain):
    contract = deploy(chain)
    contract.register(["h0", "h1"])
    contract.advance(1010)
    contract.report([1, 0], [[1020, 0, 0, 0, 0, 0, 0], [1010, 1, 2, 3, -4, -5, -6]])
    chain.mine(1011)
    tables = drain(chain)

    assert tables["transactions"].drop_columns(["calldata", "gas"]).to_pydict() == {
        "block": [1, 2, 2, 2, 2],
        "time": [1000, 1011, 1011, 1011, 1011],
        "agent": ["a", "a", "a", "h1", "h0"],
        "to": ["", *[contract.address] * 4],
        "function": ["constructor", "register", "advance", "report", "report"],
        "ok": [True, True, True, False, True],
        "error": ["", "", "", "FutureReport(1020, 1010)", ""],
    }
    assert tables["events/Reported"].to_pylist() == [
        {"block": 2, "time": 1011, "agent": "h0", "site": account_of("h0")}
        | dict(zip(REPORT_FIELDS, [1010, 1, 2, 3, -4, -5, -6], strict=True))
    ]
    assert tables["events/SiteRegistered"]["index"].to_pylist() == [0, 1]
    assert (chain.transactions, chain.refused) == (5, 1)

    empty = drain(chain)
    assert empty == {name: table.slice(0, 0) for name, table in tables.items()}
    assert empty["transactions"].schema.field("time").type == pa.int64()


def test_the_transactions_table_replays_the_run(open_engine, drain):
    chain = open_engine("twins")
    contract = deploy(chain)
    contract.register(["h0"])
    contract.report([0, 0], [[1000, 1, 2, 3, 4, 5, 6]] * 2)
    chain.mine(1000)
    pyrevm = pytest.importorskip("pyrevm")
    evm = pyrevm.EVM(spec_id="Cancun")
    creation, *calls = drain(chain)["transactions"].to_pylist()

    assert evm.deploy(account_of("a"), creation["calldata"]) == contract.address.lower()
    for row in calls[:-1]:
        evm.message_call(account_of(row["agent"]), row["to"], row["calldata"])
    with pytest.raises(RuntimeError, match="Revert"):
        evm.message_call(account_of("h0"), calls[-1]["to"], calls[-1]["calldata"])
    assert [row["ok"] for row in calls] == [True, True, False]


def test_reads_see_the_last_block_and_are_shared(chain):
    contract = deploy(chain)
    contract.register(["h0"])
    chain.mine(1000)
    contract.advance(1030)
    rows = np.array([[1030, 5, 0, 0, 0, 0, 0]])
    contract.report([0], rows)
    rows[:] = 0  # the sender may reuse its buffer

    assert contract.status().time_s == 1000
    assert contract.members() is contract.members()
    assert not contract.members().soc_bps.flags.writeable
    chain.mine(1030)
    assert contract.status().time_s == 1030
    assert contract.members().soc_bps.tolist() == [5]


@pytest.mark.parametrize("engine", ENGINES)
def test_two_contracts_keep_apart_after_a_refused_deployment(open_engine, engine):
    chain = open_engine(engine)
    first = deploy(chain)
    first.advance(1001)
    with pytest.raises(GridfolkError, match=r"TimeOutOfRange\(0\)"):
        deploy(chain, interval_s=0)
    second = deploy(chain)
    second.advance(1002)
    chain.mine(1002)
    chain.drain()

    assert second.address == contract_address(account_of("a"), 2)
    assert (first.status().time_s, second.status().time_s) == (1001, 1002)


def test_misuse_of_blocks_and_saved_states_is_stopped(chain):
    contract = deploy(chain)
    saved = chain.state()
    with pytest.raises(GridfolkError, match="cannot resume"):
        chain.restore(saved | {"engine": "eth-tester"})
    with pytest.raises(GridfolkError, match="other contracts"):
        chain.restore(saved | {"contracts": []})
    contract.advance(1001)
    with pytest.raises(ValueError, match="queued"):
        chain.state()
    with pytest.raises(ValueError, match="cannot follow"):
        chain.mine(999)


def test_auto_is_embedded_where_pyrevm_is_installed():
    pytest.importorskip("pyrevm")
    chain = open_chain("auto")

    assert (chain.backend, chain.notice) == ("embedded", None)


@pytest.mark.parametrize(
    ("asked", "runs", "says"),
    [("auto", "none", "real EVM"), ("embedded", "embedded", "far slower")],
)
def test_without_pyrevm_the_chain_falls_back_and_says_so(monkeypatch, asked, runs, says):
    monkeypatch.setitem(sys.modules, "pyrevm", None)
    chain = open_chain(asked)

    assert chain.backend == runs
    assert says in chain.notice
    assert "\n" not in chain.notice
    assert deploy(chain).status().time_s == 1000


def test_an_unknown_back_end_names_the_nearest():
    with pytest.raises(InputError, match="did you mean 'embedded'"):
        open_chain("embeded")


def test_a_run_imports_no_slow_ethereum_library():
    pytest.importorskip("coincurve")
    script = """
import sys
from gridfolk.contracts.chain import open_chain
from gridfolk.contracts.demand_response import DemandResponse
from gridfolk.contracts.export_coordinator import ExportCoordinator
for backend in ("auto", "none"):
    chain = open_chain(backend)
    ExportCoordinator.deploy(chain, aggregator="a", origin_s=1, interval_s=1).members()
    response = DemandResponse.deploy(chain, aggregator="a", buyer="b", origin_s=1)
    response.admit(["h0"])
    response.enrol("h0")
    prices = dict(use_price=1, standby_price=1, penalty_price=1, share_bps=1)
    response.open(0, closes_s=2, reports_end_s=3, budget=1, **prices)
    response.advance(2)
    response.report("h0", 0, 1)
    assert chain.mine(2) == []
    chain.drain()
print(sorted({"web3", "eth_abi", "eth_account", "eth_utils", "solcx"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
