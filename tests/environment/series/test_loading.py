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
