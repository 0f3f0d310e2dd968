"""Long tables: the columns whose labels tell meters and channels apart."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from gridfolk.environment.series.readers import limits, words
from gridfolk.environment.series.readers.numbers import is_blank, to_number
from gridfolk.environment.series.readers.request import Request, some
from gridfolk.environment.series.readers.table import Codes, Column, Table, combined
from gridfolk.environment.series.readers.time_columns import find_column
from gridfolk.environment.series.source import listed
from gridfolk.environment.series.units import find_unit, parse_unit

Rows = slice | Codes


@dataclass(frozen=True)
class Group:
    """The rows of one meter and channel."""

    rows: Rows
    meter: str | None
    channel: str


def nature(text: str) -> tuple[str, ...]:
    """Return what a name says of the thing measured. Homes of one file agree in this."""
    ideas = {
        "price": words.PRICE,
        "temperature": words.TEMPERATURE,
        "not electric": words.NOT_ELECTRIC,
        "part": words.PART,
    }
    role = words.role_of(text)
    return (*([role] if role else []), *(idea for idea, w in ideas.items() if w.within(text)))


def labels_of(column: Column, rows: Rows) -> tuple[Codes, list[str]]:
    """Return each row's label as a code, and the labels in use, which are tidied."""
    codes, texts = column.coded()
    codes = codes[rows]
    present = pc.unique(codes).to_numpy()
    # Two homes may differ in letter case alone, but two channels do not.
    cased = words.METER.within(column.name) or words.IDENTIFIER.within(column.name)
    labels: dict[str, tuple[int, str]] = {}
    recoded = np.zeros(len(texts), np.int32)
    for code, text in zip(present, texts.take(present).to_pylist(), strict=True):
        label = words.tidy(text)
        key = " ".join(unicodedata.normalize("NFKC", label if cased else label.lower()).split())
        recoded[code] = labels.setdefault(key, (len(labels), label))[0]
    same = np.array_equal(recoded[present], present)
    return codes if same else recoded[codes], [label for _, label in labels.values()]


def is_identifier(column: Column) -> bool:
    """Return whether a column of numbers is headed as a meter's or a customer's number."""
    name = column.name
    if find_unit(name) or any(char.isdigit() for char in name.lower().replace("ean13", "")):
        return False
    if not words.IDENTIFIER.within(name) or words.role_of(name):
        return False
    # A home may be called "Pod", but its readings are not whole numbers.
    return not any((to_number(c.replace(",", "."), ".") or 0) % 1 for c in column.sample())


def is_unit_column(column: Column, labels: list[str]) -> bool:
    """Return whether a column gives each row's unit."""
    if len(labels) > 20 or not any(labels):
        return False
    if words.UNIT.within(column.name):
        return any(map(find_unit, labels))
    return all(len(label) > 1 and parse_unit(label) for label in labels if label)


def _repeats(codes: Codes, times: Codes) -> int:
    """Return how many rows share both their code and their time with an earlier row."""
    size = int(times.max()) + 1
    cells = (int(codes.max()) + 1) * size
    if cells > 16 * len(times):
        return len(times) - len(np.unique(codes.astype(np.int64) * size + times))
    seen = np.zeros(cells, bool)
    for i in range(0, len(times), 1 << 20):
        seen[codes[i : i + (1 << 20)].astype(np.int64) * size + times[i : i + (1 << 20)]] = True
    return len(times) - int(np.count_nonzero(seen))


def find_keys(
    table: Table,
    labels: list[Column],
    numbers: list[Column],
    rows: Rows,
    times: Codes,
    request: Request,
) -> list[Column]:
    """Return the columns that tell series apart: by their names, or as the times repeat."""
    if request.source.group_by is not None:
        return [find_column(table, n, request, "group_by") for n in listed(request.source.group_by)]
    keys: list[Column] = []
    others: list[Column] = []
    for column in labels:
        remark = words.REMARK.within(column.name) and "descr" not in column.name.lower()
        count = len(column.coded()[1])
        if remark or (count > 100 and 2 * count > len(times)):
            continue
        texts = labels_of(column, rows)[1]
        if 1 < len(texts) < len(times):
            (keys if _names_series(column, texts) else others).append(column)
    keys = _without_redundant(keys, rows)
    if not others and len(numbers) < 2:
        return keys
    codes = np.zeros(len(times), np.int32)
    if keys:
        codes = combined([labels_of(key, rows)[0] for key in keys])[0]
    repeats = _repeats(codes, times)
    # The hour that clocks repeat makes far fewer repeats than another meter or channel does.
    enough = max(len(times) // 6, 1) if len(times) < 400 else len(times) // 50
    if repeats >= enough and len(numbers) > 1:
        others += [column for column in numbers[:20] if _could_number_meters(column, times)]
    while repeats >= enough and others:
        left = [_repeats(combined([codes, labels_of(c, rows)[0]])[0], times) for c in others]
        best = min(range(len(others)), key=lambda i: (left[i], _unlike_a_name(others[i])))
        if repeats - left[best] < enough:
            break
        keys.append(others.pop(best))
        codes, repeats = combined([codes, labels_of(keys[-1], rows)[0]])[0], left[best]
    return keys


def _names_series(column: Column, labels: list[str]) -> bool:
    """Return whether a column's labels are of different series, even if no time is repeated."""
    if is_unit_column(column, labels):
        return len({find_unit(label) for label in labels if not is_blank(label)}) > 1
    if len({words.role_of(label) for label in labels[:200]} - {None}) > 1:
        return True
    if words.SERIAL.within(column.name) or words.CHANNEL.within(column.name) or "" in labels:
        return False
    return words.METER.within(column.name) or words.IDENTIFIER.within(column.name)


def _unlike_a_name(column: Column) -> tuple[bool, bool]:
    named = words.METER.within(column.name) or words.CHANNEL.within(column.name)
    return not named, words.SERIAL.within(column.name)


def _without_redundant(keys: list[Column], rows: Rows) -> list[Column]:
    """Return the keys but for those that add nothing, such as a name beside a number."""
    if len(keys) < 2:
        return keys
    kept: list[Column] = []
    count = 1
    for key in sorted(keys, key=lambda key: is_unit_column(key, labels_of(key, rows)[1])):
        groups = len(combined([labels_of(column, rows)[0] for column in (*kept, key)])[1][0])
        if groups > count:
            kept.append(key)
            count = groups
    return kept


def _could_number_meters(column: Column, times: Codes) -> bool:
    if find_unit(column.name) or not all(c.strip().isdecimal() for c in column.sample(8)[:8]):
        return False
    # Meters are about as many as the rows at one time, and readings are far more.
    return len(column.coded()[1]) <= 2 + 3 * int(np.bincount(times).max()) // 2


def _is_channel(column: Column, labels: list[str]) -> bool:
    if words.CHANNEL.within(column.name) or is_unit_column(column, labels):
        return True
    telling = sum(bool(nature(label) or find_unit(label)) for label in labels[:200])
    return 2 * telling >= len(labels[:200]) and len({nature(label) for label in labels[:200]}) > 1


def split(keys: list[Column], rows: Rows, count: int, request: Request) -> list[Group]:
    """Return the groups of the `count` rows in use, in the order in which they first appear."""
    if not keys:
        return [Group(slice(None), None, "")]
    coded = [labels_of(key, rows) for key in keys]
    codes, meanings = combined([codes for codes, _ in coded])
    limits.COLUMNS.check(len(meanings[0]), request.file)
    channels = [_is_channel(key, labels) for key, (_, labels) in zip(keys, coded, strict=True)]
    if request.source.group_by is not None and len(keys) > 1:
        channels = [i > 0 for i in range(len(keys))]
    elif channels.count(False) > 1:
        # Of several keys that could name meters, the others name what is measured at them.
        meter = max(
            (i for i in range(len(keys)) if not channels[i]),
            key=lambda i: (words.METER.within(keys[i].name), len(coded[i][1])),
        )
        channels = [i != meter for i in range(len(keys))]
    request.notes["Series told apart by"] = some(key.name for key in keys)
    sizes = np.zeros(len(meanings[0]), np.int64)
    for i in range(0, count, 1 << 20):
        sizes += np.bincount(codes[i : i + (1 << 20)], minlength=len(sizes))
    edges = np.r_[0, np.cumsum(sizes)]
    in_order = bool((codes[1:] >= codes[:-1]).all())
    order = None if in_order else np.argsort(codes.astype(np.int16), kind="stable").astype(np.int32)
    groups = []
    for g in np.flatnonzero(sizes):
        texts = [labels[meaning[g]] for (_, labels), meaning in zip(coded, meanings, strict=True)]
        meters = [text for text, channel in zip(texts, channels, strict=True) if not channel]
        kinds = [text for text, channel in zip(texts, channels, strict=True) if channel and text]
        span = slice(edges[g], edges[g + 1])
        name = (meters[0] or "(blank)") if meters else None
        groups.append(Group(span if order is None else order[span], name, " ".join(kinds)))
    return groups
