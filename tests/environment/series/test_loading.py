import subprocess
import sys

import numpy as np
import pytest

from gridfolk.errors import InputError

DAY_S = 86_400


@pytest.mark.parametrize(("day", "after", "kwh"), [("03-29", "03-30", 23), ("10-25", "10-26", 25)])
def test_a_day_on_which_clocks_change(files, day, after, kwh):
    lines = files.table("time,a_kwh", [0.5] * 96, start=f"2026-{day}", zone="Europe/London")

    series = files.load(lines, files.window(f"2026-{day}", f"2026-{after}", "Europe/London")).series

    assert series.values.tolist() == [[1.0]] * 2 * kwh


def test_times_without_offsets_are_in_the_runs_zone(files):
    lines = ["time,kW", *(f"2024-07-15 {hour:02d}:00,{hour % 5}" for hour in range(24))]
    window = files.window("2024-07-15", "2024-07-16", "Australia/Sydney")

    assert files.load(lines, window).series.start_s == window.start_s


def test_history_and_lookahead_reach_to_a_long_gap_or_the_end(files):
    values = [1] * 96
    values[10:20] = [""] * 10
    window = files.window("2024-01-16", "2024-01-17", history_s=5 * DAY_S, lookahead_s=5 * DAY_S)

    loaded = files.load(files.table("time,a,b", [1] * 96, values, step_s=3600), window, unit="kW")

    assert loaded.series.start_s == files.at("2024-01-15T20:00")
    assert loaded.series.end_s == files.at("2024-01-19")
    assert loaded.series.values.flags.c_contiguous
    assert loaded.files == (files.folder / "data.csv",)


def test_homes_with_different_steps_share_the_finer(files):
    files.write(files.table("time,kWh", [1, 2], step_s=3600), "homes/a.csv")
    files.write(files.table("time,kWh", [1, 2, 1, 2]), "homes/b.csv")

    loaded = files.load(None, files.window("2024-01-15", "2024-01-15T02:00"), file="homes")

    assert loaded.series.values.T.tolist() == [[1, 1, 2, 2], [2, 4, 2, 4]]


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("2024-01-15", "2024-01-20", "end on 2024-01-16, .* ends on 2024-01-19.*time.days to 2 "),
        ("2024-01-14", "2024-01-16", 'begin on 2024-01-15.*time.start to "2024-01-15"'),
        ("2025-01-15", "2025-01-16", "cover 2024-01-15 to 2024-01-16.*homes.0.load.align"),
    ],
)
def test_data_that_do_not_cover_the_run(files, start, end, words):
    with pytest.raises(InputError, match=f"(?s)data.csv: the data {words}"):
        files.load(files.table("time,kW", [1] * 96), files.window(start, end))


def test_one_column_that_ends_early_is_named(files):
    lines = files.table("time,h6,h7", [1] * 96, [1] * 48 + [""] * 48)

    with pytest.raises(InputError, match="column 'h7': the data end on 2024-01-15"):
        files.load(lines, files.window("2024-01-15", "2024-01-17"), unit="kW")


def test_a_price_is_per_kwh_in_the_main_unit_and_single(files):
    lines = files.table("time,import p/kWh,export p/kWh", [20, 30], [5, -5])
    window = files.window("2024-01-15", "2024-01-15T01:00")

    loaded = files.load(lines, window, "price", single=True, column="export p/kWh")

    assert (loaded.series.values.tolist(), loaded.currency) == ([[0.05], [-0.05]], "GBP")
    with pytest.raises(InputError, match="'import p/kWh', 'export p/kWh'"):
        files.load(lines, window, "price", single=True)


def test_plain_files_need_no_heavy_imports(files):
    files.write(files.table("time,kW", [1, 2]))
    program = f"""
import sys
from pathlib import Path
from gridfolk.environment.series.source import FileSource
assert not {{"pandas", "pyarrow", "numba"}} & set(sys.modules)
from gridfolk.environment.series.loading import Window, load_series
window = Window({files.at("2024-01-15")}, {files.at("2024-01-15T01:00")}, "UTC")
load_series(FileSource(file="data.csv"), "load", window, folder=Path(sys.argv[1]), key="load")
assert not {{"numba", "pvlib", "python_calamine", "charset_normalizer"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program, files.folder], check=True)


def test_the_communitys_month(files, data_dir):
    window = files.window("2012-12-01", "2013-01-01", "Australia/Sydney")

    loaded = files.load(None, window, file=str(data_dir / "community/load.csv"), unit="kWh")

    assert loaded.series.values.shape == (1488, 70)
    assert np.sum(loaded.series.values) / 2 == pytest.approx(20_341.569)  # The data's own check.
    assert not loaded.warnings


def around_a_gap(files, gap, **keys):
    """Load 17 January from five days of hours, of which home b lacks some."""
    values = ["" if hour in gap else 1 for hour in range(120)]
    window = files.window("2024-01-17", "2024-01-18", history_s=2 * DAY_S, lookahead_s=2 * DAY_S)
    lines = files.table("time,a,b", [1] * 120, values, step_s=3600)
    return files.load(lines, window, unit="kW", **keys)


@pytest.mark.parametrize(
    ("gap", "words"),
    [
        (range(36, 46), "2024-01-16 12:00 to 2024-01-16 22:00, which leaves only 2 hours of hist"),
        (range(48), "2024-01-15 00:00 to 2024-01-17 00:00, which leaves no history"),
        (range(72, 80), "2024-01-18 00:00 to 2024-01-18 08:00, which leaves no lookahead"),
    ],
)
def test_a_gap_that_leaves_under_a_day_beside_the_run_is_warned_of(files, gap, words):
    (warning,) = around_a_gap(files, gap).warnings

    assert f"data.csv: column 'b' has a gap from {words}" in warning
    assert "homes.0.load.fill" in warning


@pytest.mark.parametrize("gap", [range(14, 24), range(96, 110)])
def test_a_gap_a_day_away_from_the_run_is_not(files, gap):
    assert not around_a_gap(files, gap).warnings


def test_empty_rows_at_the_files_end_are_no_cut(files):
    window = files.window("2024-01-15", "2024-01-16", lookahead_s=DAY_S)

    assert not files.load(files.table("time,kW", [1] * 48 + [""] * 20), window).warnings


@pytest.mark.parametrize(
    ("gap", "fill", "words"),
    [
        (range(40, 42), None, "2 values are filled in the history before the run, for 'b'"),
        (range(72, 80), "peers", "8 values are filled in the lookahead after the run, for 'b'"),
    ],
)
def test_values_filled_beside_the_run_are_counted(files, gap, fill, words):
    loaded = around_a_gap(files, gap, fill=fill)

    assert words in loaded.warnings[0]
    assert (len(loaded.series.values), loaded.filled) == (120, ())


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("2024-01-15", "end on 2024-01-16 12:00, but the run goes on until 2024-01-17 00:00"),
        ("2024-01-15T12:00", "begin on 2024-01-15 12:00, but the run begins on 2024-01-15 00:00"),
    ],
)
def test_data_that_lack_half_a_day_are_compared_by_the_hour(files, start, words):
    lines = files.table("time,kW", [1] * 72, start=start)

    with pytest.raises(InputError, match=words):
        files.load(lines, files.window("2024-01-15", "2024-01-17"))


def test_file_may_be_a_path(files):
    path = files.folder / files.write(files.table("time,kW", [1, 2]))

    loaded = files.load(None, files.window("2024-01-15", "2024-01-15T01:00"), file=path)

    assert loaded.files == (path,)
