import numpy as np
import pandas as pd
import pytest

from gridfolk.contracts.export_coordinator import ExportCoordinator
from tests.scenarios import (
    BATTERY,
    assert_same_tables,
    fleet,
    one_home,
    run,
    texts,
    write_prices,
    write_series,
)

NIGHT_RATE = {"default": 0.28, "periods": [{"from": "00:00", "to": "06:00", "price": 0.08}]}
CONTROLLERS = ["fleet-rule", "fleet-mpc"]


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"time.start": "2026-01-05", "tariff.import": NIGHT_RATE},
        {"market.interval": "15min"},
        {"market.interval": "1h", "time.start": "2026-03-28"},
        {"time.step": "30min"},
        {"plants": [{"pv": {"kwp": 20}, "wind": {"kw": 15}, "forecast": "perfect"}]},
        {"fleet.intraday_every": "3h"},
    ],
    ids=lambda keys: ",".join(keys),
)
def test_with_perfect_forecasts_the_promise_is_kept(controller, keys):
    figures = run(fleet({"homes.0.controller": controller, **keys}, count=20, days=3)).summary[
        "fleet"
    ]

    assert figures["awarded_kwh"] >= 0.8 * figures["planned_kwh"] > 50
    assert figures["shortfall_kwh"] <= 0.02 * figures["awarded_kwh"]
    assert figures["shortfall_kwh"] + figures["excess_kwh"] <= 0.10 * figures["awarded_kwh"]


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_the_evm_and_the_python_twin_give_the_same_run(controller):
    pytest.importorskip("pyrevm")
    keys = {"homes.0.controller": controller, "network": {"loss": 0.05, "latency": "2min"}}

    plain, real = (run(fleet(keys | {"chain.backend": each})) for each in ("none", "embedded"))

    assert real.summary["chain"]["backend"] == "embedded"
    assert real.summary["fleet"]["awarded_kwh"] > 0
    assert_same_tables(plain, real)


def test_each_home_reports_singly_and_the_reports_add_up_to_its_meter():
    result = run(fleet(days=1))

    reports = result.table("chain/events/Reported").groupby("agent")
    homes = result.homes.set_index("agent")
    assert (reports.size() == 24 * 12 + 1).all()
    assert (reports.recent_wh.sum() == (1000 * (homes.export_kwh - homes.import_kwh)).round()).all()
    assert len(result.table("chain/transactions")) == result.summary["chain"]["transactions"]


def test_homes_act_only_on_what_the_contract_holds(monkeypatch):
    monkeypatch.setattr(ExportCoordinator, "publish", lambda *arguments: None)

    result = run(fleet())

    assert result.summary["fleet"]["awarded_kwh"] > 50
    assert not result.logs.reason.isin(["fleet-deliver", "fleet-charge", "fleet-keep"]).any()


def two_homes(tmp_path, prices, keys=None):
    """One home with a steady surplus of 3 kW, one with a load of 1 kW, and no batteries."""
    table = one_home(hours=len(prices), load=0.0, pv=3.0, name="seller")
    table["homes"].append({"name": "buyer", "load": 1.0})
    table["fleet"] = {"price": write_prices(tmp_path / "prices.csv", prices)}
    table["chain"] = {"backend": "none"}
    return run(table, overrides=keys)


def test_settlement_equals_its_arithmetic(tmp_path):
    imbalance = write_prices(tmp_path / "imbalance.csv", [0.02, 0.04, 0.06, 0.08])
    market = {"max_award_kw": 1.5, "imbalance_price": imbalance, "imbalance_fee": 0.01}

    result = two_homes(tmp_path, [0.10, 0.20, -0.05, 0.40], {"market": market})

    # The first hour is under way when the run opens, and the third's price is below the bid's.
    assert result.table("fleet").awarded_kwh.tolist() == [0, 1.5, 0, 1.5]
    sales = 1.5 * (0.20 + 0.40)
    differences = 2 * 0.02 + 0.5 * 0.04 + 2 * 0.06 + 0.5 * 0.08 - 5 * 0.01
    figures = result.summary["fleet"]
    assert figures["revenue"] == pytest.approx(sales + differences)
    assert figures["profit"] == pytest.approx(sales + differences - 12 * 0.05)
    assert (figures["excess_kwh"], figures["unawarded_kwh"], figures["private_wire_kwh"]) == (
        1,
        4,
        4,
    )
    assert result.homes.cost.tolist() == pytest.approx([-12 * 0.05, 4 * 0.30])
    assert result.homes.net_cost.tolist() == pytest.approx([-12 * 0.05, 4 * 0.30 * 0.48])
    assert result.summary["net_cost"] == pytest.approx(4 * 0.30 * 0.48 - sales - differences)


def test_a_shortfall_is_bought_back_at_the_imbalance_price(tmp_path):
    # Yesterday was sunny throughout, but a cloud takes 1 kW in today's second hour.
    pv = write_series(tmp_path / "pv.csv", {"seller": [3] * 25 + [2]}, start="2026-01-04")
    keys = {"homes.0.pv": pv, "fleet.forecast": "persistence", "market.imbalance_price": 0.5}

    figures = two_homes(tmp_path, [0.1, 0.1], keys).summary["fleet"]

    assert (figures["awarded_kwh"], figures["shortfall_kwh"]) == (2, 1)
    assert figures["revenue"] == pytest.approx(2 * 0.5 + 2 * 0.1 - 1 * 0.5)


def test_bids_allow_for_each_homes_own_limit(tmp_path):
    figures = two_homes(tmp_path, [0.1, 0.1], {"homes.0.export_limit_kw": 2}).summary["fleet"]

    assert [figures[f"{name}_kwh"] for name in ("planned", "bid", "shortfall")] == [2, 1, 0]


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ({"market.award_share": 0.25}, 0.25),
        ({"market.min_bid_kw": 2.5}, 0),
        ({"market.refusal_rate": 0.3}, 0.7),
        ({"fleet.bid_price": 0.11}, 0),
    ],
)
def test_the_market_awards_in_part_or_not_at_all(keys, share, tmp_path):
    figures = two_homes(tmp_path, [0.1] * 400, keys).summary["fleet"]

    assert figures["awarded_kwh"] / figures["bid_kwh"] == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_energy_that_the_market_refuses_stays_in_the_battery(controller, tmp_path):
    table = one_home(hours=4, step="5min", load=0.0, battery={**BATTERY, "initial_soc": 0.4})
    table["fleet"] = {"price": write_prices(tmp_path / "p.csv", [0.05, 0.05, 0.2, 0.05])}
    keys = {"market": {"award_share": 0.5, "interval": "1h"}, "homes.0.controller": controller}

    result = run(table, overrides=keys)

    assert result.table("fleet").target_soc.tolist() == pytest.approx([0.4, 0.4, 0.2, 0.2])
    assert result.table("fleet").net_export_kwh.tolist() == pytest.approx([0, 0, 2, 0], abs=2e-3)


def test_bids_are_level_where_prices_are_equal(tmp_path):
    table = one_home(hours=6, load=0.0, battery={**BATTERY, "initial_soc": 0.6})
    table["fleet"] = {"price": write_prices(tmp_path / "p.csv", [0.05] * 4 + [0.2] * 2)}

    table = run(table).table("fleet")

    assert sorted(table.planned_kwh[4:]) == pytest.approx([1, 5])
    assert table.bid_kwh.tolist() == pytest.approx([0, 0, 0, 0, 3, 3])


def test_the_rule_ramps_its_export(tmp_path):
    table = one_home(hours=2, step="6min", load=0.0, battery={**BATTERY, "initial_soc": 0.11})
    table["fleet"] = {"price": write_prices(tmp_path / "p.csv", [0.05, 0.2]), "report_every": "1h"}
    table["market"] = {"interval": "1h"}

    meters = run(table).meters

    assert meters.export_kwh[10:].tolist() == pytest.approx(0.02 * np.arange(1, 11))


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_equal_homes_share_an_award_equally_in_any_order(controller, tmp_path):
    battery = {"capacity_kwh": 4, "power_kw": 5, "initial_soc": 1}
    table = one_home(
        hours=2, step="5min", load=0.0, count=3, battery=battery, controller=controller
    )
    table["fleet"] = {"price": write_prices(tmp_path / "p.csv", [0.05, 0.2])}
    table["market"] = {"interval": "1h", "max_award_kw": 6}

    assert run(table).homes.export_kwh.tolist() == pytest.approx([2, 2, 2], abs=2e-3)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_neighbours_battery_stores_the_surplus_that_was_not_sold(controller, tmp_path):
    keys = {"homes.1.battery": BATTERY, "homes.1.controller": controller, "time.step": "5min"}

    result = two_homes(tmp_path, [0.1, 0.1], keys | {"market.award_share": 0})

    assert result.summary["stored_change_kwh"] == pytest.approx(4, abs=5e-3)
    assert result.summary["fleet"]["unawarded_kwh"] == pytest.approx(0, abs=5e-3)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_in_silence_a_home_serves_itself_and_keeps_its_charge(controller):
    outage = {"from": "2026-01-05 00:00", "to": "2026-01-05 08:00"}
    table = one_home(hours=10, step="5min", load=0.5, battery={**BATTERY, "initial_soc": 0.6})
    table |= {"fleet": {"price": 0.01}, "network": {"outages": [outage]}}

    result = run(table, overrides={"homes.0.controller": controller})

    assert result.meters.stored_kwh[:96].tolist() == pytest.approx(6 - np.arange(1, 97) / 24)
    assert "falls back to serving itself" in texts(result, agent="home", kind="decision")[0]
    assert "cut it off from the market" in texts(result, agent="aggregator")[0]
    assert result.logs.query("kind == 'decision'").reason.iloc[-1] != "fleet-silent"


def test_the_others_make_up_for_a_home_that_is_cut_off():
    outage = {"from": "2026-06-01 16:00", "to": "2026-06-01 22:00", "agents": ["home_01"]}
    keys = {"network.outages": [outage], "market.award_share": 0.5}

    figures = run(fleet(keys, count=10, days=1)).summary["fleet"]

    assert figures["shortfall_kwh"] < 0.05 * figures["awarded_kwh"]


def test_loss_and_latency_cost_little_and_show_in_the_logs():
    result = run(fleet({"network": {"loss": 0.1, "latency": "2min"}}, count=20))

    figures = result.summary["fleet"]
    assert figures["shortfall_kwh"] < 0.1 * figures["awarded_kwh"]
    lost = (result.logs.reason == "report-lost").sum()
    assert lost == result.summary["messages"]["lost"] == pytest.approx(0.1 * 20 * 577, rel=0.1)


def test_reports_that_miss_their_interval_are_refused_and_logged():
    result = run(fleet({"network.latency": "7min"}, count=2, days=1))

    assert result.summary["chain"]["refused"] == 2 * 47
    assert "LateReport" in texts(result, agent="home_01", kind="chain")[0]


def test_rebidding_within_the_day_repairs_a_bad_forecast():
    keys = {"homes.0.forecast": "persistence", "time.step": "5min", "market.intraday_fee": 0.01}

    once = run(fleet(keys, days=6))
    often = run(fleet(keys | {"fleet.intraday_every": "1h"}, days=6))

    def missed(result):
        figures = result.summary["fleet"]
        return figures["shortfall_kwh"] + figures["excess_kwh"] + figures["unawarded_kwh"]

    assert missed(often) < missed(once)
    assert "intraday_fee" in set(often.ledger.kind) - set(once.ledger.kind)


def test_bids_go_in_at_the_gate_and_are_answered_when_the_price_is_published():
    keys = {"market.gate_closure": "11:00", "fleet.price.published": "14:30", "time.step": "30min"}

    logs = run(fleet(keys, days=3)).logs

    def times(reason):
        local = logs.time[logs.reason == reason].dt.tz_convert("Europe/London")
        return local.dt.strftime("%d %H:%M").tolist()

    assert times("bid") == ["01 00:00", "01 11:00", "02 11:00"]
    assert times("cleared") == ["01 00:00", "01 14:30", "02 14:30"]


def test_a_fleet_with_no_history_does_not_bid_blind(tmp_path):
    load = pd.DataFrame(
        {"time": pd.date_range("2026-01-05", periods=72, freq="1h", tz="UTC"), "kW": 1}
    )
    load.to_csv(tmp_path / "load.csv", index=False)
    table = one_home(
        hours=72, load={"file": str(tmp_path / "load.csv")}, pv=3.0, forecast="persistence"
    )

    result = run(table | {"fleet": {"price": 0.1}})

    assert result.table("fleet").awarded_kwh.tolist() == [0] * 48 + [2] * 24
    assert "less than a day of readings" in texts(result, agent="aggregator")[0]


def test_sites_that_act_for_themselves_are_not_members():
    with pytest.warns(UserWarning, match="no members"):
        alone = run(fleet({"homes.0.controller": "self-consumption"}, days=1))
    with pytest.warns(UserWarning, match="falls back"):
        loose = run(fleet({"homes.0.controller": "fleet-rule", "coordinator": "none"}, days=1))

    assert "fleet" not in alone.summary
    assert_same_tables(alone, loose)


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize("limit", [{"export_limit_kw": 3.68}, {"import_limit_kw": 5}], ids=str)
def test_the_promise_is_kept_within_the_connections_limits(controller, limit):
    keys = {
        "fleet.price.synthetic_mean": 0.3,
        "homes.0.controller": controller,
        "time.step": "5min",
    }
    keys |= {f"homes.0.{key}": value for key, value in limit.items()}

    figures = run(fleet(keys, count=10, days=3)).summary["fleet"]

    assert figures["awarded_kwh"] >= 0.8 * figures["planned_kwh"] > 0
    assert figures["shortfall_kwh"] <= 0.02 * figures["awarded_kwh"]


@pytest.mark.parametrize("step", ["5min", "30min", "1h"])
def test_the_opening_schedule_takes_effect_at_once(step, tmp_path):
    prices = write_prices(tmp_path / "p.csv", [0.1, 0.3])
    table = one_home(
        {"tariff.import": prices, "fleet.price": prices}, hours=2, step=step, battery=BATTERY
    )

    figures = run(table).summary["fleet"]

    assert figures["awarded_kwh"] > 3
    assert figures["shortfall_kwh"] < 0.01


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_members_cut_pv_that_would_be_exported_at_a_loss(controller):
    keys = {"tariff.export": -0.05, "fleet.price": -0.05}

    summary = run(one_home(keys, step="5min", pv=4.0, curtail=True, controller=controller)).summary

    assert (summary["curtailed_kwh"], summary["net_cost"]) == pytest.approx((3, 0))


def test_without_a_discount_no_battery_buys_its_neighbours_surplus(tmp_path):
    keys = {"homes.1.battery": BATTERY, "time.step": "5min", "market.award_share": 0}

    result = two_homes(tmp_path, [0.1, 0.1], keys | {"fleet.private_wire": 1})

    assert result.summary["charge_kwh"] == 0
