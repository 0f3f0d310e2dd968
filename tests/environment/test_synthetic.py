import numpy as np
import pytest

from gridfolk.environment.devices.solar import place_of
from gridfolk.environment.synthetic import weather
from gridfolk.environment.synthetic.homes import synthetic_load
from tests.scenarios import one_home, run

START_S = 1_767_225_600  # 2026-01-01
DAY_S = 86_400


def load(names, days, first_day=0):
    span_s = (START_S + first_day * DAY_S, START_S + (first_day + days) * DAY_S)
    return synthetic_load(names, [3800] * len(names), 1, span_s, 60, "UTC").values


def test_homes_use_their_energy_in_short_peaks_and_mostly_in_the_evening():
    power_kw = load([f"h{n}" for n in range(150)], 7)
    by_hour = power_kw.reshape(7, 24, 60, -1).mean(axis=(0, 2, 3))

    assert power_kw.mean() * 8760 == pytest.approx(3800, rel=0.08)
    assert 17 <= by_hour.argmax() <= 20
    assert by_hour.max() > 4 * by_hour[3]
    assert power_kw.min() > 0
    assert 4 < np.median(power_kw.max(axis=0)) < 10


def test_a_homes_day_depends_on_neither_its_neighbours_nor_the_runs_length():
    assert (load(["a", "b"], 3)[1440:2880, 1] == load(["b"], 1, first_day=1)[:, 0]).all()


def test_wind_and_prices_have_their_stated_means():
    times_s = START_S + 1800 * np.arange(10 * 17_520)
    speed = np.linspace(0, 25, 5000)
    rayleigh = np.pi * speed / (2 * 7**2) * np.exp(-np.pi * speed**2 / (4 * 7**2))
    share = np.trapezoid(rayleigh * np.clip((speed**3 - 27) / (12**3 - 27), 0, 1), speed)

    assert weather.wind_share(1, times_s, 7.0).mean() == pytest.approx(share, rel=0.06)
    assert weather.price_shape(1, times_s, "UTC").mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("zone", "place"), [("Australia/Sydney", (-33.87, 151.22)), ("Europe/London", (51.51, -0.13))]
)
def test_a_time_zone_gives_its_citys_place(zone, place):
    assert place_of(zone) == pytest.approx(place, abs=1 / 60)


def test_synthetic_pv_peaks_at_solar_noon_and_is_called_synthetic():
    keys = {"time.timezone": "Australia/Sydney", "time.start": "2012-12-01"}

    result = run(one_home(keys, hours=24 * 30, step="30min", pv={"kwp": 2}))

    local = result.meters.time.dt.tz_convert("Australia/Sydney")
    hour = local.dt.hour + local.dt.minute / 60 + 0.25
    assert np.average(hour, weights=result.meters.pv_kwh) == pytest.approx(12.82, abs=0.25)
    assert 3 < result.summary["pv_kwh"] / 30 / 2 < 6
    assert result.manifest["notes"]["synthetic"] == ["homes.0.pv"]
