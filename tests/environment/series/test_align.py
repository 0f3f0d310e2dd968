import datetime as dt

import numpy as np
import pytest

from gridfolk.errors import InputError

SYDNEY, LONDON = "Australia/Sydney", "Europe/London"


def dated_year(files, step_s):
    """Return a Sydney year whose values are its own local date and time of day."""
    times = files.times("2012-07-01", 365 * 86_400 // step_s, step_s, SYDNEY)
    days, hours = [t.toordinal() for t in times], [t.hour + t.minute / 60 for t in times]
    return files.table("time,a,b", days, hours, start="2012-07-01", step_s=step_s, zone=SYDNEY)


@pytest.mark.parametrize(("align", "days_off"), [("same-hemisphere", 0), ("other-hemisphere", 183)])
def test_a_year_keeps_season_weekday_and_local_time(files, align, days_off):
    window = files.window("2023-01-01", "2024-01-01", LONDON, history_s=86_400)

    loaded = files.load(dated_year(files, 1800), window, "other", align=align)

    assert (loaded.series.start_s, loaded.series.end_s) == (window.start_s - 86_400, window.end_s)
    wrong_hours = 0
    times = files.times("2022-12-31", 366 * 48, zone=LONDON)
    for time, (day, hour) in zip(times, loaded.series.values, strict=True):
        source = dt.date.fromordinal(int(day))
        apart = (source.timetuple().tm_yday - time.timetuple().tm_yday - days_off) % 365
        assert source.weekday() == time.weekday()
        assert min(apart, 365 - apart) <= 11
        wrong_hours += hour != time.hour + time.minute / 60
    assert wrong_hours == 2  # The hour that Sydney skipped.
    assert bool(loaded.warnings) == (align == "same-hemisphere")


def test_series_of_different_steps_move_by_the_same_days(files):
    window = files.window("2023-01-01", "2024-01-01", LONDON)

    load, pv = (
        files.load(dated_year(files, step_s), window, "other", align="same-hemisphere")
        for step_s in (1800, 3600)
    )

    assert load.aligned == pv.aligned
    assert "2012-12-30 to 2013-06-30 for 2023-01-01 to 2023-07-02" in load.aligned
    np.testing.assert_array_equal(load.series.values[::2, 0], pv.series.values[:, 0])


def test_a_meter_that_keeps_utc_is_taken_to_be_in_the_runs_place(files):
    # 26 March 2023 was a day of winter time, and its stand-in 52 weeks earlier of summer time.
    times = files.times("2022-03-20", 14 * 24, 3600, LONDON)
    lines = ["time,kW", *(f"{int(t.timestamp())},{int(t.hour == 18)}" for t in times)]
    window = files.window("2024-03-27", "2024-03-28", LONDON)

    assert files.load(lines, window, align="same-hemisphere").series.values.argmax() == 18


def test_a_clock_half_an_hour_off_keeps_its_local_time(files):
    lines = files.table("time,kW", list(range(24)) * 14, step_s=3600, zone="Asia/Kolkata")
    window = files.window("2025-01-20", "2025-01-21", LONDON)

    values = files.load(lines, window, align="same-hemisphere").series.values

    assert values[:, 0].tolist() == list(range(24))


def test_another_season_cannot_stand_in(files):
    with pytest.raises(InputError, match="no day that can stand in for 2025-06-01"):
        files.load(
            files.table("time,kW", [1] * 480),
            files.window("2025-06-01", "2025-06-02"),
            align="same-hemisphere",
        )


@pytest.mark.parametrize("fill", ["similar-days", "peers"])
def test_the_communitys_year_runs_in_london_gaps_and_all(files, data_dir, fill):
    window = files.window("2023-01-01", "2024-01-01", LONDON)
    keys = {"unit": "kWh", "align": "other-hemisphere"}

    load = files.load(
        None, window, file=f"{data_dir}/community/load-year.csv.gz", fill=fill, **keys
    )
    pv = files.load(None, window, "generation", file=f"{data_dir}/community/pv-year.csv.gz", **keys)

    assert load.series.values.shape == (17_520, 70)
    assert load.aligned == pv.aligned
    # The data's own checks: 4.4% of cells are empty, and the rest hold 259,931 kWh.
    share = sum(filled.intervals for filled in load.filled) / load.series.values.size
    assert share == pytest.approx(0.044, abs=0.001)
    assert load.series.values.sum() / 2 == pytest.approx(259_931 / (1 - share), rel=0.03)
    assert pv.series.values[151 * 24 : 181 * 24].sum() > 1.5 * pv.series.values[: 30 * 24].sum()
