import numpy as np
import pytest

from gridfolk.environment.series.loading import Filled
from gridfolk.errors import InputError


def test_short_gaps_are_filled_and_counted_within_the_run_only(files):
    values = [1, "", 1, 1, "", "", 4, "", 2, 2]
    window = files.window("2024-01-15T01:00", "2024-01-15T05:00", history_s=3600)

    loaded = files.load(files.table("time,kW", values), window)

    assert loaded.series.values[:, 0].tolist() == [1, 1, 1, 1, 2, 3, 4, 3, 2, 2]
    assert loaded.filled == (Filled("kW", 3, 3600, "linear"),)


def three_weeks(files):
    """Return hourly loads that depend on weekday and local hour, across a change of clocks."""
    times = files.times("2026-03-16", 21 * 24 - 1, 3600, "Europe/London")
    true = np.array([(t.weekday() + 1) * 0.1 + t.hour % 5 for t in times])
    gappy = true.astype(object)
    gappy[15 * 24 : 17 * 24] = ""
    lines = files.table(
        "time,a,b", gappy, 3 * true, start="2026-03-16", step_s=3600, zone="Europe/London"
    )
    return lines, files.window("2026-03-16", "2026-04-06", "Europe/London"), true


def test_a_long_gap_stops_the_run(files):
    lines, window, _ = three_weeks(files)

    with pytest.raises(InputError, match=r"(?s)'a'.*48 hours, from 2026-03-31 01:00.*load\.fill"):
        files.load(lines, window, unit="kW")
    assert files.load(lines, window, unit="kW", max_gap="2d").filled[0].method == "linear"


@pytest.mark.parametrize("method", ["similar-days", "peers"])
def test_a_regular_home_is_filled_exactly(files, method):
    lines, window, true = three_weeks(files)

    loaded = files.load(lines, window, unit="kW", fill=method)

    np.testing.assert_allclose(loaded.series.values[:, 0], true, rtol=5e-3)
    assert loaded.filled == (Filled("a", 48, 48 * 3600, method),)


def test_zero_fills_only_the_long_gaps(files):
    lines = files.table("time,kW", [2, "", 2, *[""] * 8, 2])

    loaded = files.load(lines, files.window("2024-01-15", "2024-01-15T06:00"), fill="zero")

    assert loaded.series.values[:, 0].tolist() == [2, 2, 2, *[0] * 8, 2]


def test_a_gap_that_no_other_day_can_fill_still_stops_the_run(files):
    lines = files.table("time,kW", [2, *[""] * 10, 2])

    with pytest.raises(InputError, match="gap of 5 hours"):
        files.load(lines, files.window("2024-01-15", "2024-01-15T06:00"), fill="similar-days")
