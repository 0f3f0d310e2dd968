import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfolk.environment.series.combining import side_by_side, total
from gridfolk.environment.series.series import Series


@given(st.integers(1, 9), st.integers(0, 2**32))
def test_any_edges_give_the_mean_of_the_seconds_between_them(step_s, seed):
    rng = np.random.default_rng(seed)
    series = Series(100, step_s, rng.normal(size=(12, 2)), ("a", "b"))
    seconds = np.repeat(series.values, step_s, axis=0)
    edges = np.sort(rng.choice(len(seconds) + 1, 5, replace=False))

    expected = [part.mean(axis=0) for part in np.split(seconds, edges)[1:-1]]
    assert series.mean_over(100 + edges) == pytest.approx(np.array(expected))


def test_a_price_holds_to_the_bit_over_its_interval():
    series = Series(0, 1800, np.array([[0.1], [0.28]]), ("price",))

    assert set(series.mean_over(np.arange(1800, 3601, 60))[:, 0]) == {0.28}


@pytest.mark.parametrize("edges", [[-1, 5], [5, 21]])
def test_nothing_is_read_outside_the_data(edges):
    with pytest.raises(IndexError):
        Series(0, 10, np.ones((2, 1)), ("a",)).mean_over(np.array(edges))


def test_series_of_different_steps_and_starts_keep_their_energy_when_combined():
    hourly = Series(0, 3600, np.array([[1.0], [2.0], [4.0]]), ("a",))
    shifted = Series(900, 1800, np.array([[10.0], [20.0], [30.0]]), ("b",))
    parts = [hourly, shifted, Series.constant(0.5, -7, 99_999, "c")]
    whole = np.array([900, 6300])

    means = [(0.75 * 1 + 0.75 * 2) / 1.5, 20, 0.5]
    assert side_by_side(parts).mean_over(whole)[0] == pytest.approx(means)
    assert total(parts, "sum").mean_over(whole)[0, 0] == pytest.approx(sum(means))
