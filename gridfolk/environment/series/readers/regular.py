"""From a track to means on a regular grid, in kW, money per kWh or the like."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import gcd

import numpy as np

from gridfolk.environment.series.readers import counters, limits, words
from gridfolk.environment.series.readers.axis import Axis, axis_of, values_on
from gridfolk.environment.series.readers.request import Request, quoted
from gridfolk.environment.series.readers.steps import commonest
from gridfolk.environment.series.readers.tracks import Part, Track
from gridfolk.environment.series.readers.zones import Zone
from gridfolk.environment.series.series import Floats, Ints
from gridfolk.environment.series.units import Unit
from gridfolk.environment.settings import DAY_S, HOUR_S, format_duration

_LEAP_KW = 1000.0
"""A counter that gains this fast, and far faster than it usually does, was replaced."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One series, understood. Each value is a mean over its interval, and NaN is missing."""

    name: str
    unit: Unit
    """The unit in which the file gave it."""
    start_s: int
    step_s: int
    values: Floats
    zone: Zone
    """The clock that its times were written in."""
    cumulative: bool = False
    meter: str | None = None
    channel: str = ""
    role: str | None = None

    @property
    def end_s(self) -> int:
        """The last interval's end."""
        return self.start_s + self.step_s * len(self.values)


def common_grid(readings: list[Reading], file: str, columns: int = 1) -> tuple[int, int, int]:
    """Return the start, step and length of the coarsest grid that holds all the readings."""
    start_s = min(reading.start_s for reading in readings)
    step_s = gcd(*(gcd(reading.step_s, reading.start_s - start_s) for reading in readings))
    count = (max(reading.end_s for reading in readings) - start_s) // step_s
    limits.INTERVALS.check(count, file)
    limits.VALUES.check(count * columns, file)
    return start_s, step_s, count


def on_grid(reading: Reading, start_s: int, step_s: int, count: int) -> Floats:
    """Return a reading's values on a grid that is as fine as its own, or finer."""
    if (reading.start_s, reading.step_s, len(reading.values)) == (start_s, step_s, count):
        return reading.values
    fine = np.repeat(reading.values, reading.step_s // step_s)
    first = (reading.start_s - start_s) // step_s
    values = np.full(count, np.nan)
    values[first : first + len(fine)] = fine
    return values


def read_track(track: Track, unit: Unit, request: Request) -> Reading:
    """Return a track on a regular grid."""
    readings = [_read_part(track, part, unit, request) for part in track.parts]
    if len(readings) == 1:
        return readings[0]
    start_s, step_s, count = common_grid(readings, request.file, len(readings))
    stack = np.array([on_grid(reading, start_s, step_s, count) for reading in readings])
    present = ~np.isnan(stack)
    # Registers that take turns are absent by turns. Others must all be there to give a sum.
    by_turns = 2 * present.all(axis=0).sum() < present.any(axis=0).sum()
    values = (
        np.where(present.any(axis=0), np.nansum(stack, axis=0), np.nan)
        if by_turns
        else stack.sum(axis=0)
    )
    return replace(readings[0], start_s=start_s, step_s=step_s, values=values)


def _read_part(track: Track, part: Part, unit: Unit, request: Request) -> Reading:
    if part.problem is not None:
        raise part.problem
    if len(track.parts) > 1:
        part = _with_turns_as_gaps(part, track)
    axis = axis_of(part, request)
    values = values_on(axis, part, track.name, request)
    cumulative = _is_counter(track, values, unit, request)
    if cumulative:
        start_s, duration_s, values = _differences(track, axis, values, unit, request)
    else:
        if _is_coarser(part, values):
            request.warn(
                f"{quoted(track.name)} has values only in every few rows, so each is taken to "
                "last until the next"
            )
            kept = ~np.isnan(part.values)
            part = Part(part.timeline, part.codes[kept], part.values[kept], part.lines[kept])
            axis = axis_of(part, request)
            values = values_on(axis, part, track.name, request)
        start_s, duration_s = axis.start_s, axis.duration_s
        for warning in axis.interval_warnings:
            request.warn(warning)
        request.notes["Each time marks"] = f"its interval's {axis.labels}"
        if unit.electric and np.median(duration_s[:99]) >= DAY_S - HOUR_S:
            request.warn("there is at most one reading a day, so each is spread evenly")
    request.notes["Clock"] = axis.zone.name
    means = values * unit.factor + unit.shift
    if unit.summed:
        means *= HOUR_S / duration_s
    first_s, means = _resampled(start_s, duration_s, means, axis.step_s, unit.summed, request)
    return Reading(
        track.name,
        unit,
        first_s,
        axis.step_s,
        means,
        axis.zone,
        cumulative,
        track.meter,
        track.channel,
        track.role,
    )


def _with_turns_as_gaps(part: Part, track: Track) -> Part:
    """Return a register with an empty row for each time at which only another one has a row.

    Alone, its first and last times would mislead about labels, and its pauses about the step.
    """
    same = [other.codes for other in track.parts if other.timeline is part.timeline]
    lines = [other.lines for other in track.parts if other.timeline is part.timeline]
    absent = ~np.isin(np.concatenate(same), part.codes)
    if not absent.any():
        return part
    all_lines = np.r_[part.lines, np.concatenate(lines)[absent]]
    order = np.argsort(all_lines, kind="stable")
    codes = np.r_[part.codes, np.concatenate(same)[absent]][order]
    values = np.r_[part.values, np.full(absent.sum(), np.nan)][order]
    return Part(part.timeline, codes, values, all_lines[order])


def _is_coarser(part: Part, values: Floats) -> bool:
    """Return whether a column has a longer step than its table, for a good part of it."""
    missing = np.isnan(values)
    if part.timeline.duration_s is not None or np.count_nonzero(missing) < 12:
        return False
    strides = np.diff(np.flatnonzero(~missing))
    sparse = (strides[1:] == strides[:-1]) & (strides[1:] > 1) & (strides[1:] <= 60)
    return bool(sparse.any() and np.convolve(sparse, np.ones(11), "full").max() >= 11)


def _is_counter(track: Track, values: Floats, unit: Unit, request: Request) -> bool:
    stated = request.source.cumulative
    if stated and not unit.summed:
        raise request.error(
            f"{quoted(track.name)} is in {unit.label or 'no unit'}, which no counter is",
            f"{request.set('unit', 'kWh')}, or leave out cumulative",
        )
    if stated is not None or track.cumulative is not None or unit.kind != "energy":
        return bool(track.cumulative and unit.kind == "energy" if stated is None else stated)
    named_so = words.COUNTER.within(f"{track.channel} {track.context}")
    values = values[~np.isnan(values)]
    verdict = counters.judge(values, named_so)
    if verdict == "in doubt":
        raise request.error(
            "the values rise evenly and start again, so they could be a counter's readings or "
            "each interval's energy",
            request.set("cumulative", True, False),
            f"column {quoted(track.name)}",
        )
    if verdict == "probably counter":
        request.warn(
            f"{quoted(track.name)} hardly ever falls, so it is read as a counter; to settle it, "
            + request.set("cumulative", True, False)
        )
    return verdict != "intervals"


def _differences(
    track: Track, axis: Axis, values: Floats, unit: Unit, request: Request
) -> tuple[Ints, Ints, Floats]:
    present = ~np.isnan(values)
    rises = counters.rises_of(values[present])
    moment_s = axis.moment_s[present][rises.kept]
    name = quoted(track.name)
    if len(moment_s) < 2:
        raise request.error(f"the counter {name} has only one reading", "give a longer file")
    if rises.resets:
        request.warn(f"the counter {name} starts again {_times(rises.resets)}")
    if rises.dips:
        request.warn(f"the counter {name} steps back {_times(rises.dips)}, which is no reset")
    duration_s = np.diff(moment_s)
    rate_kw = rises.amounts * unit.factor * HOUR_S / duration_s
    if (rate_kw > _LEAP_KW).any():
        leaps = rate_kw > max(_LEAP_KW, 100 * np.median(rate_kw[rate_kw > 0]))
        rises.amounts[leaps] = np.nan
        if leaps.any():
            request.warn(f"the counter {name} leaps {_times(int(leaps.sum()))}, which leaves a gap")
    # The energy over a pause is known, though not when it flowed.
    pauses = (duration_s > max(request.source.max_gap, 2 * np.median(duration_s))) & (
        rises.amounts > 0
    )
    if pauses.any():
        request.warn(
            f"the counter {name} has no readings for up to "
            f"{format_duration(int(duration_s[pauses].max() // 60 * 60))}; what it gained "
            "meanwhile is spread evenly"
        )
    return moment_s[:-1], duration_s, rises.amounts


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _resampled(
    start_s: Ints, duration_s: Ints, means: Floats, step_s: int, summed: bool, request: Request
) -> tuple[int, Floats]:
    """Return the grid's start and the means on it. An amount keeps its total."""
    span_s = int(start_s[-1] + duration_s[-1] - start_s[0])
    limits.INTERVALS.check(span_s // step_s, request.file)
    if span_s == step_s * len(means) and (duration_s == step_s).all():
        return int(start_s[0]), means
    if not ((start_s - start_s[0]) % step_s).any() and not (duration_s % step_s).any():
        counts = duration_s // step_s
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        values = np.full(span_s // step_s, np.nan)
        values[np.repeat((start_s - start_s[0]) // step_s, counts) + within] = np.repeat(
            means, counts
        )
        return int(start_s[0]), values
    phases_s = start_s % step_s
    phase_s = commonest(phases_s)
    if 2 * np.count_nonzero(phases_s == phase_s) <= len(phases_s):
        phase_s = int(start_s[0] % step_s) if start_s[0] % 900 == 0 else 0
    first_s = int(start_s[0] - (start_s[0] - phase_s) % step_s)
    edges_s = np.arange(first_s, start_s[0] + span_s + step_s, step_s)
    knots_s = np.column_stack([start_s, start_s + duration_s]).ravel()
    present = ~np.isnan(means)

    def gained(amounts: Floats) -> Floats:
        running = np.r_[0, np.repeat(np.cumsum(amounts), 2)[:-1]]
        return np.diff(np.interp(edges_s, knots_s, running))

    covered_s = gained(np.where(present, duration_s, 0.0))
    amounts = gained(np.where(present, means * duration_s, 0.0))
    divisor_s = np.where(covered_s < 1e-3, np.nan, step_s if summed else covered_s)
    return first_s, amounts / divisor_s
