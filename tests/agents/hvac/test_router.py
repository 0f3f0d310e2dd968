import numpy as np
import pandas as pd
import pytest

import gridfolk
from gridfolk.agents.hvac.router_outlook import daily_curve
from tests.scenarios import START, assert_same_tables, changed, one_home, run, texts, write_series

PEAK = {"default": 0.1, "periods": [{"from": "06:00", "to": "12:00", "price": 0.4}]}
EVENT = {"start": f"{START} 06:00", "duration": "1h", "target_kwh": 50, "price": 5}
CALM = [{"most": 4, "lowest_vote": 0, "highest_vote": 0}]


def zones(keys=None, *, mode="heating", step="10min", **router):
    unit = {
        "count": 4,
        "mode": mode,
        "outdoor": 10 if mode == "heating" else 30,
        "setpoint": 20,
        "initial_temp_c": 20,
        "time_constant": "5h",
        "deadband_c": 0.25,
        "controller": {"kind": "router", "occupants": CALM, **router},
    }
    table = {
        "time": {"start": START, "hours": 12, "step": step},
        "tariff": {"import": 0.2},
        "hvac": [unit],
        "chain": {"backend": "none"},
        "output": {"step": step},
    }
    return changed(table, keys)


def mean(result, first_h, last_h, column="temp_c"):
    table = result.table("devices/hvac")
    hours = (table.time - pd.Timestamp(START, tz="UTC")) / pd.Timedelta("1h")
    return table[column][(hours >= first_h) & (hours < last_h)].mean()


@pytest.mark.parametrize("step", ["1min", "15min", "1h"])
@pytest.mark.parametrize(("mode", "sign"), [("heating", 1), ("cooling", -1)])
def test_it_works_harder_when_cheap_and_eases_off_when_dear(mode, sign, step):
    result = run(zones({"tariff.import": PEAK}, mode=mode, step=step))

    # The tariff asks for 1.5 K and demand for none. Comfort follows the room, so that settles
    # halfway, to within a level.
    assert sign * (mean(result, 2, 5) - 20) == pytest.approx(0.75, abs=0.5)
    assert sign * (mean(result, 8, 11) - 20) == pytest.approx(-0.75, abs=0.5)


@pytest.mark.parametrize("mode", ["heating", "cooling"])
@pytest.mark.parametrize(("vote", "word"), [(2, "too cold"), (-2, "too warm")])
def test_a_vote_moves_the_room_its_way(mode, vote, word):
    voters = [{"least": 9, "most": 9, "lowest_vote": vote, "highest_vote": vote}]
    result = run(zones(mode=mode, occupants=voters, quorum=0))

    assert np.sign(vote) * (mean(result, 2, 12) - 20) > 0.2
    assert any(f'of 9 occupants replied, and the vote is "{word}"' in t for t in texts(result))


def test_the_log_gives_the_three_paths():
    keys = {"tariff.import": 0.4, "hvac.0.count": 1, "time.hours": 1, "hvac.0.deadband_c": 0.5}
    result = run(zones(keys, occupants=[], cheap_price=0.1, dear_price=0.4))

    # The mean is 19, which is within a level of the thermostat's band at 19.5.
    assert next(text for text in texts(result) if "Aims" in text).endswith(
        "Aims for 19.0 °C: comfort asks for 18.5, demand for 20.0, and the tariff, at 0.400 a "
        "kWh, for 18.5. Nobody is in."
    )


def test_a_wide_band_does_not_let_the_room_run_down():
    assert mean(run(zones({"hvac.0.deadband_c": 1.5})), 4, 12) == pytest.approx(20, abs=1)


@pytest.mark.parametrize(
    ("mode", "direction", "sign"),
    [("heating", "down", 1), ("cooling", "down", -1), ("heating", "up", -1)],
)
def test_it_prepares_for_an_event_and_delivers(mode, direction, sign):
    events = {"demand_response": {"events": [EVENT | {"direction": direction}]}}
    usual, called = (run(zones(keys, mode=mode)) for keys in ({}, events))

    less_kwh = mean(usual, 6, 7, "energy_kwh") - mean(called, 6, 7, "energy_kwh")
    assert mean(called, 0, 2) == mean(usual, 0, 2)
    assert sign * (mean(called, 5.5, 6) - mean(usual, 5.5, 6)) > 0.3
    assert less_kwh > 0 if direction == "down" else less_kwh < 0
    assert any("To prepare for an event" in text for text in texts(called))


def test_the_daily_curve_passes_through_its_periods_means():
    means = np.random.default_rng(1).uniform(0, 5, (13, 2))
    middles = [3, *range(12, 144, 12), 141]  # 00:30, 02:00 to 22:00, and 23:30

    assert daily_curve(means)[middles] == pytest.approx(means)


@pytest.mark.parametrize("router", [{}, {"demand": "forecast"}, {"demand_of": "group"}])
def test_it_eases_off_at_yesterdays_peak_and_cannot_see_todays(router, tmp_path):
    def home(today_kw):
        load = {"home": [1.0] * 5 + [4.0] * 6 + [1.0] * 13 + [1.0] * 12 + [today_kw] * 12}
        hvac = zones(**router)["hvac"][0]
        del hvac["count"]
        file = write_series(tmp_path / f"{today_kw}.csv", load, start="2026-01-04")
        return run(one_home(hours=12, step="10min", load=file, forecast="persistence", hvac=hvac))

    result = home(1.0)

    assert mean(result, 2, 4) > 20.5
    assert mean(result, 8, 10) < 19.5
    assert_same_tables(result, home(50.0))


@pytest.mark.parametrize("steps", [0, 45, 75])  # the start, the notice period, and the event
def test_saving_and_restoring_gives_the_same_tables(steps, tmp_path):
    hvac = {"outdoor": {"synthetic_mean": 5}, "controller": {"kind": "router", "timetable": "home"}}
    battery = {"capacity_kwh": 10, "power_kw": 3}
    homes = [{"count": 3, "hvac": hvac, "battery": battery, "controller": "storage-scheduler"}]
    keys = {"homes": homes, "tariff.import": PEAK, "demand_response": {"events": [EVENT]}}
    model = gridfolk.Community(zones(keys, step="5min"))
    for _ in range(steps):
        model.step()
    model.save(tmp_path / "saved")

    assert_same_tables(gridfolk.Community.restore(tmp_path / "saved").result(), model.result())


@pytest.mark.parametrize(
    ("router", "words"),
    [
        ({"cheap_price": 0.1}, "give both ends"),
        ({"cheap_price": 0.1, "dear_price": 0.1}, "scale is empty"),
        ({"occupants": [{"least": 5, "most": 2}]}, "below least"),
        ({"every": "15min"}, "whole number of steps"),
    ],
)
def test_wrong_settings_name_the_fix(router, words):
    with pytest.raises(gridfolk.InputError, match=words):
        gridfolk.run(zones(**router))
