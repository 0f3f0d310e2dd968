import numpy as np
import pytest

from gridfolk.agents.forecasters.forecast import Forecast
from gridfolk.environment.series.clock import Clock, TimeSettings
from gridfolk.environment.series.knowledge import History
from gridfolk.environment.series.series import Series
from gridfolk.experiments.simulation.registry import FORECASTERS, resolve
from tests.scenarios import BATTERY, one_home, run, write_prices

HONEST = ["persistence", "regression", "neighbours"]


def forecast(kind, values, step, /, hours=48, published="measured", purpose="load", **settings):
    """Return the forecast made at a step, for half-hourly data that begin with the run."""
    clock = Clock(TimeSettings(start="2026-01-05", days=40, step="30min"))
    series = Series(clock.start_s, 1800, values, tuple(map(str, range(values.shape[1]))))
    entry = FORECASTERS[kind]
    history = History(series, published, clock)
    part = resolve(entry.runs_as)(entry.settings(kind=kind, **settings), history, 1, purpose)
    clock.move_to(step)
    return Forecast([part], values.shape[1]).over(clock.now_s + 1800 * np.arange(2 * hours + 1))


@pytest.fixture
def days():
    return np.tile(np.random.default_rng(0).uniform(1, 3, (48, 2)), (40, 1))


@pytest.mark.parametrize("kind", [*HONEST, "perfect"])
def test_a_day_that_always_repeats_is_foreseen(kind, days):
    assert forecast(kind, days, 500) == pytest.approx(days[500:596], rel=1e-3)


@pytest.mark.parametrize("kind", HONEST)
@pytest.mark.parametrize("step", [0, 7, 60, 150, 800])
def test_honest_forecasters_do_not_see_the_future(kind, step, days):
    noisy = days * np.random.default_rng(1).uniform(0.5, 1.5, days.shape)
    altered = noisy.copy()
    altered[step:] += 9

    assert (forecast(kind, noisy, step) == forecast(kind, altered, step)).all()


@pytest.mark.parametrize("kind", ["regression", "neighbours"])
def test_learning_beats_persistence_on_a_noisy_routine(kind, days):
    noisy = days + np.random.default_rng(1).normal(0, 0.3, days.shape)

    def error(kind):
        steps = range(700, 1500, 97)
        return np.mean([(forecast(kind, noisy, s, 24) - noisy[s : s + 48]) ** 2 for s in steps])

    # Yesterday's noise doubles the variance of the error; a mean of five days adds a fifth.
    assert error(kind) < 0.75 * error("persistence")


def test_persistence_holds_the_latest_value_until_it_has_a_day(days):
    expected = forecast("persistence", days, 10, hours=24)

    assert (expected[:38] == days[9]).all()
    assert (expected[38:] == days[:10]).all()


def test_published_prices_are_used_as_far_as_they_go():
    prices = np.arange(40 * 48.0)[:, None]

    expected = forecast("persistence", prices, 26, published="13:00")[:, 0]

    assert expected.tolist() == [*range(26, 96), *range(48, 74)]


def test_the_noisy_forecast_is_the_blocks_mean_times_a_uniform_factor(days):
    expected = forecast("noisy", days, 0, hours=24 * 40, error=0.25, step="2h").reshape(-1, 4, 2)

    factors = expected[:, 0] / days.reshape(-1, 4, 2).mean(axis=1)
    assert (np.ptp(expected, axis=1) == 0).all()
    assert np.quantile(factors, [0, 0.25, 0.5, 1]) == pytest.approx(
        [0.75, 0.875, 1, 1.25], abs=0.02
    )


def test_a_users_forecaster_drives_the_plan_and_cannot_read_ahead(tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Flat:\n"
        "    def __init__(self, level, peek=False):\n"
        "        self.level, self.peek = level, peek\n"
        "    def predict(self, history, edges_s):\n"
        "        return history.mean_over(edges_s) if self.peek else self.level\n"
    )
    prices = write_prices(tmp_path / "prices.csv", [0.1, 0.5])
    mine = {"kind": f"{tmp_path}/mine.py:Flat", "level": 3}
    scenario = one_home(
        {"tariff.import": prices}, hours=2, battery=BATTERY, controller="optimal", forecast=mine
    )

    assert run(scenario).meters.charge_kwh[0] == pytest.approx(3)
    with pytest.raises(Exception, match=r"mine\.py, line 5.*not known yet"):
        run(scenario, overrides={"homes.0.forecast.peek": True})
