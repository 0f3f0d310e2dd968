"""A known series, written in random spellings, reads back as the same energy and times."""

import contextlib
import csv
import gzip
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gridfolk.errors import InputError

# Each start leads into a change of clocks, a leap day or a new year, on days above the 12th.
STARTS = [
    ("Europe/London", "2026-03-28"),
    ("Europe/London", "2026-10-24"),
    ("Europe/Berlin", "2024-10-26"),
    ("Australia/Adelaide", "2023-12-30"),
    ("Australia/Sydney", "2024-02-28"),
    ("America/New_York", "2021-03-13"),
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%m/%d/%y", "%Y/%m/%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
WH_IN = {"Wh": 1, "kWh": 1e3, "MWh": 1e6, "W": 1, "kW": 1e3, "MW": 1e6}
HOMES = ["Müller, J.", "<b>2</b>", "h 3"]

spellings = st.fixed_dictionaries(
    {
        "start": st.sampled_from(STARTS),
        "step_s": st.sampled_from([900, 1800, 3600]),
        "seed": st.integers(0, 1000),
        "times": st.sampled_from(["iso", "epoch", "local", "apart", "both", "range", "end"]),
        "date": st.sampled_from(DATES),
        "clock": st.sampled_from(CLOCKS),
        "unit": st.sampled_from(list(WH_IN)),
        "unit_in": st.sampled_from(["heading", "row", "title", "key"]),
        "long": st.booleans(),
        "counter": st.booleans(),
        "marks": st.sampled_from([",.", ";,", ";.", "\t,", "\t.", ",,"]),
        "thousands": st.booleans(),
        "quote_all": st.booleans(),
        "newest_first": st.booleans(),
        "total": st.booleans(),
        "blank_rows": st.booleans(),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "gzip": st.booleans(),
    }
)


def time_cells(how, start, end):
    local = f"{how['date']} {how['clock']}"
    return {
        "iso": {"time": start.isoformat()},
        "epoch": {"timestamp": int(start.timestamp())},
        "local": {"Zeitpunkt": f"{start:{local}}"},
        "apart": {"Datum": f"{start:{how['date']}}", "Uhrzeit": f"{start:{how['clock']}}"},
        "both": {"From": f"{start:{local}}", "To": f"{end:{local}}"},
        "range": {"Période": f"{start:{local}} - {end:{local}}"},
        "end": {"End time": f"{end:{local}}"},
    }[how["times"]]


def written(files, how):
    """Return a file, the keys that it needs, and the Wh in it for each interval and home."""
    (zone, day), step_s, unit = how["start"], how["step_s"], how["unit"]
    count = 3 * 86_400 // step_s
    wh = np.random.default_rng(how["seed"]).integers(0, 2500, (count, len(HOMES)))
    times = files.times(day, count + 2, step_s, zone)
    values = wh / WH_IN[unit] * (1 if unit.endswith("h") else 3600 / step_s)
    if how["counter"] and unit.endswith("h") and how["times"] not in ("both", "range", "end"):
        values = np.vstack([[0] * len(HOMES), np.cumsum(values, axis=0)]) + 4e6 / WH_IN[unit]
    delimiter, decimal = how["marks"]
    digits = {1: 1, 1e3: 4, 1e6: 7}[WH_IN[unit]]

    def number(value):
        text = f"{value:,.{digits}f}" if how["thousands"] else f"{value:.{digits}f}"
        return text.translate(str.maketrans(".,", ",.")) if decimal == "," else text

    rows = []
    for i, row in enumerate(values):
        when = list(time_cells(how, times[i], times[i + 1]).values())
        if how["long"]:
            rows += [[*when, home, number(value)] for home, value in zip(HOMES, row, strict=True)]
        else:
            rows.append([*when, *map(number, row)])
    rows = rows[::-1] if how["newest_first"] else rows
    before = [*time_cells(how, times[0], times[1]), *["Meter"] * how["long"]]
    names = ["Wert"] if how["long"] else HOMES
    head = [before + [name + f" [{unit}]" * (how["unit_in"] == "heading") for name in names]]
    if how["unit_in"] == "row":
        head.append([""] * len(before) + [unit] * len(names))
    if how["unit_in"] == "title":
        head = [["Export", "01.02.2030"], ["Unit", unit], [], *head]
    if how["blank_rows"]:
        rows[20:20] = [[], [""] * len(rows[0])]
    if how["total"]:
        rows.append(["Total", *[""] * (len(before) - 1), *[number(values.sum())] * len(names)])
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if how["quote_all"] else csv.QUOTE_MINIMAL
    writer = csv.writer(text, delimiter=delimiter, lineterminator=how["line_end"], quoting=quoting)
    writer.writerows(head + rows)
    content = text.getvalue().encode(how["encoding"])
    keys = {"timezone": zone, "unit": unit if how["unit_in"] == "key" else None}
    return gzip.compress(content) if how["gzip"] else content, keys, wh


@settings(max_examples=200)
@given(spellings)
def test_any_spelling_gives_the_same_energy(shared_files, how):
    content, keys, wh = written(shared_files, how)

    readings = shared_files.read(content, "load", **keys)

    assert len(readings) == len(HOMES)
    for home, expected in zip(HOMES, wh.T, strict=True):
        (reading,) = [each for name, each in readings.items() if name.startswith(home)]
        assert reading.start_s == shared_files.at(how["start"][1], how["start"][0])
        assert reading.step_s == how["step_s"]
        np.testing.assert_allclose(reading.values * reading.step_s / 3.6, expected, atol=1e-4)


@settings(max_examples=200)
@given(spellings, st.integers(0, 10_000))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(shared_files, how, seed):
    content, keys, _ = written(shared_files, {**how, "gzip": False, "step_s": 3600})
    rng = np.random.default_rng(seed)
    damaged = bytearray(content[: rng.choice([60, 200, 700, len(content)])])
    for at in rng.integers(0, len(damaged), rng.integers(1, 12)):
        damaged[at : at + rng.integers(0, 9)] = rng.choice(
            list(b'\n\t",;.:-/ 019e\xff\0'), 1
        ).tolist()

    with contextlib.suppress(InputError):
        shared_files.read(bytes(damaged), [None, "load", "price"][seed % 3], **keys)
