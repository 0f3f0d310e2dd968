"""The chain as a variable of the experiment: blocks, gas and outages."""

import pandas as pd
import pytest

import gridfolk
from tests.chain_scenarios import PRICED, event, outage, small_fleet
from tests.scenarios import assert_same_tables, run, texts

JUNE, JANUARY = "2026-06-01", "2026-01-05"
CROWDED = {"chain.block_time": "10min", "chain.block_gas_limit": 150_000}


@pytest.fixture(scope="module")
def plain():
    return run(small_fleet())


def after_setting_up(result):
    sent = result.table("chain/transactions")
    return sent[sent.time > sent.time.min()]


@pytest.mark.parametrize(
    "keys",
    [
        {"chain.reports": "signed"},
        {"chain.reports": "relayed"},
        {"chain.block_time": "12s", "chain.block_gas_limit": 30_000_000},
    ],
)
def test_a_chain_with_room_changes_no_meter(plain, keys):
    result = run(small_fleet(keys))

    pd.testing.assert_frame_equal(result.meters, plain.meters)
    assert result.summary["chain"]["delayed"] == 0


def test_blocks_come_on_time_and_within_their_limit_so_reports_are_late():
    result = run(small_fleet(CROWDED))

    blocks = after_setting_up(result).groupby("time").agg({"block": "nunique", "gas": list})
    assert (blocks.index.minute % 10 == 0).all()
    assert (blocks.block == 1).all()
    assert all(sum(gas) <= 150_000 or len(gas) == 1 for gas in blocks.gas)
    assert min(result.summary["chain"][key] for key in ("delayed", "dropped", "refused")) > 0
    said = " ".join(texts(result, agent="home_01", kind="chain"))
    assert all(words in said for words in ("waited", "LateReport", "was dropped"))


def test_a_crowded_chain_is_the_same_on_the_evm_and_across_a_checkpoint(tmp_path):
    keys = CROWDED | PRICED | outage(JUNE, "09:00", "11:00")
    pytest.importorskip("pyrevm", reason="a run on eth-tester takes minutes")
    model = gridfolk.Community(small_fleet(keys | {"chain.backend": "embedded"}))
    for _ in range(115):  # into the outage, with transactions waiting
        model.step()
    model.save(tmp_path / "saved")

    resumed = gridfolk.Community.restore(tmp_path / "saved").result()
    whole = gridfolk.Community(small_fleet(keys)).result()

    assert_same_tables(whole, resumed)
    assert resumed.summary["chain"] == whole.summary["chain"] | {"backend": "embedded"}


def test_homes_serve_themselves_during_an_outage():
    result = run(small_fleet(outage(JUNE, "16:00", "20:00")))

    period = {"start": f"{JUNE} 16:00", "end": f"{JUNE} 20:00"}
    decisions = result.explain("home_01", kind="decision", **period)
    assert {entry["reason"] for entry in decisions} == {"fleet-silent"}
    news = [(e["time"][11:16], e["reason"]) for e in result.explain("home_01", kind="chain")]
    assert news == [("16:00", "chain-down"), ("20:00", "chain-back")]
    hours = after_setting_up(result).time.dt.tz_convert("Europe/London").dt.hour
    assert not hours.between(16, 19).any()
    assert 20 in set(hours)


@pytest.mark.parametrize(
    ("keys", "paid"),
    [
        (outage(JANUARY, "01:00", "03:00"), 6),  # the call is mined late, but before the window
        (outage(JANUARY, "04:10", "05:40"), 6),  # readings wait, and meet their deadline
        (outage(JANUARY, "01:00", "04:30"), 0),  # no baseline is committed in time
        (outage(JANUARY, "04:10", "07:00"), 0),  # readings miss their deadline
        (outage(JANUARY, "01:00", "23:00"), 0),  # the outage outlasts the run
        ({"chain.block_time": "10min"}, 6),
        ({"chain.block_time": "1min", "chain.block_gas_limit": 100_000}, 6),
    ],
)
def test_an_event_pays_what_reached_the_contract_in_time(keys, paid):
    result = run(event(keys))

    assert result.summary["demand_response"]["use_payment"] == pytest.approx(paid, abs=0.01)
    assert len(result.table("chain/events/EventClosed")) == 1
    said = " ".join(texts(result, agent="dispatcher"))
    assert ("out of reach" in said) == ("chain.outages" in keys)


def test_gas_is_free_until_it_has_a_price_and_then_its_sender_pays(plain):
    priced = run(small_fleet(PRICED))

    gas = priced.table("chain/transactions").groupby("agent").gas.sum()
    fees = priced.ledger[priced.ledger.kind == "chain_gas"].groupby("payer").amount.sum()
    assert gas.min() > 21_000
    assert fees.to_dict() == gas.to_dict()
    assert plain.summary["chain"]["cost"] == 0
    assert "chain_gas" not in set(plain.ledger.kind)
    assert priced.summary["net_cost"] - plain.summary["net_cost"] == pytest.approx(gas.sum() / 1e6)
    savings = [each.summary["no_batteries"]["saving"] for each in (plain, priced)]
    assert savings[1] == pytest.approx(savings[0], abs=0.05 * gas.sum() / 1e6)


def test_each_home_has_its_gas_and_revenue_for_each_month(tmp_path):
    keys = PRICED | {"time.start": "2026-06-30", "time.days": 2, "chain.reports": "relayed"}
    result = run(small_fleet(keys), out=tmp_path / "run")

    rows, chain = result.table("chain/gas"), result.summary["chain"]
    homes = rows[rows.agent != "aggregator"]
    assert list(homes.month) == ["2026-06"] * 3 + ["2026-07"] * 3
    assert homes.gas.sum() == 0
    assert homes.shared_cost.sum() == pytest.approx(chain["cost"])
    assert chain["cost"] == pytest.approx(chain["gas"] / 1e6)
    assert homes.revenue.sum() == pytest.approx(result.summary["fleet"]["revenue"])
    assert chain["revenue"] == result.summary["fleet"]["revenue"] > 0
    page = (result.path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Estimated gas", "July 2026", "share of revenue"))
