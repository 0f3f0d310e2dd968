"""Cumulative counters: telling them from interval readings, and taking their differences."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridfolk.environment.series.series import Floats, Ints

Verdict = Literal["counter", "probably counter", "in doubt", "intervals"]

_RISES_PER_FALL = 10
"""Interval readings fall about as often as they rise. Even a clear day's PV does."""
_GLITCH = 3
"""A counter that is back on course within so many readings only faltered."""


@dataclass(frozen=True)
class Rises:
    """What a counter gained between the readings that are believed."""

    kept: Ints
    amounts: Floats
    """One fewer than `kept`. NaN where the counter was set to a new value."""
    resets: int
    dips: int


def judge(values: Floats, named_so: bool) -> Verdict:
    """Return whether readings in order of time, none missing, are a counter's."""
    moves = np.diff(values)
    rises, falls = moves[moves > 0], np.flatnonzero(moves < 0)
    if not len(moves) or values.min() < 0:
        return "intervals"
    if named_so and len(rises) >= 3 * len(falls):
        return "counter"
    if not len(rises) or len(rises) < 3 * len(falls):
        return "intervals"
    typical = float(np.median(rises))
    restarts = values[falls + 1] <= 3 * np.quantile(rises, 0.9)
    dips = -moves[falls] <= 2 * rises.max()
    unexplained = np.count_nonzero(~(restarts | dips))
    seldom = len(rises) >= _RISES_PER_FALL * len(falls)
    high = np.median(values) > 100 * typical and len(values) > 2
    if high and (seldom or len(falls) == 1) and unexplained <= max(1, len(rises) // 500):
        return "counter"
    if len(rises) < 10 or not seldom or unexplained:
        return "intervals"
    even = len(falls) > 1 and np.ptp(rises) < 1e-6 * typical
    return "in doubt" if even else "probably counter"


def rises_of(values: Floats) -> Rises:
    """Return a counter's gains, through resets, dips and readings that drop out."""
    kept = np.arange(len(values))
    moves = np.diff(values)
    if not (moves < 0).any():
        return Rises(kept, moves, 0, 0)
    gains = np.sort(moves[moves > 0])
    # Each glitch has one leap, so the largest ordinary gain lies below as many leaps as falls.
    ordinary = gains[: max(len(gains) - np.count_nonzero(moves < 0), (len(gains) + 1) // 2)]
    large = 3 * float(ordinary[-1]) if len(ordinary) else 0.0
    believed = np.ones(len(values), bool)
    for i in (np.flatnonzero(moves < -large) + 1).tolist():
        back = np.flatnonzero(values[i:] >= values[i - 1])[: int(believed[i - 1])]
        if i >= 2 and moves[i - 2] > large and 0 <= values[i] - values[i - 2] <= 2 * large:
            believed[i - 1] = False
        elif len(back) and moves[i + back[0] - 1] > large:
            stuck = np.ptp(values[i : i + back[0]]) == 0
            believed[i : i + back[0]] = not (stuck or back[0] <= _GLITCH)
    kept = kept[believed]
    values = values[kept]
    amounts = np.diff(values)
    resets, dips = 0, int(np.count_nonzero(~believed))
    end = 0
    for i in (np.flatnonzero(amounts < 0) + 1).tolist():
        if i < end:
            continue
        peak = values[i - 1]
        if values[i] < peak / 2 or peak - values[i] > max(large, peak * 1e-4):
            amounts[i - 1] = values[i] if values[i] <= large else np.nan
            resets += 1
            continue
        # A dip: nothing is gained until the counter passes its peak, or is reset.
        end = i
        while end < len(values) and peak / 2 <= values[end] < peak:
            end += 1
        amounts[i - 1 : end - 1] = 0
        if end < len(values) and values[end] >= peak:
            amounts[end - 1] = values[end] - peak
        dips += 1
    return Rises(kept, amounts, resets, dips)
