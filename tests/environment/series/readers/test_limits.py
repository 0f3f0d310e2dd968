import gzip
import io
import zipfile
from dataclasses import replace

import openpyxl
import pytest

from gridfolk.environment.series.readers import limits
from gridfolk.errors import InputError


@pytest.mark.parametrize("name", ["BYTES", "ROWS", "COLUMNS", "CELLS", "VALUES", "INTERVALS"])
def test_each_limit_refuses_with_its_figure(files, monkeypatch, name):
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=2))

    with pytest.raises(InputError, match=r"data\.csv: this is beyond the limit of 2 "):
        files.read(files.table("time,a,b", [1, 2, 1], [3, 1, 2]), unit="kWh")


def test_the_limits_lie_above_a_year_of_half_hours_for_a_thousand_homes():
    readings = 17_520 * 1000

    assert min(limits.ROWS.most, limits.VALUES.most, limits.CELLS.most / 5) > 2 * readings
    assert limits.BYTES.most > 100 * readings


def test_too_many_columns_are_refused(files):
    with pytest.raises(InputError, match="20,000 columns"):
        files.read(["time" + ",a" * 30_000, "2024-01-15 00:00" + ",1" * 30_000])


def test_a_line_without_end_is_refused(files):
    with pytest.raises(InputError, match="bytes in a line"):
        files.read(b"a" * 10_000_000)


@pytest.mark.parametrize("kind", ["zip", "gzip"])
def test_a_file_that_unpacks_beyond_reason_is_refused_unread(files, kind):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO() if kind == "gzip" else content, "w", 8) as archive:
        stream = gzip.open(content, "wb") if kind == "gzip" else archive.open("a.csv", "w")  # noqa: SIM115
        with stream:
            for _ in range(11):
                stream.write(b"\n" * 10_000_000)

    with pytest.raises(InputError, match="for each packed byte"):
        files.read(content.getvalue())


def test_a_stray_cell_in_a_sheets_far_corner_is_refused(files):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    content = io.BytesIO()
    book.save(content)

    with pytest.raises(InputError, match="cells in a sheet"):
        files.read(content.getvalue())


def test_a_mistyped_year_does_not_fill_the_memory(files):
    lines = [*files.table("time,kW", [1, 3, 2] * 9, step_s=1), "2124-01-15T00:00:00+00:00,1"]

    with pytest.raises(InputError, match="mistyped date"):
        files.read(lines)
