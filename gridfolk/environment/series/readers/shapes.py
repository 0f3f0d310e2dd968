"""From a table of any shape (wide, long, or a row for each day) to the tracks in it."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from gridfolk.environment.series.readers import day_rows, grouping, limits, words
from gridfolk.environment.series.readers.grouping import Group, Rows
from gridfolk.environment.series.readers.numbers import (
    Numbers,
    decimal_marks,
    doubt_about,
    holds_numbers,
    is_blank,
    is_number,
    read_numbers,
)
from gridfolk.environment.series.readers.request import Request, quoted
from gridfolk.environment.series.readers.stamps import ABSENT
from gridfolk.environment.series.readers.table import Codes, Column, Table
from gridfolk.environment.series.readers.time_columns import time_kinds
from gridfolk.environment.series.readers.timeline import Times, read_times, stated_zone
from gridfolk.environment.series.readers.tracks import Part, Track
from gridfolk.environment.series.source import listed
from gridfolk.environment.series.units import Unit, find_unit, parse_unit
from gridfolk.environment.settings import DAY_S
from gridfolk.errors import InputError

_ABOUT_THE_WHOLE = words.Words("peak capacity size rated installed contract* limit")


@dataclass
class _Values:
    """One column of numbers, cut to the rows that have a time."""

    column: Column
    numbers: Numbers
    doubt: tuple[str, str] | None


def read_tracks(table: Table, request: Request) -> list[Track]:
    """Return every series that a table holds."""
    kinds = time_kinds(table, request)
    others = [column for j, column in enumerate(table.columns) if j not in kinds]
    slots = day_rows.find_slots(others, request)
    times = _times(table, kinds, request, slots is not None)
    wall_s = times.timeline.wall_s
    if slots and (times.timeline.day_s is not None or (wall_s[wall_s != ABSENT] % DAY_S).any()):
        slots = None
    labels, numeric, empty = _sorted_by_content(others, slots, request)
    if not numeric:
        raise request.error(
            "no column beside the times holds numbers",
            f"check the file; if its cells are split wrongly, {request.set('delimiter', ';')}",
        )
    rows = _timed_rows(table, times, numeric, request)
    codes = times.codes[rows]
    _check_overflow(table, numeric, rows, request)
    spare = [] if slots else numeric
    keys = grouping.find_keys(table, labels, spare, rows, codes, request)
    numeric = [column for column in numeric if not any(column is key for key in keys)]
    groups = grouping.split(keys, rows, len(codes), request)
    lines = np.arange(table.first_line, table.first_line + len(times.codes), dtype=np.int32)[rows]
    values = []
    for column, mark in zip(numeric, decimal_marks(numeric, table.delimiter, request), strict=True):
        numbers = read_numbers(column, mark or ".")
        if mark is None and np.array_equal(
            numbers.values[rows], read_numbers(column, ",").values[rows], equal_nan=True
        ):
            mark = "."  # Only a total was in doubt.
        unreadable = None if numbers.unreadable is None else numbers.unreadable[rows]
        numbers = Numbers(numbers.values[rows], unreadable, numbers.unit)
        values.append(_Values(column, numbers, None if mark else doubt_about(column, request)))
        if numbers.unreadable is None:
            column.release()
    describer = _Describer(table, labels, keys, numeric, rows)
    for key in keys:
        if not any(key is column for column in describer.unit_columns):
            key.release()
    unfolded = day_rows.unfolded_timeline(times.timeline, slots) if slots else None
    tracks = []
    for group in groups:
        group_codes, group_lines = codes[group.rows], lines[group.rows]
        parts = [
            Part(
                times.timeline,
                group_codes,
                each.numbers.values[group.rows],
                group_lines,
                _problem(each, group.rows, group_lines, table, request),
            )
            for each in values
        ]
        row = int(group_lines[0]) - table.first_line
        if slots and unfolded:
            part = day_rows.unfolded(parts, unfolded, slots)
            tracks.append(describer.track(group, row, part, values[0], alone=True, heading="value"))
            continue
        for part, each in zip(parts, values, strict=True):
            tracks.append(describer.track(group, row, part, each, alone=len(values) == 1))
    request.notes["Shape"] = "a row for each day" if slots else "long" if keys else "wide"
    twice = [c for c in spare if c.heading and c.name.startswith(f"{c.heading} (column ")]
    if twice:
        request.warn(f"several columns are headed {quoted(twice[0].heading)}")
    blank = [Track(c.name, c.name, [], find_unit(c.name), empty=True) for c in empty if c.heading]
    return _named(tracks, bool(keys)) + blank


def _times(table: Table, kinds: dict[int, str], request: Request, slots: bool) -> Times:
    """Return the table's times, reusing those of the file before if they are written alike."""
    columns = [table.columns[j] for j in kinds]
    zone = stated_zone("", table)
    heading = [(c.name, c.notes) for c in columns], list(kinds.items()), zone, slots
    last = request.memo.get("times")
    cells = [column.cells for column in columns]
    if (
        last
        and last[0] == heading
        and all(a.equals(b) for a, b in zip(last[1], cells, strict=True))
    ):
        return Times(last[2].timeline, last[2].codes, [columns[i] for i in last[3]])
    times = read_times(table, kinds, request, slots)
    if len(times.codes) <= 1_000_000:
        used = [i for i, column in enumerate(columns) if any(column is c for c in times.columns)]
        request.memo["times"] = heading, cells, times, used
    return times


def _sorted_by_content(
    columns: list[Column], slots: day_rows.Slots | None, request: Request
) -> tuple[list[Column], list[Column], list[Column]]:
    """Return the columns of labels, those of readings, and the empty ones."""
    labels, numeric, empty = [], [], []
    asked = {words.fold(name) for name in listed(request.source.column)}
    in_slots = {id(column) for column in slots.columns} if slots else set()
    for column in columns:
        if id(column) in in_slots:
            numeric.append(column)
        elif (content := holds_numbers(column)) is None:
            empty.append(column)
        elif content and words.fold(column.name) in asked:
            numeric.append(column)
        elif not content or slots or grouping.is_identifier(column) or _holds_names(column):
            labels.append(column)
        elif not _numbers_rows(column):
            numeric.append(column)
    return labels, numeric, [] if slots else empty


def _holds_names(column: Column) -> bool:
    """Return whether a column's numbers are names: very long, or among words under "home"."""
    if words.METER.names(column.name):
        cells = [cell for cell in column.sample() if not is_blank(cell)]
        if 5 * sum(not is_number(cell) for cell in cells) > len(cells):
            return True
    long_code = re.fullmatch(r"\d{12,}|0\d{5,}|\d[.,]\d+E\+1\d", words.tidy(column.text(0)))
    return (
        bool(long_code)
        and not find_unit(column.name)
        and 2 * len(column.coded()[1]) <= len(column.cells)
    )


def _numbers_rows(column: Column) -> bool:
    """Return whether a column only counts the rows, as a data frame's index does."""
    if column.heading and not words.ROW_NUMBER.names(column.heading):
        return False
    first = [column.text(i).strip() for i in range(min(len(column.cells), 6))]
    if len(first) < 2 or not all(cell.isdecimal() and len(cell) < 10 for cell in first):
        return False
    return bool((np.diff([int(cell) for cell in first]) == 1).all())


def _timed_rows(table: Table, times: Times, numeric: list[Column], request: Request) -> Rows:
    """Return the rows that have a time. Any other row with readings must be a total or a note."""
    known = times.timeline.wall_s != ABSENT
    if known.all():
        return slice(None)
    timed = known[times.codes]
    odd = np.flatnonzero(~timed)
    last = len(timed) - 1 - int(np.argmax(timed[::-1])) if timed.any() else -1
    probes = [*numeric[:3], *numeric[-1:]]
    texts = [*times.columns, *table.columns[:4]]
    filled = np.zeros(len(odd), bool)
    for column in probes:
        written = pc.fill_null(column.cells.take(odd).cast("string"), "")
        filled |= pc.match_substring_regex(written, r"\d").to_numpy()
    limits.UNTIMED_ROWS.check(int(filled.sum()), request.file)
    for row in odd[filled].tolist():
        cells = [words.tidy(column.text(row)) for column in probes]
        if not any(is_number(c) and c != p.heading for c, p in zip(cells, probes, strict=True)):
            continue
        stamp = " ".join(words.tidy(column.text(row)) for column in times.columns).strip()
        if any(words.TOTAL.within(column.text(row)) for column in texts):
            continue
        if row > last >= 0 and not re.match(r"\d+[-./:]", stamp):
            if row <= last + 3 and is_number(cells[-1]):
                request.warn(f"line {table.first_line + row} has numbers but no time: left out")
            continue
        raise request.error(
            f"{quoted(stamp)} is not a time" if stamp else "this row has readings, but no time",
            "write it as 2024-03-31 13:30, or delete the row; if it is one, "
            + request.set("date_order", "dmy", "mdy"),
            f"line {table.first_line + row}",
        )
    if last < 0:
        raise request.error("no row has a time", request.set("time_column"))
    return slice(last + 1) if odd[0] > last else np.flatnonzero(timed).astype(np.int32)


def _check_overflow(table: Table, numeric: list[Column], rows: Rows, request: Request) -> None:
    """Refuse numbers beyond the header's end, which decimal commas among commas would leave."""
    for column in table.columns[table.header_width or len(table.columns) :]:
        if any(column is other for other in numeric):
            codes, texts = column.coded()
            filled = np.array([is_number(text) for text in texts.to_pylist()])[codes]
            if (found := np.arange(len(codes))[rows][filled[rows]]).size:
                raise request.error(
                    f"the row has more cells than the header's {table.header_width}",
                    "name every column; if the numbers have decimal commas, save the file with "
                    "semicolons between the cells",
                    f"line {table.first_line + found[0]}",
                )


def _problem(
    values: _Values, rows: Rows, lines: Codes, table: Table, request: Request
) -> InputError | None:
    place = f"column {quoted(values.column.name)}"
    if values.doubt:
        return request.error(*values.doubt, place)
    if values.numbers.unreadable is None or not (bad := values.numbers.unreadable[rows]).any():
        return None
    line = int(lines[np.argmax(bad)])
    text = values.column.text(line - table.first_line).strip()
    if is_number(text):
        problem = f"{quoted(text)} is not written as the column's other numbers are"
        fix = f"correct it, or {request.set('decimal', '.', ',')}"
    else:
        problem, fix = f"{quoted(text)} is not a number", "correct it, or leave the cell empty"
    return request.error(problem, fix, f"line {line}, {place}")


class _Describer:
    """Finds each track's name, unit and direction in the text around its numbers."""

    def __init__(
        self,
        table: Table,
        labels: list[Column],
        keys: list[Column],
        numeric: list[Column],
        rows: Rows,
    ) -> None:
        self.position = {id(column): j for j, column in enumerate(table.columns)}
        self.unit_columns: list[Column] = []
        self.constants: list[str] = []
        self.meter: str | None = None
        self.currency: str | None = None
        for column in labels:
            if len(column.coded()[1]) > 40:
                continue
            texts = [text for text in grouping.labels_of(column, rows)[1] if not is_blank(text)]
            if words.CURRENCY.names(column.name) and len(texts) == 1:
                self.currency = unit.currency if (unit := parse_unit(texts[0])) else None
            elif grouping.is_unit_column(column, texts):
                self.unit_columns.append(column)
            elif len(texts) == 1 and not words.REMARK.within(column.name):
                named = words.IDENTIFIER.within(column.name) or words.METER.names(column.name)
                if named and self.meter is None:
                    self.meter = texts[0]
                self.constants.append(texts[0])
        self.keyed = {id(key) for key in keys}
        # Among homes that have only names, W is one too.
        self.lettered = sum(find_unit(column.name) is None for column in numeric[:200]) > 1
        stated = any(find_unit(column.name) for column in numeric[:200])
        self.title_unit = None if stated else _title_unit(table)

    def _row_unit(self, column: Column, row: int) -> Unit | None:
        at = self.position[id(column)]
        for unit_column in sorted(
            self.unit_columns, key=lambda c: abs(self.position[id(c)] - at - 0.5)
        ):
            texts = [unit_column.text(row)]
            if id(unit_column) not in self.keyed:
                texts += unit_column.coded()[1].to_pylist()
            return next((unit for text in texts if (unit := find_unit(words.tidy(text)))), None)
        return None

    def track(
        self, group: Group, row: int, part: Part, values: _Values, alone: bool, heading: str = ""
    ) -> Track:
        """Return the track of one group's values in one column."""
        column = values.column
        heading = heading or column.name
        texts = (
            column.notes if self.lettered and len(heading) == 1 else (column.name, *column.notes)
        )
        unit = next(filter(None, map(find_unit, texts)), values.numbers.unit)
        if unit is None and (alone or not words.NOT_ELECTRIC.within(heading)):
            around = filter(None, map(find_unit, (group.channel, *self.constants)))
            unit = self._row_unit(column, row) or next(around, self.title_unit)
        if unit and unit.kind == "price" and unit.currency is None:
            unit = replace(unit, currency=self.currency)
        channel = group.channel if alone and group.channel else f"{group.channel} {heading}".strip()
        about = [group.channel, heading, *(self.constants if alone else ())]
        return Track(
            name=channel,
            channel=channel,
            parts=[part],
            unit=unit,
            meter=group.meter or self.meter,
            aliases=(heading, group.channel) if group.channel else (),
            context=" ".join([heading, *column.notes]),
            role=next(filter(None, map(words.role_of, about)), None),
            empty=part.problem is None and bool(np.isnan(part.values).all()),
        )


def _title_unit(table: Table) -> Unit | None:
    """Return the unit that the rows above the header state, if they state just one."""
    units = set()
    for row in table.title:
        line = " ".join(row)
        if words.TOTAL.within(line) or _ABOUT_THE_WHOLE.within(line):
            continue
        for before, cell in zip(["", *row], row, strict=False):
            if re.search(r"\d\s*[kKmM]?[wW]", cell) or (is_number(before) and parse_unit(cell)):
                continue
            unit = find_unit(re.sub(r"\bin (\S+)|: *(\S+)$", r"(\1\2)", cell))
            if unit and (unit.electric or unit.kind == "price"):
                units.add(unit)
    return units.pop() if len(units) == 1 else None


def _named(tracks: list[Track], is_long: bool) -> list[Track]:
    """Name each track by what tells it from the others."""
    if is_long and len({track.meter for track in tracks}) > 1:
        one_channel = len({track.channel for track in tracks}) == 1
        for track in tracks:
            track.name = str(track.meter) if one_channel else f"{track.meter} {track.channel}"
    return tracks
