"""Laying data from other dates on a run's dates.

The days that stand in depend only on the run's dates and on the first and last whole day of the
data. So load and PV that cover the same days move together, whatever their steps and gaps.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import gcd

import numpy as np

from gridfolk.environment.series.readers.zones import Zone, spell_day
from gridfolk.environment.series.series import Ints, Series
from gridfolk.environment.settings import DAY_S, HOUR_S

_YEAR_DAYS = 365.2425
_MOST_LISTED = 4


@dataclass(frozen=True)
class Alignment:
    """For each interval of a grid on the run's dates, the data's row that stands in, or -1."""

    start_s: int
    step_s: int
    rows: Ints
    stand_ins: str = ""
    """Which dates stand in for which, in words."""

    def within(self, start_s: int, end_s: int) -> slice:
        """Return the intervals that cover a span of time."""
        return slice(
            (start_s - self.start_s) // self.step_s, -((self.start_s - end_s) // self.step_s)
        )


def whole_days(series: Series, zone: Zone) -> tuple[int, int]:
    """Return the first and last local day that the data cover from midnight to midnight."""
    first_s, last_s = zone.to_wall(np.array([series.start_s, series.end_s]))
    return int(-(-first_s // DAY_S)), int(last_s // DAY_S) - 1


def _shifts(
    days: Ints, in_run: np.ndarray, span: tuple[int, int], half_year: bool, by_weekday: bool
) -> tuple[Ints, np.ndarray]:
    """Return for each day how many days away its stand-in lies, and whether it has one."""
    first, last = span
    years = np.arange((first - days[-1]) // 365 - 2, (last - days[0]) // 365 + 3)
    exact = (years + 0.5 * half_year) * _YEAR_DAYS
    if by_weekday:
        options = [np.full(len(days), 7 * round(shift / 7)) for shift in exact]
    else:
        options = [_same_dates(days, 12 * year + 6 * half_year) for year in years]

    def covers(shift: Ints) -> np.ndarray:
        return (days + shift >= first) & (days + shift <= last)

    # The year that covers most of the run comes first, so that there are few seams.
    options.sort(key=lambda shift: (-np.count_nonzero(covers(shift) & in_run), abs(shift[0])))
    # 52 weeks fall short of a year, so a few days at a seam come from one week further in.
    nudges = (7, -7) if by_weekday else (1, -1)
    shifts, found = np.zeros(len(days), np.int64), np.zeros(len(days), bool)
    for shift in options + [shift + nudge for shift in options for nudge in nudges]:
        new = covers(shift) & ~found
        shifts[new], found[new] = shift[new], True
    return shifts, found


def _same_dates(days: Ints, months: int) -> Ints:
    """Return the shifts to the same day of the month, so many months on, or to its last day."""
    dates = days.astype("datetime64[D]")
    month = dates.astype("datetime64[M]")
    first, after = ((month + months + n).astype("datetime64[D]") for n in (0, 1))
    same = np.minimum(first + (dates - month.astype("datetime64[D]")), after - 1)
    return (same - dates).astype(np.int64)


def line_up(
    series: Series,
    data_zone: Zone,
    run_zone: Zone,
    run_s: tuple[int, int],
    reach_s: tuple[int, int],
    half_year: bool,
    by_weekday: bool,
) -> Alignment:
    """Return the rows that stand in over `reach_s`, at the same reading of the two clocks."""
    step_s = gcd(series.step_s, HOUR_S)
    span = whole_days(series, data_zone)
    while True:
        start_s = run_s[0] + (reach_s[0] - run_s[0]) // step_s * step_s
        utc_s = np.arange(start_s, reach_s[1], step_s)
        wall_s = run_zone.to_wall(utc_s)
        first_day = int(wall_s.min()) // DAY_S
        index = wall_s // DAY_S - first_day
        days = first_day + np.arange(index.max() + 1)
        in_run = np.zeros(len(days), bool)
        in_run[index[(utc_s >= run_s[0]) & (utc_s < run_s[1])]] = True
        shifts, found = _shifts(days, in_run, span, half_year, by_weekday)
        early_s, late_s = data_zone.to_utc(wall_s + shifts[index] * DAY_S)
        # Where both clocks repeat an hour, the second pass stands in for the second pass.
        second_pass = run_zone.to_utc(wall_s)[0] != utc_s
        since_s = np.where(second_pass & (late_s > early_s), late_s, early_s) - series.start_s
        finer_s = gcd(step_s, int(np.gcd.reduce(since_s)))
        if finer_s == step_s:
            break
        step_s = finer_s
    rows = since_s // series.step_s
    rows[~found[index] | (rows < 0) | (rows >= len(series.values))] = -1
    return Alignment(start_s, step_s, rows, _in_words(days[in_run], shifts[in_run], by_weekday))


def _in_words(days: Ints, shifts: Ints, by_weekday: bool) -> str:
    # By date, the shift wavers with the months' lengths, which is no seam.
    seams = np.flatnonzero(np.abs(np.diff(shifts)) > (0 if by_weekday else 3)) + 1
    spans = []
    for i, j in zip([0, *seams], [*(seams - 1), -1], strict=True):
        stand_ins = _dates(days[i] + shifts[i], days[j] + shifts[j])
        spans.append(f"{stand_ins} for {_dates(days[i], days[j])}")
    return ", ".join(spans[:_MOST_LISTED]) + (", and so on" if len(spans) > _MOST_LISTED else "")


def _dates(first: int, last: int) -> str:
    return spell_day(first) if first == last else f"{spell_day(first)} to {spell_day(last)}"
