"""The intervals that a part's rows stand for: in UTC, in order, and each only once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridfolk.environment.series.readers import steps
from gridfolk.environment.series.readers.instants import Instants, clock_of_file, localise
from gridfolk.environment.series.readers.request import Request, quoted
from gridfolk.environment.series.readers.stamps import ABSENT
from gridfolk.environment.series.readers.tracks import Part, Timeline
from gridfolk.environment.series.readers.zones import Zone, spell_wall
from gridfolk.environment.series.series import Floats, Ints
from gridfolk.environment.settings import DAY_S, HOUR_S, format_duration


@dataclass(frozen=True)
class Axis:
    """Where rows fall in time. The columns of a wide table share one."""

    rows: Ints
    """The rows in use, in order of time."""
    firsts: Ints
    """Where in `rows` each distinct time begins."""
    skipped: Ints
    """The rows at times that the clock never showed."""
    moment_s: Ints
    """For each distinct time, when a counter was read."""
    start_s: Ints
    duration_s: Ints
    step_s: int
    zone: Zone
    warnings: tuple[str, ...]
    """What matters whatever the values are."""
    interval_warnings: tuple[str, ...]
    """What matters unless they are a counter's."""
    labels: str


def axis_of(part: Part, request: Request) -> Axis:
    """Return the part's axis, reusing the last one if the rows have the same times."""
    last = request.memo.get("axis")
    if last and last[0] is part.timeline and np.array_equal(last[1], part.codes):
        axis: Axis = last[2]
    else:
        axis = _build(part, request)
        request.memo["axis"] = part.timeline, part.codes, axis
    for warning in axis.warnings:
        request.warn(warning)
    return axis


def _build(part: Part, request: Request) -> Axis:
    timeline = part.timeline
    rows = np.arange(len(part.codes))
    if np.sign(np.diff(timeline.wall_s[part.codes])).sum() < 0:
        rows = rows[::-1]
    codes = part.codes[rows]
    wall_s, offset_s = timeline.wall_s[codes], timeline.offset_s[codes]
    zoned = bool((offset_s != ABSENT).all())
    zone = Zone.fixed(0) if zoned else clock_of_file(timeline, wall_s, request)
    warnings: list[str] = []
    doubts: list[str] = []
    labels, late_s = _labels(timeline, wall_s, request, doubts)
    instants = localise(timeline, codes, wall_s + late_s, zone)
    if labels == "end" and not zoned and instants.faults():
        instants = _ends_by_their_starts(part, codes, wall_s + late_s, zone, instants)
    if instants.lone_repeat_s is not None:
        warnings.append(
            f"clocks in {zone.name} showed {spell_wall(instants.lone_repeat_s)} twice, but the "
            f"file has it once; if its clock ignores summer time, {_fixed_clock(zone, request)}"
        )
    skipped = instants.skipped & (request.source.duplicates is None)
    if skipped.all():
        raise _no_such_time(part, int(rows[0]), zone, request)
    order = np.flatnonzero(~skipped)
    order = order[np.lexsort((rows[order], instants.utc_s[order]))]
    utc_s = instants.utc_s[order]
    firsts = np.flatnonzero(np.r_[True, np.diff(utc_s) > 0])
    utc_s, distinct = utc_s[firsts], order[firsts]
    if zoned:
        zone = Zone.observed(utc_s, offset_s[distinct])
    stated_s = None if timeline.duration_s is None else timeline.duration_s[codes[distinct]]
    if stated_s is not None and (stated_s > 0).mean() > 0.5:
        by_wall = not zoned and timeline.day_s is None
        duration_s = _stated_durations(utc_s, stated_s, zone if by_wall else None)
        _check_overlap(part, rows[distinct], utc_s, duration_s, request)
        spacing = steps.Spacing(duration_s, steps.grid_step_s(np.unique(duration_s)))
        start_s, moment_s = utc_s, utc_s + duration_s
    else:
        moment_s = steps.snapped(utc_s)
        spacing = _inferred(moment_s, labels, request)
        start_s = moment_s - spacing.duration_s if labels == "end" else moment_s
        doubts += _spacing_doubts(spacing, start_s, zone)
    return Axis(
        rows[order],
        firsts,
        rows[skipped],
        moment_s,
        start_s,
        spacing.duration_s,
        request.source.step or spacing.step_s,
        zone,
        tuple(warnings),
        tuple(doubts),
        labels,
    )


def _labels(
    timeline: Timeline, wall_s: Ints, request: Request, doubts: list[str]
) -> tuple[str, int]:
    """Return whether times are starts or ends, and what an end such as 00:29 falls short by."""
    if timeline.duration_s is not None:
        return "start", 0
    labels = request.source.labels or timeline.labels
    gaps_s = np.diff(wall_s)
    if labels == "start" or not (gaps_s > 0).any():
        return labels or "start", 0
    gaps_s = gaps_s[gaps_s > 0]
    step_s = steps.commonest(gaps_s)
    late_s = next((s for s in (1, 60) if step_s >= 300 and not ((wall_s + s) % step_s).any()), 0)
    if labels is not None or step_s >= DAY_S:
        return labels or "start", late_s
    first_s, last_s = (wall_s.min() + late_s) % DAY_S, (wall_s.max() + late_s) % DAY_S
    one_step_in = first_s > 0 and first_s in (step_s, gaps_s[0])
    span = f"the times run from {spell_wall(wall_s.min())} to {spell_wall(wall_s.max())}"
    if one_step_in and last_s == 0:
        doubts.append(
            f"{span}, so each is read as the end of its interval; to settle it, "
            + request.set("labels", "end", "start")
        )
        return "end", late_s
    both_midnights = first_s == last_s == 0
    if (both_midnights or (one_step_in and last_s + step_s != DAY_S)) and not (
        timeline.offset_s == 0
    ).all():
        doubts.append(
            f"{span}, and each is read as the start of its interval; if they are ends, "
            + request.set("labels", "end")
        )
    return "start", 0


def _ends_by_their_starts(
    part: Part, codes: np.ndarray, wall_s: Ints, zone: Zone, plain: Instants
) -> Instants:
    """Return the better reading of ends: some files give each by the clock of its start."""
    gaps_s = np.diff(wall_s)
    step_s = steps.commonest(gaps_s[gaps_s > 0]) if (gaps_s > 0).any() else 1
    other = localise(part.timeline, codes, wall_s - step_s, zone)
    if other.faults() >= plain.faults():
        return plain
    return Instants(other.utc_s + step_s, other.skipped, other.lone_repeat_s)


def _stated_durations(start_s: Ints, stated_s: Ints, zone: Zone | None) -> Ints:
    """Return the true lengths of intervals whose ends may lie across a change of clocks."""
    duration_s = stated_s.copy()
    usual_s = steps.commonest(stated_s[stated_s > 0])
    if zone is not None:
        long = stated_s > 2 * HOUR_S
        end_s = zone.to_utc(zone.to_wall(start_s[long]) + stated_s[long])[0]
        duration_s[long] = end_s - start_s[long]
        for change_s in zone.changes_s:
            near = np.flatnonzero(np.abs(start_s - change_s) <= HOUR_S)
            if len(near):
                beside_s = stated_s[near[0] - 1] if near[0] else usual_s
                off = near[np.abs(stated_s[near] - beside_s) == HOUR_S]
                duration_s[off] = beside_s
    room_s = np.r_[np.diff(start_s), usual_s]
    return np.where(duration_s > 0, duration_s, np.minimum(room_s, usual_s))


def _check_overlap(
    part: Part, rows: Ints, start_s: Ints, duration_s: Ints, request: Request
) -> None:
    overlap_s = duration_s[:-1] - np.diff(start_s)
    if (overlap_s > 60).any():
        at = int(np.argmax(overlap_s > 60))
        raise request.error(
            f"this interval overlaps the one on line {part.lines[rows[at + 1]]}",
            f"delete one of them; or to ignore the ends, {request.set('time_column')}",
            f"line {part.lines[rows[at]]}",
        )
    duration_s[:-1] -= overlap_s.clip(0)


def _inferred(times_s: Ints, labels: str, request: Request) -> steps.Spacing:
    source = request.source
    if len(times_s) == 1:
        if source.step is None:
            raise request.error(
                "all readings are at one time, so nothing tells how long they last",
                f"give more rows, or {request.set('step', '30min')}",
            )
        return steps.Spacing(np.array([source.step]), source.step)
    if labels == "start":
        return steps.spacing(times_s, source.max_gap)
    mirrored = steps.spacing(-times_s[::-1], source.max_gap)
    return steps.Spacing(mirrored.duration_s[::-1], mirrored.step_s, mirrored.regular)


def _spacing_doubts(spacing: steps.Spacing, start_s: Ints, zone: Zone) -> list[str]:
    if not spacing.regular:
        return ["the times are irregular, so each reading is taken to last until the next"]
    duration_s = spacing.duration_s
    changes = np.flatnonzero(duration_s[1:-1] != duration_s[:-2]) + 1
    lasting = [i for i in changes[:100] if (duration_s[i : i + 3] == duration_s[i]).all()]
    if not lasting or duration_s[lasting[0]] == duration_s[0]:
        return []
    old, new = (format_duration(int(duration_s[i])) for i in (0, lasting[0]))
    return [f"the step changes from {old} to {new} at {zone.spell(start_s[lasting[0]])}"]


def _fixed_clock(zone: Zone, request: Request) -> str:
    hours, rest_s = divmod(int(zone.offsets_s.min()), HOUR_S)
    # The Etc zones count hours westwards.
    standard = [f"Etc/GMT{-hours:+d}"] if hours and not rest_s else []
    return request.set("timezone", *standard, "UTC")


def _no_such_time(part: Part, row: int, zone: Zone, request: Request) -> Exception:
    return request.error(
        f"there is a reading at {spell_wall(part.timeline.wall_s[part.codes[row]])}, a time that "
        f"clocks in {zone.name} skipped",
        f"if the file's clock ignores summer time, {_fixed_clock(zone, request)}; or to count it "
        f"with the hour after, {request.set('duplicates', 'sum', 'last')}",
        f"line {part.lines[row]}",
    )


def values_on(axis: Axis, part: Part, name: str, request: Request) -> Floats:
    """Return one value for each distinct time, after dealing with rows that repeat a time."""
    if len(axis.skipped):
        stray = part.values[axis.skipped]
        if np.nan_to_num(stray).any():
            row = int(axis.skipped[np.argmax(np.nan_to_num(stray) != 0)])
            raise _no_such_time(part, row, axis.zone, request)
        if (stray == 0).any():
            request.warn(
                f"zeros in an hour that clocks in {axis.zone.name} skipped are left out; if the "
                f"file's clock ignores summer time, {_fixed_clock(axis.zone, request)}"
            )
    values = part.values[axis.rows]
    if len(axis.firsts) == len(values):
        return values
    present = ~np.isnan(values)
    counts = np.add.reduceat(present, axis.firsts, dtype=np.int64)
    keep = request.source.duplicates
    if keep == "sum":
        return np.where(counts > 0, np.add.reduceat(np.nan_to_num(values), axis.firsts), np.nan)
    index = np.arange(len(values))
    first = np.minimum.reduceat(np.where(present, index, len(values) - 1), axis.firsts)
    last = np.maximum.reduceat(np.where(present, index, 0), axis.firsts)
    differ = np.fmax.reduceat(values, axis.firsts) > np.fmin.reduceat(values, axis.firsts)
    if keep is None and differ.any():
        at = int(np.argmax(differ))
        others = np.flatnonzero(present[first[at] :] & (values[first[at] :] != values[first[at]]))
        raise _conflict(axis, part, name, first[at], first[at] + int(others[0]), request)
    if keep is None and (counts > 1).any():
        at = int(np.argmax(counts > 1))
        request.warn(
            f"rows that repeat an earlier row's time and value are counted once, the first on "
            f"line {part.lines[axis.rows[last[at]]]}"
        )
    return np.where(counts > 0, values[last if keep == "last" else first], np.nan)


def _conflict(
    axis: Axis, part: Part, name: str, one: int, other: int, request: Request
) -> Exception:
    rows = axis.rows[[one, other]]
    wall_s = part.timeline.wall_s[part.codes[rows[0]]]
    fixes = [f"to choose between them, {request.set('duplicates', 'first', 'last', 'sum')}"]
    if len(axis.rows) > 1.3 * len(axis.firsts):
        fixes.insert(0, f"if a column tells meters or channels apart, {request.set('group_by')}")
    elif wall_s % DAY_S <= 4 * HOUR_S and part.timeline.offset_s[part.codes[rows[0]]] == ABSENT:
        fixes.insert(0, f"if the clocks went back then, {request.set('timezone')}")
    return request.error(
        f"{quoted(name)} has two values for {spell_wall(wall_s)}: {part.values[rows[0]]:g} and "
        f"{part.values[rows[1]]:g}",
        "; ".join(fixes),
        f"lines {part.lines[rows[0]]} and {part.lines[rows[1]]}",
    )
