"""Dates and times of day, in their usual spellings.

A column holds far fewer distinct dates and distinct times of day than rows. So Arrow splits
each cell into those parts, and Python reads each distinct part once.
"""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridfolk.environment.series.readers.request import Request, quoted
from gridfolk.environment.series.readers.words import fold, tidy
from gridfolk.environment.series.readers.zones import OFFSETS_H, spell_day
from gridfolk.environment.series.series import Ints
from gridfolk.environment.settings import DAY_S, HOUR_S

ABSENT = -(2**62)
"""Stands for a date, time or offset that the cell does not give."""
UNREADABLE = ABSENT + 1

_MONTHS = (
    "jan|ene|gen|sty|led|tammi",
    "feb|fev|lut|uno|helmi",
    "mar|mrz|mrt|maa[r]|maer|bre|maalis",
    "apr|avr|abr|kwi|dub|huhti",
    "ma[yijg]|mei|kve|touko",
    "jun|juin|giu|cze|kesa",
    "jul|juil|lug|lip|heina",
    "aug|aou|ago|sie|srp|elo",
    "se[pt]|wrz|zar|syys",
    "o[ckut]t|paz|rij|loka",
    "nov|lis|marras",
    "de[czs]|dic|gru|pro|joulu",
)
_DATE = (
    r"\d{4}[./-] ?\d\d?[./-] ?\d\d?|\d\d?[./-] ?\d\d?[./-] ?(?:\d{4}|\d\d)"
    r"|(?:19|20)\d\d[01]\d[0-3]\d|\d{4}[ /-]LETTER{3,}[ /-]\d\d?|\d{4}年\d\d?月\d\d?日"
    r"|\d\d?(?:st|nd|rd|th|er)?[ ./-]*(?:de )?LETTER{3,}[ ./,-]*(?:de )?(?:\d{4}|\d\d)"
    r"|LETTER{3,}[ ./-]+\d\d?(?:st|nd|rd|th)?[ ,/-]+\d{4}"
)
_UNTIL = r"(?:-|~|/|to|bis|à|a|tot|till?)"
# A time of day or a weekday may come before the date, but "Created on" may not.
_WEEKDAY = r"(?:m[oaiåe]|t[uhio]|we|wo|fr|s[aouáöøe]|d[io]|l[uöø]|[jg][eui]|v[eir]|z[ao]|on|qu)"
_BEFORE = (
    r"(?P<before>(?:\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)?[ ,]*)"
    rf"(?:{_WEEKDAY}(?:LETTER?|LETTER{{0,7}}(?:day|tag|dag|di|dì|es|che|do|go|och))[ ,.]+)??"
)
_CELL = rf"^{_BEFORE}(?P<date>{_DATE})(?P<rest>.*)$"
_SECOND_DATE = rf"^(?P<rest>.*?) ?{_UNTIL} ?(?P<date>{_DATE})(?P<last>[ t,].*|)$"
_CLOCK = re.compile(
    r"(?:(\d\d?)(?:[:.h] ?(\d\d)(?:[:.](\d\d)([.,]\d+)?)?)?|(\d\d)(\d\d)(\d\d)?)"
    r" ?(?:([ap])\.? ?m\b\.?|uhr|h\b|hrs?\b)?(?: ?[ab]\b)?"
    r" ?\(?([a-z]{1,5})? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?\)?(?: ?\[[a-z_/]+\]| [a-z]{3,4})?",
    re.ASCII,
)
_CLOCK_RANGE = re.compile(rf"(\d.*?)( ?){_UNTIL} ?(\d\d?(?:[:.h]\d\d.*| ?[ap]m| ?h)?)")
_LEAD = re.compile(r"^(?:[^\W\d]+|[\s.,;:_()@-])+")
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
_PYTHON_CELL, _PYTHON_SECOND = (
    re.compile(pattern.replace("LETTER", r"[^\W\d_]")) for pattern in (_CELL, _SECOND_DATE)
)
_EPOCH_DAY = dt.date(1970, 1, 1).toordinal()
_SHEET_EPOCH_DAY = 25_569
_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Stamps:
    """For each text: days since 1970, seconds into that day, and the offset from UTC."""

    day: Ints
    second: Ints
    offset_s: Ints
    end: Stamps | None = None
    """The other end, where cells hold ranges."""
    order: str | None = None
    """The order of day and month, where the dates needed one."""

    def take(self, index: Any) -> Stamps:
        """Return the stamps at the given positions."""
        end = self.end.take(index) if self.end else None
        return Stamps(self.day[index], self.second[index], self.offset_s[index], end, self.order)


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", tidy(text)).translate(_DASHES)
    return " ".join(text.lower().lstrip("'").split())


@lru_cache(maxsize=8192)
def _clock(text: str) -> tuple[int, int]:
    """Return the seconds since midnight and the offset in a text such as "1:30 pm +01:00"."""
    text = _LEAD.sub("", text).strip(" ,")
    if not text:
        return ABSENT, ABSENT
    found = _CLOCK.fullmatch(text)
    if found is None:
        return UNREADABLE, ABSENT
    hour, minute, second = (int(found[i] or found[i + 4] or 0) for i in (1, 2, 3))
    if found[8] and hour <= 12:
        hour = hour % 12 + (12 if found[8] == "p" else 0)
    seconds = hour * HOUR_S + minute * 60 + second + (found[4] is not None and found[4][1] >= "5")
    if minute > 59 or second > 60 or seconds > DAY_S + 59 * 60 or int(found[11] or 0) > 14:
        return UNREADABLE, ABSENT
    if found[10]:
        offset_s = int(found[11]) * HOUR_S + int(found[12] or 0) * 60
        return seconds, -offset_s if found[10] == "-" else offset_s
    return seconds, int(OFFSETS_H[found[9]] * HOUR_S) if found[9] in OFFSETS_H else ABSENT


def _clock_range(text: str, tight: bool) -> tuple[int, int, int, int]:
    """Return a clock and the end of its range. Only if `tight` is 00:00-01:00 a range."""
    if len(text) > 100:
        return UNREADABLE, ABSENT, ABSENT, ABSENT
    found = _CLOCK_RANGE.fullmatch(_LEAD.sub("", text))
    if found and (tight or " - " in text or "-" not in text):
        start, end = _clock(found[1]), _clock(found[3])
        if start[0] >= 0 and end[0] >= 0:
            return *start, *end
    return *_clock(text), ABSENT, ABSENT


def clock_of(text: str) -> tuple[int, int] | None:
    """Return the start and end (or ABSENT) of a cell that holds only a time of day."""
    text = _normal(text[:80])
    if not re.match(r"\d\d?(:\d\d|h\d\d| ?[ap]\.?m|h? ?- ?\d\d?h?$)", text):
        return None
    start, _, end, _ = _clock_range(text, tight=True)
    return (start, end) if start >= 0 else None


def offset_of(text: str) -> int:
    """Return the offset in a cell such as "+01:00" or "CEST", or ABSENT."""
    return _clock(f"00:00 {_normal(text)}")[1]


@lru_cache(maxsize=16384)
def _days(date: str) -> tuple[int, int, int]:
    """Return the day that a date means in each of the three orders."""
    numbers = re.findall(r"\d+", date)
    word = re.search(r"[a-z]{3,}", fold(re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", date)))
    if len(numbers) == 1:
        readings = [(date[:4], date[4:6], date[6:])] * 3
    elif word and len(numbers) == 2:
        months = [i for i, names in enumerate(_MONTHS, 1) if re.match(names, word[0])]
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        readings = [(year, str(months[-1] if months else 0), day)] * 3
    elif len(numbers) != 3:
        return UNREADABLE, UNREADABLE, UNREADABLE
    elif len(numbers[0]) == 4:
        readings = [(numbers[0], numbers[1], numbers[2])] * 3
    else:
        a, b, c = numbers
        readings = [(c, b, a), (c, a, b), (a, b, c) if len(a) == len(c) == 2 else ("0", "0", "0")]
    first, second, third = (day_number(*map(int, reading)) for reading in readings)
    return first, second, third


def day_number(year: int, month: int, day: int) -> int:
    """Return the days from 1970 to a date, or UNREADABLE."""
    if 0 <= year < 100:
        year += 2000 if year < 70 else 1900
    try:
        found = dt.date(year, month, day).toordinal() - _EPOCH_DAY
    except (ValueError, OverflowError):
        return UNREADABLE
    return found if 1900 < year < 2200 else UNREADABLE


@lru_cache(maxsize=16384)
def date_kind(text: str) -> str | None:
    """Return "date" or "moment" (a date with a time) if the cell is one. Bare numbers are not."""
    if not 6 <= len(text) <= 120:
        return None
    text = _normal(text)
    found = None if re.fullmatch(r"\d+([.,]\d+)?(e.*)?", text) else _PYTHON_CELL.match(text)
    if found is None or max(_days(found["date"])) == UNREADABLE:
        return None
    second = _PYTHON_SECOND.match(found["rest"])
    clock = _clock_range(found["before"] + (second or found)["rest"], tight=True)[0]
    return None if clock == UNREADABLE else "date" if clock == ABSENT else "moment"


def number_kind(text: str) -> str | None:
    """Return the way in which a bare number could be a time."""
    text = tidy(text)
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text):
        return "date"
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d([0-5]\d)?", text):
        return "moment"
    if re.fullmatch(
        r"([6-9]\d{8}|[12]\d{9})(\d{3}){0,3}([.,]\d+(e0)?)?|1\.\d{6,}e\+?(09|9|12)", text
    ):
        return "epoch"
    return "serial" if re.fullmatch(r"[345]\d{4}([.,]\d+(e0)?)?", text) else None


def counted_stamps(values: np.ndarray, kind: str) -> Stamps:
    """Return seconds since 1970 (or their thousandths), or a spreadsheet's days, as stamps."""
    if kind == "serial":
        seconds = (values - _SHEET_EPOCH_DAY) * DAY_S
        # A sheet saved as text keeps five decimals of a day, which is not quite a second.
        minutes = np.round(seconds / 60) * 60
        seconds = np.where(np.abs(seconds - minutes) < 5, minutes, seconds)
    else:
        seconds = values.copy()
        for _ in range(3):
            seconds[seconds > 1e11] /= 1000
    known = (seconds > 0) & (seconds < 7e9)
    day, second = np.divmod(np.round(np.where(known, seconds, 0)).astype(np.int64), DAY_S)
    offset_s = np.full(len(day), 0 if kind == "epoch" else ABSENT)
    return Stamps(np.where(known, day, ABSENT), second, offset_s)


def _each(texts: pa.Array, read: Callable[[str], tuple[int, ...]], width: int) -> Ints:
    encoded = texts.dictionary_encode()
    found = np.array([read(text) for text in encoded.dictionary.to_pylist()], np.int64)
    return found.reshape(-1, width)[encoded.indices.to_numpy()].T


def _normalised(texts: pa.Array) -> pa.Array:
    if pc.any(pc.match_substring_regex(texts, r"""[^ -~]|["']|  """)).as_py():
        return pa.array([_normal(text) for text in texts.to_pylist()], pa.string())
    return pc.ascii_lower(pc.ascii_trim_whitespace(texts))


def _fields(texts: pa.Array, pattern: str) -> list[pa.Array]:
    found = pc.extract_regex(texts, pattern.replace("LETTER", r"\pL"))
    return [pc.fill_null(field, "") for field in found.flatten()]


def parse_clocks(texts: pa.Array) -> Stamps:
    """Return cells that hold a time of day, or a range of two."""
    return _with_clocks(np.full(len(texts), ABSENT), _normalised(texts), dated=False)


def _with_clocks(day: Ints, clocks: pa.Array, dated: bool) -> Stamps:
    # After a date, "-05:00" is an offset if it hardly varies, and else the end of a range.
    tails = {
        found[1]
        for text in clocks.unique().to_pylist()[:3000]
        if (found := re.search(r"\d ?-(\d\d?:\d\d)$", text))
    }
    zoned = len(tails) <= 2 and (dated or len(clocks) > 2 * len(tails) + 2)
    second, offset_s, last, last_offset_s = _each(
        clocks, lambda text: _clock_range(text, tight=not (zoned and (dated or tails))), 4
    )
    end = Stamps(np.full(len(day), ABSENT), last, last_offset_s) if (last >= 0).any() else None
    return Stamps(day, second, offset_s, end)


def _iso(texts: pa.Array) -> Stamps | None:
    """Return the stamps if all are plain ISO 8601, which Arrow reads much faster."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(Z|[-+][\d:]+)?", texts[0].as_py()):
        return None
    try:
        wall_s = pc.utf8_slice_codeunits(texts, 0, 19).cast(pa.timestamp("s")).cast(pa.int64())
        zoned = len(texts[0].as_py()) > 19
        utc_s = texts.cast(pa.timestamp("s", "UTC" if zoned else None)).cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    day, second = np.divmod(wall_s.to_numpy(), DAY_S)
    offset_s = wall_s.to_numpy() - utc_s.to_numpy() if zoned else np.full(len(day), ABSENT)
    return Stamps(np.where((day > -25_000) & (day < 84_000), day, UNREADABLE), second, offset_s)


def parse_stamps(
    texts: pa.Array, request: Request, place: str, order: str | None, within_days: bool
) -> Stamps:
    """Return cells that hold a date, perhaps with a time, or a range of two.

    `within_days` says that the table has several readings a day, even if these cells do not.
    """
    if (stamps := _iso(texts)) is not None:
        return stamps
    before, dates, rest = _fields(_normalised(texts), _CELL)
    first_rest, last_dates, last_rest = _fields(rest, _SECOND_DATE)
    ranged = pc.not_equal(last_dates, "")
    clocks = pc.binary_join_element_wise(before, pc.if_else(ranged, first_rest, rest), "")
    stamps = _with_clocks(np.full(len(texts), ABSENT), clocks, dated=True)
    usable = dates.filter(pa.array(stamps.second != UNREADABLE))
    distinct = [date for date in usable.unique().to_pylist() if date]
    within_days = within_days or len(np.unique(stamps.second[stamps.second >= 0])) > 2
    order = order or _order(distinct, within_days, request, place)
    which = _ORDERS.index(order or "dmy")

    def days(dates: pa.Array) -> Ints:
        return _each(dates, lambda date: (_days(date)[which] if date else ABSENT,), 1)[0]

    if pc.any(ranged).as_py():
        stamps = replace(stamps, end=Stamps(days(last_dates), *_each(last_rest, _clock, 2)))
    return replace(stamps, day=days(dates), order=order)


def _order(dates: list[str], within_days: bool, request: Request, place: str) -> str | None:
    """Return the one order of day and month that the dates allow, or None if all agree."""
    days = np.array([_days(date) for date in dates], np.int64).reshape(-1, 3).T
    if (days == days[0]).all():
        return None
    faults = (days == UNREADABLE).sum(axis=1)
    fits = [i for i in range(3) if faults[i] == faults.min()]
    if faults.min():
        return _ORDERS[fits[0]]  # The date that fits no order is reported with its line.
    if within_days and len(dates) > 1:
        # Readings every few minutes come on consecutive days, not on one day of each month.
        gaps = {i: float(np.median(np.diff(np.unique(days[i])).tolist() or [0])) for i in fits}
        fits = [i for i in fits if gaps[i] == 1] or fits
    sample = next(date for date in dates if len(set(_days(date))) > 1)
    if "." in sample and 0 in fits:
        return "dmy"  # No country writes the month first with points.
    if "/" in sample and len(fits) > 1:
        fits = [i for i in fits if i != 2]
    for other in fits[1:]:
        if (differ := np.flatnonzero(days[fits[0]] != days[other])).size:
            at = differ[0]
            raise request.error(
                f"the date {quoted(dates[at])} is ambiguous: it could be "
                f"{spell_day(days[fits[0], at])} or {spell_day(days[other, at])}",
                "say whether the day or the month comes first: "
                + request.set("date_order", *(_ORDERS[i] for i in fits)),
                place,
            )
    return _ORDERS[fits[0]]
