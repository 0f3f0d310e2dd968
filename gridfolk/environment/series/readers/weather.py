"""Which columns of a file are sunlight, air temperature and wind."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from gridfolk.environment.series import units
from gridfolk.environment.series.readers.choosing import choose
from gridfolk.environment.series.readers.registers import added
from gridfolk.environment.series.readers.request import Request, quoted, some
from gridfolk.environment.series.readers.table import Table
from gridfolk.environment.series.readers.tracks import Place, Track
from gridfolk.environment.series.readers.words import TEMPERATURE, Words, fold
from gridfolk.environment.series.source import listed

_PLANE = Words("poa gti tilt* inclin* plane g_i geneigt*")
_DIFFUSE = Words("dhi diffus* difus* gd_h")
_NORMAL = Words("dni bni normal gb_n")
_GLOBAL = Words("ghi global* g_h irradia* radia* *strahlung rayonnement shortwave straling allsky")
_WIND = Words("wind* ws* vent viento vento")
_NOT_SUN = Words("direct* beam clear* extraterr* terrestrial ir infrared longwave gb_i gd_i gr_i")
_NOT_AIR = Words(
    "indoor inside room cell module panel dew* wet soil ground apparent feels* min max water sea "
    "surface sky"
)
_AIR = Words("air outdoor outside ambient dry_bulb t2m tamb aussen* luft*")
_NOT_SPEED = Words("dir* gust* richtung wd*")
_USUAL = {"temp_c": (units.CELSIUS, 50), "wind_m_s": (units.M_PER_S, 40)}
_FACT = re.compile(r"(?i)(latitude|longitude|elevation|altitude)[ :=]+(-?\d+(?:[.,]\d+)?) *$")
_NAMES = ("ghi", "dni", "dhi", "poa", "temp_c", "wind_m_s")


def place_in(table: Table) -> Place:
    """Return the place that the rows above a table give, as "Latitude: 51.5" or as a table."""
    facts: dict[str, float] = {}
    for row, below in zip(table.title, [*table.title[1:], []], strict=False):
        lines = [" ".join(row), *(f"{name} {cell}" for name, cell in zip(row, below, strict=False))]
        for fact in filter(None, map(_FACT.match, lines)):
            facts.setdefault(fact[1].lower(), float(fact[2].replace(",", ".")))
    if abs(facts.get("latitude", 99)) > 90 or abs(facts.get("longitude", 999)) > 180:
        return Place()
    return Place(
        facts["latitude"], facts["longitude"], facts.get("elevation", facts.get("altitude"))
    )


def _meaning(track: Track) -> str | None:
    name, kind = track.channel, track.unit.kind if track.unit else None
    if kind in (None, "irradiance"):
        if _DIFFUSE.within(name) and not _PLANE.within(name):
            return "dhi"
        if _NORMAL.within(name):
            return "dni"
        if _NOT_SUN.within(name) or _DIFFUSE.within(name):
            return None
        if _PLANE.within(name):
            return "poa"
        if _GLOBAL.within(name) or kind:
            return "ghi"
    if kind == "temperature" or (kind is None and TEMPERATURE.within(name)):
        return None if _NOT_AIR.within(name) else "temp_c"
    if kind in (None, "speed") and _WIND.within(name) and not _NOT_SPEED.within(name):
        return "wind_m_s"
    return None


def air_temperature(tracks: list[Track]) -> list[Track]:
    """Return the one track of the air's temperature, or all the tracks if there is no such one."""
    air = [track for track in tracks if not track.empty and _meaning(track) == "temp_c"]
    if len(air) > 1:
        air = [track for track in air if _AIR.within(track.channel)]
    return air if len(air) == 1 and len({track.meter for track in tracks}) == 1 else tracks


def with_usual_unit(track: Track, request: Request) -> Track:
    """Return a track with the unit that a standard name such as ghi implies, if it has none."""
    if track.unit is None and track.channel.lower() in _NAMES and not track.parts[0].problem:
        return replace(_with_unit(track, track.channel.lower(), request), name=track.name)
    return track


def weather_tracks(tracks: list[Track], request: Request) -> list[Track]:
    """Return the tracks of weather under their standard names, each with its unit."""
    offered = [track for track in tracks if not track.empty]
    if request.source.column is not None:
        offered = choose(tracks, listed(request.source.column), request)
    found: dict[str, list[Track]] = {}
    for track in offered:
        if name := _meaning(track):
            found.setdefault(name, []).append(track)
    # PVGIS may split the plane's irradiance into beam, diffuse and reflected.
    parts = [track for track in offered if fold(track.channel) in ("gb i", "gd i", "gr i")]
    if len(parts) == 3 and "poa" not in found:
        found["poa"] = [added(parts, request)]
    if not found:
        raise request.error(
            f"no column holds weather; there are {some(track.name for track in tracks)}",
            "name the columns ghi, dni, dhi, poa, temp_c and wind_m_s, or give an EPW file",
        )
    for name, rivals in found.items():
        if len(rivals) > 1:
            raise request.error(
                f"each of {some(track.name for track in rivals)} could be {name}",
                f"{request.set('column')} to a list of the columns to use",
            )
    return [_with_unit(found[name][0], name, request) for name in _NAMES if name in found]


def _with_unit(track: Track, name: str, request: Request) -> Track:
    usual, highest = _USUAL.get(name, (units.W_PER_M2, 1600))
    given = units.parse_unit(request.source.unit or "")
    unit = given if given is not None and given.kind == usual.kind else track.unit
    if unit is None:
        peak = np.nanmax(track.parts[0].values, initial=0)
        if peak > highest or (usual is units.W_PER_M2 and 0 < peak < 2):
            raise request.error(
                f"the unit is not stated, and a value of {peak:g} is unlikely to be {usual.label}",
                f"add the unit to the column's name, or {request.set('unit')}",
                f"column {quoted(track.name)}",
            )
    return replace(track, name=name, unit=unit or usual, cumulative=False)
