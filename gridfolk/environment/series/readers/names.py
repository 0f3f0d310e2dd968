"""Homes whose names sound like things measured, such as "Max", "Price" or "Solar Cottage".

A word alone decides nothing. Such a column is a home if it stands among other homes, if its
heading could be a name, and if its values are like theirs.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from gridfolk.environment.series.readers import words
from gridfolk.environment.series.readers.grouping import nature
from gridfolk.environment.series.readers.request import Request, quoted, some
from gridfolk.environment.series.readers.tracks import Track
from gridfolk.environment.series.series import Floats
from gridfolk.environment.series.source import EVERY_COLUMN

_ALSO_NAMES = words.Words(
    "max min day night peak price preis prix pris* spot solar* wind temple* tempest heath* "
    "costa* costello coutts water gas"
)
_ADDRESS = words.Words("cottage mill road street lane lodge villa close view court barn")
_MEASURES = words.Words(
    "value* wert valeur valor power leistung puissance energy energie reading* output speed "
    "turbine* farm park plant roof* panel* array inverter system meter total mean average unit "
    "kwh kw wh w"
)
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]|(?i:[ _](?:[km]wh?|wh))$")
_LETTER_W = re.compile(r"\S[ _-]W$")
_MOST_COMPARED = 50
_SIZE_RATIO = 10
_FEW_LEVELS = 6


@dataclass(frozen=True)
class _Habits:
    """What sets a home's readings apart from a price, the sun or a temperature."""

    mean: float
    idle: float
    """The share of readings that are next to nothing."""
    roughness: float
    """The mean change from one reading to the next, over the mean."""
    levels: int
    negative: bool

    @classmethod
    def of(cls, values: Floats) -> _Habits:
        values = values[~np.isnan(values)]
        size = np.abs(values)
        mean = float(size.mean())
        change = float(np.abs(np.diff(values)).sum()) / len(values)
        idle = float(np.mean(size <= 0.002 * size.max()))
        levels = len(np.unique(values))
        return cls(mean, idle, change / mean if mean else 0.0, levels, bool(values.min() < 0))


def with_names(tracks: list[Track], request: Request) -> list[Track]:
    """Return the tracks, with those marked whose telling word is only a home's name."""
    columns = [t for t in tracks if not (t.empty or t.hidden or t.parts[0].problem)]
    if any(track.meter or track.aliases for track in columns):
        return tracks
    telling = [t for t in columns if nature(t.channel) or _LETTER_W.search(t.channel)]
    homes = [t for t in columns if t not in telling and _is_plain(t)] if telling else []
    if len(homes) < max(2, len(telling) / 2):
        return tracks
    taken = {words.fold(_bare(track)) for track in homes}
    homes = homes[:_MOST_COMPARED]
    candidates = [track for track in telling if _could_be_a_name(track, homes, taken)]
    if not candidates:
        return tracks
    folded = {words.fold(_bare(track)) for track in candidates}
    pairs = [pair for pair in ({"min", "max"}, {"day", "night"}) if pair <= folded]
    habits = [_Habits.of(track.parts[0].values) for track in homes]
    named = {
        id(track): replace(track, role=None, unit=homes[0].unit, is_name=True)
        for track in candidates
        if not any(words.fold(_bare(track)) in pair for pair in pairs)
        and not _is_their_extreme(track, homes)
        and _behaves_alike(track, habits, request)
    }
    notable = [t.name for t in named.values() if set(nature(t.channel)) - {"part"}]
    if notable and request.source.column is None:
        request.warn(
            f"read as a home, since the values are like the other homes': {some(notable)}; to "
            f"settle it, {request.set('column', EVERY_COLUMN)} or to a list of the homes"
        )
    return [named.get(id(track), track) for track in tracks]


def _bare(track: Track) -> str:
    return _UNIT.sub("", track.channel).strip()


def _is_plain(track: Track) -> bool:
    """Return whether a heading says nothing of what is measured."""
    name = _bare(track)
    electric = track.unit is None or track.unit.electric
    return electric and bool(_MEASURES.removed(name)) and not words.REMARK.within(name)


def _could_be_a_name(track: Track, homes: list[Track], taken: set[str]) -> bool:
    name = _bare(track)
    if track.unit != homes[0].unit and not _LETTER_W.search(track.channel):
        return False
    rest = _ALSO_NAMES.removed(name)
    if nature(rest) and (words.role_of(rest) or not _ADDRESS.within(rest)):
        return False
    if not nature(name):
        return bool(_MEASURES.removed(name))
    if rest:  # "Anna solar" beside "Anna" is hers.
        return rest not in taken and bool(_MEASURES.removed(rest))
    # Among "Anna" and "h2", a "price" in lower case is a heading. "Solar" alone always is.
    lower = all(_bare(home).isalpha() and _bare(home).islower() for home in homes)
    return words.role_of(name) is None and (lower or not name.islower())


def _is_their_extreme(track: Track, homes: list[Track]) -> bool:
    """Return whether a column holds the highest or the lowest of each row."""
    own = track.parts[0].values[:1000]
    others = np.array([home.parts[0].values[:1000] for home in homes])
    extremes = np.fmax.reduce(others), np.fmin.reduce(others)
    same = [np.allclose(own, extreme, equal_nan=True) for extreme in extremes]
    return same[0] != same[1] and words.TOTAL.names(_bare(track))


def _behaves_alike(track: Track, homes: list[_Habits], request: Request) -> bool:
    own, said = _Habits.of(track.parts[0].values), set(nature(track.channel))
    means = [home.mean for home in homes]
    stepped = own.levels <= _FEW_LEVELS and 2 * own.levels < min(home.levels for home in homes)
    if stepped or (own.negative and not any(home.negative for home in homes)):
        return False
    if "generation" in said and own.idle > max(home.idle for home in homes) + 0.15:
        return False
    sized = min(means) / _SIZE_RATIO <= own.mean <= max(means) * _SIZE_RATIO
    if said <= {"part", "generation"}:
        return sized
    rough = own.roughness >= 0.5 * min(home.roughness for home in homes)
    # A column that is not electricity would be left out, which must not befall a home.
    if sized != rough and request.source.column is None and request.quantity is not None:
        raise request.error(
            f"{quoted(track.name)} could be a home, or something else beside the homes",
            f"{request.set('column', EVERY_COLUMN)} if every column is a home, or else to a list "
            "of the homes",
        )
    return sized and rough
