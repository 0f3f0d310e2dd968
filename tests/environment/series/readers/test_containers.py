import bz2
import datetime as dt
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from gridfolk.errors import InputError

TEXT = "Zeit;Zähler Süd (kWh)\n15.01.2024 00:00;0,5\n15.01.2024 00:30;0,25\n15.01.2024 01:00;1\n"
KWH = [0.5, 0.25, 1.0]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_any_encoding_and_line_end_give_the_same_name_and_energy(files, encoding, line_end):
    content = TEXT.replace("\n", line_end).encode(encoding)

    assert list(files.read(content)) == ["Zähler Süd (kWh)"]
    assert files.kwh(content) == KWH


def test_a_stated_encoding_is_used(files):
    content = TEXT.replace("Zähler Süd", "Łódź").encode("cp1250")

    assert list(files.read(content, encoding="cp1250")) == ["Łódź (kWh)"]


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda text: zipped(data=text, README="Hello")],
)
def test_packed_files_are_known_by_content_not_by_name(files, pack):
    assert files.kwh(pack(TEXT.encode())) == KWH


def test_a_zip_of_several_files_is_a_folder_and_sheet_chooses_one(files):
    content = zipped(ann=TEXT, bob=TEXT.replace("0,25", "2"))

    assert list(files.read(content, "load")) == ["ann", "bob"]
    assert files.kwh(content, sheet="bob.csv") == [0.5, 2, 1]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"time,kwh\n", "no rows of data"),
        (gzip.compress(TEXT.encode() * 50)[:-30], "damaged"),
        (zipped(a=TEXT)[:60], "damaged"),
        (b"%PDF-1.7 ...", "PDF"),
        (b"PAR1 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (bytes(range(256)) * 9, "not a table"),
        (b"<!DOCTYPE html><html>Please log in</html>", "not a table"),
        (b'time,kwh,note\n2024-01-15 00:00,1,"oops\n2024-01-15 00:30,2,\n', "never closed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_named_with_its_fault(files, content, words):
    with pytest.raises(InputError, match=f"data.csv.*{words}"):
        files.read(content)


def test_a_missing_file_suggests_its_neighbour(files):
    files.write(TEXT, "load.csv")

    with pytest.raises(InputError, match=r"did you mean 'load\.csv'"):
        files.read(file="laod.csv")


def test_a_workbooks_typed_cells_are_never_ambiguous(files):
    # 1.234 would need the decimal key as text, and 3 April the date order.
    start = dt.datetime(2024, 4, 3)
    rows = [["Time", "kWh"]] + [[start + dt.timedelta(minutes=30 * i), 1.234] for i in range(3)]
    content = workbook(Notes=[["Exported on", start]], Data=[["My meter"], [], *rows])

    assert files.one(content).start_s == files.at("2024-04-03")
    assert files.kwh(content) == [1.234] * 3


def test_a_workbook_with_dates_and_times_apart_may_end_at_24_00(files):
    times = [dt.time(8), dt.time(16), dt.timedelta(days=1)]
    rows = [["Date", "Time", "kWh"]] + [[dt.date(2024, 4, 3), time, 2] for time in times]

    reading = files.one(workbook(Data=rows))

    assert (reading.start_s, reading.end_s) == (files.at("2024-04-03"), files.at("2024-04-04"))


def test_two_sheets_of_readings_need_the_sheet_key(files):
    rows = [line.split(";") for line in TEXT.splitlines()]
    content = workbook(North=rows, South=rows[:3])

    with pytest.raises(InputError, match=r"load\.sheet"):
        files.read(content)
    assert files.kwh(content, sheet="south") == KWH[:2]


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/London"])
def test_parquet_keeps_its_index_of_times(files, zone):
    index = pd.date_range("2024-01-15", periods=3, freq="30min", tz=zone)
    frame = pd.DataFrame({"a": np.float32([0.1, np.nan, 0.3]), "b": [1, 2, 3]}, index=index)

    readings = files.read(frame.to_parquet(), unit="kW")

    assert readings["a"].start_s == files.at("2024-01-15")
    np.testing.assert_array_equal(readings["a"].values, [0.1, np.nan, 0.3])
    assert readings["b"].values.tolist() == [1, 2, 3]


def test_a_runs_own_meters_read_back(files):
    times = pd.date_range("2024-01-15", periods=4, freq="30min", tz="UTC")
    names = ["load", "pv", "curtailed", "other_generation", "charge", "discharge", "import"]
    frame = pd.DataFrame({"time": times.repeat(2), "agent": pd.Categorical(["=1+1", "007"] * 4)})
    for i, name in enumerate([*names, "export", "stored"]):
        frame[f"{name}_kwh"] = [0.5 + i, 0.25] * 4
    content = frame.to_parquet()

    assert list(files.read(content, "load")) == ["=1+1", "007"]
    assert files.read(content, "load")["=1+1"].values.tolist() == [1.0] * 4
    assert files.read(content, "import")["=1+1"].values.tolist() == [13.0] * 4
    assert files.read(content, "generation", column="pv_kwh")["=1+1"].values[0] == 3.0


@pytest.mark.parametrize("file", ["homes", "homes/*.csv", "homes\\*.csv"])
def test_a_folder_or_glob_gives_one_home_for_each_file(files, file):
    files.write(TEXT, "homes/Müller, J..csv")
    files.write(files.table("time,Load (W)", [500, 700]), "homes/flat 2.csv")
    files.write("Notes", "homes/README.txt")

    assert list(files.read(None, "load", file=file)) == ["Müller, J.", "flat 2"]
    assert files.kwh(None, "load", file=file, column="flat 2") == [0.25, 0.35]


def test_files_that_follow_each_other_are_one_series(files):
    files.write(files.table("time,kWh", [3, 1], start="2024-01-15T01:00"), "m/feb.csv")
    files.write(files.table("time,kWh", [1, 2, 3]), "m/jan.csv")

    assert files.kwh(None, "load", file="m") == [1, 2, 3, 1]
    assert "joined" in files.warnings


def test_a_file_of_several_blocks_reads_as_a_small_one_does(files, monkeypatch):
    from gridfolk.environment.series.readers import text

    rows = [
        f'{time.isoformat()};"Zäh;ler {meter}";{i % 7},5'
        for i, time in enumerate(files.times("2024-01-15", 300))
        for meter in "ab"
    ]
    rows[400] += ";"
    content = "\r\n".join(["Zeit;Meter;kWh", *rows, "Summe;;1"]).encode("utf-16")
    monkeypatch.setattr(text, "_BLOCK_BYTES", 1001)

    assert files.kwh(content, column="Zäh;ler b") == [i % 7 + 0.5 for i in range(300)]


TIMES = [dt.datetime(2024, 1, 15) + dt.timedelta(minutes=30 * i) for i in range(3)]


def test_a_workbook_of_excel_97(files):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "Zeit")
    sheet.write(0, 1, "Zähler (kWh)")
    for row, (time, kwh) in enumerate(zip(TIMES, KWH, strict=True), 1):
        sheet.write(row, 0, time, xlwt.easyxf(num_format_str="DD.MM.YYYY hh:mm"))
        sheet.write(row, 1, kwh)
    book.save(files.folder / "old.xls")

    assert files.kwh(file="old.xls") == KWH
    assert files.read(file="old.xls")["Zähler (kWh)"].start_s == files.at("2024-01-15")


def test_an_open_document_spreadsheet(files):
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'.format
    rows = [cell("string", "string-value", "Zeit") + cell("string", "string-value", "Zähler (kWh)")]
    rows += [
        cell("date", "date-value", time.isoformat()) + cell("float", "value", kwh)
        for time, kwh in zip(TIMES, KWH, strict=True)
    ]
    with zipfile.ZipFile(files.folder / "open.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "META-INF/manifest.xml", f'<manifest:manifest xmlns:manifest="{urn}:manifest:1.0"/>'
        )
        archive.writestr(
            "content.xml",
            f'<office:document-content xmlns:office="{urn}:office:1.0" '
            f'xmlns:table="{urn}:table:1.0"><office:body><office:spreadsheet>'
            '<table:table table:name="Data">'
            + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
            + "</table:table></office:spreadsheet></office:body></office:document-content>",
        )

    assert files.kwh(file="open.ods") == KWH
    assert files.read(file="open.ods")["Zähler (kWh)"].start_s == files.at("2024-01-15")
