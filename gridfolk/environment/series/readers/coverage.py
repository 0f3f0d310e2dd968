"""The time that a run needs, and the errors for data that do not cover it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridfolk.environment.series.gaps import runs
from gridfolk.environment.series.readers.request import Request, quoted, some
from gridfolk.environment.series.readers.zones import Zone, spell_day
from gridfolk.environment.series.series import Ints, Series
from gridfolk.environment.settings import DAY_S, HOUR_S
from gridfolk.errors import InputError


@dataclass(frozen=True)
class Window:
    """The time that a run covers, and how far before and after it data are of use."""

    start_s: int
    end_s: int
    timezone: str
    history_s: int = 0
    lookahead_s: int = 0

    @property
    def reach_s(self) -> tuple[int, int]:
        """The start of the history and the end of the lookahead."""
        return self.start_s - self.history_s, self.end_s + self.lookahead_s

    @property
    def zone(self) -> Zone:
        """The run's clock."""
        return Zone.named(self.timezone, *self.reach_s)


def _when(utc_s: int, zone: Zone, is_end: bool = False) -> str:
    """Return an instant as its day, if it is that day's start (or its end)."""
    spelled = zone.spell(utc_s)
    return zone.spell(utc_s - is_end)[:10] if spelled.endswith("00:00") else spelled


def not_covered(
    first_s: int, last_s: int, own: Zone, window: Window, request: Request, column: str = ""
) -> InputError:
    """Return the error for data, on the clock `own`, that begin too late or end too soon."""
    zone = Zone.named(window.timezone, first_s, last_s)
    run_begins = _when(window.start_s, window.zone)
    run_ends = _when(window.end_s, window.zone, is_end=True)
    first_wall_s, last_wall_s = zone.to_wall(np.array([first_s, last_s]))
    start = f'set time.start to "{spell_day(-(-first_wall_s // DAY_S))}"'
    other = request.set("fill", "similar-days") if column else "give a longer file"
    if last_s <= window.start_s or first_s >= window.end_s:
        cover = f"{_when(first_s, own)} to {_when(last_s, own, is_end=True)}"
        problem = f"the data cover {cover}, but the run covers {run_begins} to {run_ends}"
        align = request.set("align", "same-hemisphere", "other-hemisphere")
        fix = f"{start}, or {other}" if column else f"{start}; or to move the data, {align}"
    elif first_s > window.start_s:
        if not zone.spell(first_s).endswith("00:00"):
            run_begins = window.zone.spell(window.start_s)
        problem = f"the data begin on {_when(first_s, zone)}, but the run begins on {run_begins}"
        fix = f"{start} or later, or {other}"
    else:
        days = (last_wall_s - window.zone.to_wall(np.array([window.start_s]))[0]) // DAY_S
        problem = f"the data end on {_when(last_s, zone, True)}, but the run ends on {run_ends}"
        if last_wall_s % DAY_S:  # A bare date beside a time would read as that day's start.
            until = window.zone.spell(window.end_s)
            problem = f"the data end on {zone.spell(last_s)}, but the run goes on until {until}"
        shorter = f"set time.days to {days} or fewer" if days else "set an earlier time.start"
        fix = f"{shorter}, or {other}"
    return request.error(problem, fix, f"column {quoted(column)}" if column else None)


def out_of_season(
    days: tuple[int, int], lacking_s: int, window: Window, request: Request
) -> InputError:
    """Return the error for data whose first and last day do not span the run's season."""
    cover = " to ".join(map(spell_day, days)) if days[0] <= days[1] else "no whole day"
    day = window.zone.spell(lacking_s)[:10]
    return request.error(
        f"the data cover {cover}, and so no day that can stand in for {day}",
        "set time.start and time.days to the season that the data cover, or give a whole year",
    )


def long_gap(
    series: Series, rows: Ints, zone: Zone, window: Window, request: Request
) -> InputError:
    """Return the error for the first gap that is left in the rows that the run needs."""
    missing = np.isnan(series.values)[rows]
    first, j = np.unravel_index(np.argmax(missing), missing.shape)
    first_s, last_s = _gap_around(series, int(rows[first]), int(j))
    source = request.source
    if (
        source.align is None
        and source.fill is None
        and series.start_s < first_s < last_s == series.end_s
    ):
        return not_covered(series.start_s, first_s, zone, window, request, series.names[j])
    hours = (last_s - first_s) / HOUR_S
    length = f"{hours / 24:.0f} days" if hours > 72 else f"{hours:.3g} hours"
    count = np.count_nonzero(missing.any(axis=0))
    also = f" ({count} columns have long gaps)" if count > 1 else ""
    methods = [m for m in ("similar-days", "peers", "linear", "zero") if m != source.fill]
    return request.error(
        f"there is a gap of {length}, from {zone.spell(first_s)} to {zone.spell(last_s)}{also}",
        f"{request.set('fill', *methods)}; or choose other dates with time.start",
        f"column {quoted(series.names[j])}",
    )


def _gap_around(series: Series, row: int, column: int) -> tuple[int, int]:
    """Return the start and end of the gap in which a missing value lies."""
    starts, ends = runs(np.isnan(series.values[:, column]))
    at = int(np.searchsorted(starts, row, side="right")) - 1
    first_s, last_s = (series.start_s + int(edge[at]) * series.step_s for edge in (starts, ends))
    return first_s, last_s


def warn_of_cut(
    series: Series, row: int, left_s: int, before: bool, zone: Zone, request: Request
) -> None:
    """Warn if a gap at `row` leaves under a day beside the run, though the file goes further."""
    if row < 0 or left_s >= DAY_S:
        return
    if np.isnan(series.values[: row + 1] if before else series.values[row:]).all():
        return
    columns = np.flatnonzero(np.isnan(series.values[row]))
    first_s, last_s = _gap_around(series, row, int(columns[0]))
    others = (
        f" (as has {some((series.names[j] for j in columns[1:]), 3)})" if columns[1:].size else ""
    )
    left = f"only {left_s / HOUR_S:.3g} hours of" if left_s else "no"
    side = "history before" if before else "lookahead after"
    whom = " for every column" if len(series.names) > 1 else ""
    methods = [m for m in ("similar-days", "peers", "linear") if m != request.source.fill]
    request.warn(
        f"column {quoted(series.names[columns[0]])} has a gap from {zone.spell(first_s)} to "
        f"{zone.spell(last_s)}{others}, which leaves {left} {side} the run{whom}, and so may "
        f"change forecasts, plans and bids; to fill it, {request.set('fill', *methods)}"
    )
