"""Registers that take turns, such as day and night, and so make one series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gridfolk.environment.series.readers import counters, words
from gridfolk.environment.series.readers.request import Request, some
from gridfolk.environment.series.readers.tracks import Part, Track
from gridfolk.environment.series.series import Floats, Ints
from gridfolk.environment.settings import DAY_S

_MOST_SHARED = 0.2


def with_sums(tracks: list[Track], request: Request) -> list[Track]:
    """Return the tracks, with each set of tariff registers hidden behind its sum."""
    _mark_still_counters(tracks)
    sets: dict[tuple[object, ...], list[Track]] = {}
    for track in tracks:
        electric = track.unit is None or track.unit.electric
        if electric and track.parts and words.TARIFF_BAND.within(track.channel):
            rest = words.TARIFF_BAND.removed(track.channel)
            if not words.PRICE.within(rest) and not words.NOT_ELECTRIC.within(rest):
                sets.setdefault((track.meter, rest, track.unit), []).append(track)
    sums = {}
    for registers in sets.values():
        if len(registers) > 1 and _take_turns(
            [t.parts[0] for t in registers if not t.empty and not t.parts[0].problem]
        ):
            registers.sort(key=lambda track: track.channel)
            sums[id(registers[0])] = added(registers, request)
            for track in registers:
                track.hidden = True
    return [each for track in tracks for each in (sums.get(id(track)), track) if each]


def added(tracks: list[Track], request: Request) -> Track:
    """Return the sum of one meter's tracks."""
    first = tracks[0]
    if len({track.unit for track in tracks}) > 1:
        raise request.error(
            f"{some(track.name for track in tracks)} differ in their units, so cannot be added",
            request.set("channel") + " to one of them",
        )
    channel = " + ".join(track.channel for track in tracks)
    return replace(
        first,
        name=first.name.replace(first.channel, channel),
        channel=channel,
        parts=[part for track in tracks if not track.empty for part in track.parts],
        aliases=(words.TARIFF_BAND.removed(first.channel), *first.aliases[:1]),
        empty=all(track.empty for track in tracks),
        hidden=False,
        cumulative=any(track.cumulative for track in tracks) or first.cumulative,
    )


def _mark_still_counters(tracks: list[Track]) -> None:
    """A register that stands still shows nothing of its nature, but the counters beside it do."""
    energies = [t for t in tracks if not t.empty and (t.unit is None or t.unit.kind == "energy")]
    energies = [track for track in energies if track.parts[0].problem is None]
    still = [
        t for t in energies if 0 < np.nanmin(t.parts[0].values) == np.nanmax(t.parts[0].values)
    ]
    moving = [track for track in energies if still and track not in still]
    if any(counters.judge(_in_order(t.parts[0])[1], False) == "counter" for t in moving[:8]):
        for track in still:
            track.cumulative = True


def _in_order(part: Part) -> tuple[Ints, Floats]:
    present = ~np.isnan(part.values)
    wall_s, values = part.timeline.wall_s[part.codes][present], part.values[present]
    order = np.argsort(wall_s, kind="stable")
    return wall_s[order], values[order]


def _take_turns(parts: list[Part]) -> bool:
    """Return whether the parts seldom run at the same time, as two homes would."""
    times = [_active_times(part) for part in parts]
    if len(times) < 2:
        return True
    every = np.concatenate(times)
    distinct = np.unique(every)
    daily = len(distinct) > 1 and np.median(np.diff(distinct)) >= DAY_S
    return bool(daily or len(every) - len(distinct) <= _MOST_SHARED * len(distinct))


def _active_times(part: Part) -> Ints:
    wall_s, values = _in_order(part)
    moves = np.diff(values)
    is_counter = np.count_nonzero(moves < 0) <= 0.01 * len(moves) and values[0] > 0
    return np.unique(wall_s[1:][moves != 0] if is_counter else wall_s[values != 0])
