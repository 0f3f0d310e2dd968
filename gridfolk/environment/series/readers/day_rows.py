"""Tables with one row for each day, and one column for each time of day."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from gridfolk.environment.series.readers import words
from gridfolk.environment.series.readers.request import Request
from gridfolk.environment.series.readers.stamps import ABSENT, clock_of
from gridfolk.environment.series.readers.table import Column
from gridfolk.environment.series.readers.timeline import period_length_s
from gridfolk.environment.series.readers.tracks import Part, Timeline
from gridfolk.environment.series.series import Ints
from gridfolk.environment.settings import DAY_S, HOUR_S

_CLOCK = re.compile(r"(?<![\d:])\d\d?(?::\d\d(?::\d\d)?|h\d\d| ?[ap]m\b)(?: ?[ap]m\b)?", re.I)
_NUMBERED = re.compile(r"([a-z ]*?) ?(\d{1,4}) ?(?:k?wh?|h)?")
_PREFIXES = words.Words("k?wh? v val value* wert p t q he")


@dataclass(frozen=True)
class Slots:
    """The columns that are times of day."""

    columns: list[Column]
    second: Ints
    duration_s: Ints | None = None
    numbered: bool = False


def find_slots(columns: list[Column], request: Request) -> Slots | None:
    """Return the columns whose headings are times of day or numbered periods, if there are any."""
    clocks = [(column, found) for column in columns if (found := _clock(column.heading))]
    if len(clocks) >= 4:
        second, end = np.array([found for _, found in clocks]).T
        if (end != ABSENT).all():
            duration_s = (end - second) % DAY_S
            duration_s = duration_s + (duration_s % 60 == 59) + 60 * (duration_s % 300 == 240)
            return Slots([column for column, _ in clocks], second, duration_s)
        if second[-1] == 0 and second[0] < second[1]:
            second[-1] = DAY_S
        return Slots([column for column, _ in clocks], second)
    numbered = [(column, n) for column in columns if (n := _number(column.heading)) is not None]
    numbers = sorted(number for _, number in numbered)
    if len(numbers) < 23 or numbers[0] > 1 or numbers[-1] - numbers[0] != len(numbers) - 1:
        return None
    if (length_s := period_length_s(len(numbers), request)) is None:
        return None
    second = (np.array([number for _, number in numbered]) - numbers[0]) * length_s
    return Slots([column for column, _ in numbered], second, np.full(len(second), length_s), True)


def _clock(heading: str) -> tuple[int, int] | None:
    if found := clock_of(heading):
        return found
    times = [clock_of(text) for text in _CLOCK.findall(heading)] if ":" in heading else []
    if not times or times[0] is None or len(times) > 2:
        return None
    return times[0][0], times[1][0] if len(times) == 2 and times[1] else ABSENT


def _number(heading: str) -> int | None:
    found = _NUMBERED.fullmatch(words.fold(heading))
    if found is None:
        return None
    known = not found[1] or any(w.within(found[1]) for w in (words.HOUR, words.PERIOD, _PREFIXES))
    return int(found[2]) if known else None


def unfolded_timeline(days: Timeline, slots: Slots) -> Timeline:
    """Return the timeline of every slot of every day."""
    count = len(slots.second)
    day_s = np.repeat(days.wall_s, count)
    wall_s = np.where(day_s == ABSENT, ABSENT, day_s + np.tile(slots.second, len(days.wall_s)))
    duration_s = None if slots.duration_s is None else np.tile(slots.duration_s, len(days.wall_s))
    ends = duration_s is None and slots.second.max() == DAY_S and slots.second.min() > 0
    return Timeline(
        wall_s,
        np.full(len(wall_s), ABSENT),
        duration_s,
        day_s if slots.numbered else None,
        days.zone,
        "end" if ends else "start",
    )


def unfolded(parts: list[Part], timeline: Timeline, slots: Slots) -> Part:
    """Return the slots' columns as one part, day after day."""
    count = len(parts)
    days = parts[0].codes
    # Times of day run forwards whichever way the days run, so put the days in order.
    order = np.argsort(timeline.wall_s[days * count], kind="stable")
    values = np.column_stack([part.values for part in parts])[order].ravel()
    codes = (days[order, None] * count + np.arange(count, dtype=np.int32)).astype(np.int32).ravel()
    lines = np.repeat(parts[0].lines[order], count)
    problem = next((part.problem for part in parts if part.problem), None)
    part = Part(timeline, codes, values, lines, problem)
    # The last columns are needed only on some days, as is a second column for 02:00.
    spare = slots.second >= DAY_S - HOUR_S if slots.numbered else np.zeros(count, bool)
    spare[np.setdiff1d(np.arange(count), np.unique(slots.second, return_index=True)[1])] = True
    keep = ~(np.tile(spare, len(days)) & np.isnan(values))
    if slots.numbered:  # Some files pad a day of the usual length with zeros.
        keep &= ~(np.tile(slots.second >= DAY_S, len(days)) & (values == 0) & _padded(parts, slots))
    return replace(part, codes=codes[keep], values=values[keep], lines=lines[keep])


def _padded(parts: list[Part], slots: Slots) -> bool:
    extra = [part.values for part, s in zip(parts, slots.second, strict=True) if s >= DAY_S]
    return bool(extra and 2 * np.count_nonzero(extra[0] == 0) > len(extra[0]))
