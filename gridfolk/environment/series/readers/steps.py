"""How long each reading lasts, when only its start is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridfolk.environment.series.series import Ints
from gridfolk.environment.settings import DAY_S, HOUR_S

_USUAL_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600, DAY_S])
_GRIDS_S = (60, 300, 900, 1800, HOUR_S)
_ESTABLISHED = 12
"""So many equal intervals in a row are a step, and not readings that happen to be missing."""
_HELD = 10
"""An irregular reading holds for at most so many typical intervals."""


@dataclass(frozen=True)
class Spacing:
    """Each reading's duration, and the step of a grid that suits them."""

    duration_s: Ints
    step_s: int
    regular: bool = True


def commonest(values: Ints) -> int:
    """Return the most frequent value, and of several the smallest."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[np.argmax(counts)])


def snapped(times_s: Ints) -> Ints:
    """Return times that a logger wrote a little early or late at the instants that it meant."""
    gaps_s = np.diff(times_s)
    if len(gaps_s) < 2:
        return times_s
    typical_s = np.median(gaps_s)
    step_s = int(_USUAL_S[np.argmin(np.abs(_USUAL_S - typical_s))])
    if abs(typical_s - step_s) > step_s / 10 or not (times_s % step_s).any():
        return times_s
    # A clock half an hour off UTC, or a logger that starts at any time, shifts the whole grid.
    for phase_s in (0, int(times_s[0] + 450) // 900 * 900, int(times_s[0])):
        nearest_s = (times_s - phase_s + step_s // 2) // step_s * step_s + phase_s
        close = np.abs(nearest_s - times_s) <= min(step_s / 10, 90)
        moved_s = np.where(close, nearest_s, times_s)
        if close.mean() >= 0.95 and (np.diff(moved_s) > 0).all():
            return moved_s
    return times_s


def spacing(times_s: Ints, max_gap_s: int) -> Spacing:
    """Return how long the readings that start at two or more rising times last."""
    gaps_s = np.diff(times_s)
    if (gaps_s == gaps_s[0]).all() and len(gaps_s):
        return Spacing(np.full(len(times_s), gaps_s[0]), int(gaps_s[0]))
    usual_s = commonest(gaps_s)
    edges = np.r_[0, np.flatnonzero(np.diff(gaps_s)) + 1, len(gaps_s)]
    lengths = np.diff(edges)
    run_length = np.repeat(lengths, lengths)
    enough = min(_ESTABLISHED, max(3, len(gaps_s) // 8))
    established = (run_length >= enough) | (gaps_s == usual_s)
    # One hour in a file of half hours is a missing row, even if most of the file is hourly.
    if len(np.unique(gaps_s[established])) > 1:
        established = run_length >= enough
    share = established.mean()
    on_grid = not (gaps_s % usual_s).any()
    fits_day = DAY_S % usual_s == 0 or usual_s >= DAY_S
    if not (fits_day and share >= (0.25 if on_grid else 0.6)) and share < 0.9:
        return _irregular(gaps_s, max_gap_s)
    known = np.flatnonzero(established)
    latest = known[(np.searchsorted(known, np.arange(len(gaps_s)), side="right") - 1).clip(0)]
    step_s = gaps_s[latest]
    # A day of 23 or 25 hours is still one day.
    long_day = (step_s >= 3 * HOUR_S) & (gaps_s == step_s + HOUR_S)
    duration_s = np.r_[np.where(long_day, gaps_s, np.minimum(gaps_s, step_s)), step_s[-1]]
    steps_s = np.unique(duration_s if step_s.max() >= 3 * HOUR_S else step_s)
    return Spacing(duration_s, grid_step_s(steps_s))


def grid_step_s(durations_s: Ints) -> int:
    """Return the longest step that divides all the durations, if that is not absurdly short."""
    common_s = int(np.gcd.reduce(durations_s))
    if common_s == durations_s.min() or common_s % 300 == 0:
        return common_s
    return max((step for step in _GRIDS_S if step <= np.median(durations_s)), default=_GRIDS_S[0])


def _irregular(gaps_s: Ints, max_gap_s: int) -> Spacing:
    typical_s = int(np.median(gaps_s))
    duration_s = np.where(gaps_s > max(_HELD * typical_s, max_gap_s), typical_s, gaps_s)
    step_s = int(np.gcd.reduce(gaps_s))
    if step_s % 300:
        step_s = max((step for step in _GRIDS_S if step <= typical_s), default=_GRIDS_S[0])
    return Spacing(np.r_[duration_s, typical_s], step_s, regular=False)
