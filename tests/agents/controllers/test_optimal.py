import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import gridfolk
from gridfolk.agents.controllers import optimal
from tests.scenarios import BATTERY, LOSSY, one_home, run, texts, write_prices, write_series


@pytest.mark.parametrize("controller", ["optimal", "self-consumption"])
@pytest.mark.parametrize(
    ("price", "curtail", "cut_kwh", "bill"),
    [(-0.05, True, 3, 0), (0.05, True, 0, -0.15), (-0.05, False, 0, 0.15)],
)
def test_pv_is_cut_at_a_negative_export_price_where_allowed(
    controller, price, curtail, cut_kwh, bill
):
    scenario = one_home({"tariff.export": price}, pv=4.0, curtail=curtail, controller=controller)

    summary = run(scenario).summary

    assert (summary["curtailed_kwh"], summary["cost"]) == pytest.approx((cut_kwh, bill))


def test_export_paid_above_import_is_no_way_to_print_money():
    keys = {"tariff.import": 0.10, "tariff.export": 0.30}

    summary = run(one_home(keys, load=0.5, battery=BATTERY, controller="optimal")).summary

    assert (summary["import_kwh"], summary["export_kwh"], summary["cost"]) == (0.5, 0, 0.05)


@pytest.mark.parametrize("curtail", [True, False])
def test_the_battery_fills_at_the_end_of_the_horizon(curtail):
    home = {"load": 0.0, "pv": 3.0, "export_limit_kw": 0, "curtail": curtail}
    battery = {**BATTERY, "initial_soc": 0.1}

    result = run(one_home(hours=4, battery=battery, controller="optimal", **home))

    assert result.meters.stored_kwh.iloc[-1] == pytest.approx(10)
    assert result.summary["curtailed_kwh"] == pytest.approx(3)


def test_end_value_keeps_energy_that_would_be_sold():
    scenario = one_home(load=0.0, battery={**BATTERY, "initial_soc": 0.4}, controller="optimal")

    assert run(scenario).summary["export_kwh"] == pytest.approx(4)
    assert run(scenario, overrides={"homes.0.controller.end_value": 0.1}).summary["export_kwh"] == 0


def test_a_price_counts_only_once_it_is_published(tmp_path):
    prices = write_prices(tmp_path / "prices.csv", [0.2] * 23 + [0.19, 0.9] + [0.2] * 23)
    home = {"battery": LOSSY, "controller": "optimal", "forecast": "persistence"}

    def charged_kwh(published):
        keys = {"tariff.import": prices | {"published": published}}
        return run(one_home(keys, hours=48, **home)).meters.charge_kwh[23]

    assert charged_kwh("16:00") == pytest.approx(1 / 0.95**2)
    assert charged_kwh("live") == 0


def test_optimisers_see_vat_and_network_charges():
    night = {"default": 0.10, "periods": [{"from": "00:00", "to": "01:00", "price": 0.0}]}
    keys = {"tariff.import": 0.05, "tariff.network": night, "tariff.export": 0.06}
    scenario = one_home(keys, hours=2, battery=BATTERY, controller="optimal")

    assert run(scenario).summary["export_kwh"] == pytest.approx(4)  # bought at 0.05
    assert run(scenario, overrides={"tariff.vat": 0.25}).summary["export_kwh"] == 0  # 0.0625


def least_bill(load, pv, buy, sell, home):
    """The whole run as one MILP, with hourly steps."""
    n, battery = len(load), home["battery"]
    eye, zero, before = np.eye(n), np.zeros((n, n)), np.tril(np.ones((n, n)))
    power, big = battery["power_kw"], 50
    start = battery["initial_soc"] * battery["capacity_kwh"]
    # charge, discharge, import, export, curtailment, whether it charges, whether it imports
    blocks = [
        ([-eye, eye, eye, -eye, -eye, zero, zero], load - pv, load - pv),
        ([0.95 * before, -before / 0.95, *[zero] * 5], -start, battery["capacity_kwh"] - start),
        ([eye, zero, zero, zero, zero, -power * eye, zero], -np.inf, 0),
        ([zero, eye, zero, zero, zero, power * eye, zero], -np.inf, power),
        ([zero, zero, eye, zero, zero, zero, -big * eye], -np.inf, 0),
        ([zero, zero, zero, eye, zero, zero, big * eye], -np.inf, big),
    ]
    most = [
        big if battery["grid_charging"] else np.maximum(pv - load, 0),
        big if battery["grid_export"] else np.maximum(load - pv, 0),
        home["import_limit_kw"],
        home["export_limit_kw"],
        pv * home["curtail"],
        1,
        1,
    ]
    return milp(
        np.concatenate([np.zeros(2 * n), buy, -sell, np.zeros(3 * n)]),
        constraints=[LinearConstraint(np.hstack(a), low, high) for a, low, high in blocks],
        bounds=Bounds(0, np.concatenate([np.broadcast_to(each, n) for each in most])),
        integrality=np.arange(7 * n) >= 5 * n,
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize("seed", range(24))
def test_with_perfect_foresight_the_bill_is_the_optimum_of_the_whole_run(seed, tmp_path):
    rng = np.random.default_rng(seed)
    load, pv = rng.uniform(0, 3, 12), rng.uniform(0, 6, 12) * (rng.random(12) < 0.6)
    buy, sell = rng.normal(0.15, 0.2, 12), rng.normal(0.05, 0.15, 12)
    curtail = seed % 2 == 0
    rights = {"grid_charging": curtail or seed % 3 > 0, "grid_export": seed % 5 > 0}
    home = {
        "battery": {**LOSSY, "initial_soc": rng.random(), **rights},
        "import_limit_kw": rng.uniform(3, 8),
        "export_limit_kw": rng.uniform(0, 4) if curtail else rng.uniform(6, 8),
        "curtail": curtail,
    }
    keys = {
        "tariff.import": write_prices(tmp_path / "buy.csv", buy),
        "tariff.export": write_prices(tmp_path / "sell.csv", sell),
        "homes.0.load": write_series(tmp_path / "load.csv", {"home": load}),
        "homes.0.pv": write_series(tmp_path / "pv.csv", {"home": pv}),
        "homes.0.controller": {"kind": "optimal", "every": "1h"},
    }

    result = run(one_home(keys, hours=12, step=["1h", "5min"][seed % 4 == 1], **home))

    assert result.summary["cost"] == pytest.approx(least_bill(load, pv, buy, sell, home), abs=1e-5)
    assert (result.meters.charge_kwh * result.meters.discharge_kwh == 0).all()


def test_a_thousand_solves_at_their_limit_are_safe_counted_and_leave_no_memory(monkeypatch):
    monkeypatch.setattr(optimal, "plan_batteries", partial(optimal.plan_batteries, max_pieces=1))
    # The horizon runs on past the end, so that no solve is small enough to succeed.
    home = {"battery": {**LOSSY, "initial_soc": 1}, "controller": "optimal", "horizon": "8h"}
    model = gridfolk.Community(one_home({"tariff.export": 0.4}, hours=1010, **home))
    for _ in range(200):
        model.step()
    tracemalloc.start()
    for _ in range(800):
        model.step()
    grown, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    result = model.result()

    assert result.summary["solver_failures"] == len(texts(result, kind="failure")) >= 1000
    assert result.meters.discharge_kwh[:9].tolist() == pytest.approx([1] * 9)
    assert result.meters.export_kwh[:1000].sum() == 0
    assert grown < 300_000
