"""From a scenario's reference to a file to a series that covers the run, with no gaps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridfolk.environment.series.align import line_up, whole_days
from gridfolk.environment.series.gaps import Filled, count_filled, fill_gaps, runs
from gridfolk.environment.series.readers import limits
from gridfolk.environment.series.readers.reading import Found, read_source
from gridfolk.environment.series.readers.regular import Reading, common_grid, on_grid
from gridfolk.environment.series.readers.request import ELECTRIC, Request, quoted, some
from gridfolk.environment.series.readers.zones import Zone, spell_day
from gridfolk.environment.series.series import Ints, Series
from gridfolk.environment.series.source import FileSource, Quantity
from gridfolk.environment.settings import DAY_S, HOUR_S
from gridfolk.errors import InputError

__all__ = ["Filled", "Loaded", "Weather", "Window", "load_series", "load_weather"]

_FAR_S = 3 * HOUR_S
"""Clocks and suns that differ by so much belong to different places."""
_MUCH_FILLED = 0.25


@dataclass(frozen=True)
class Window:
    """The time that a run covers, and how far before and after it data are of use."""

    start_s: int
    end_s: int
    timezone: str
    history_s: int = 0
    lookahead_s: int = 0


@dataclass(frozen=True)
class Loaded:
    """A series with no gaps, and what the user should know of how it came to be."""

    series: Series
    """Covers the run, and as much history and lookahead as the data have without a gap."""
    currency: str | None
    warnings: tuple[str, ...]
    filled: tuple[Filled, ...]
    aligned: str | None
    """Which dates stand in. It names no file, so series that move together have the same."""
    files: tuple[Path, ...]


@dataclass(frozen=True)
class Weather:
    """Those of ghi, dni, dhi, poa (W/m2), temp_c and wind_m_s that a file holds, and its place.

    Where `align` moves the weather to another clock or hemisphere, the place moves with it, so
    that the sun computed for the run's times is the sun that shines in the data.
    """

    loaded: Loaded
    latitude: float | None
    longitude: float | None
    altitude_m: float | None
    tilt: float | None
    azimuth: float | None
    """Degrees clockwise from north, so 180 faces south."""


def load_series(
    source: FileSource,
    quantity: Quantity,
    window: Window,
    *,
    folder: Path,
    key: str,
    single: bool = False,
    home: bool = False,
) -> Loaded:
    """Return the series that `source` names, in mean kW or per kWh, covering `window`.

    `key` is the source's key in the scenario, for messages. `single` asks for exactly one column.
    `home` asks for warnings of values that no home would have.
    """
    request = Request(source, key, quantity, window.timezone, single, home)
    found = read_source(request, folder)
    by_sun = quantity == "temperature" or found.typical_year
    return _fitted(found, window, request, by_sun)


def load_weather(source: FileSource, window: Window, *, folder: Path, key: str) -> Weather:
    """Return the weather in an EPW, PVGIS or plain file, covering `window`."""
    request = Request(source, key, None, window.timezone, weather=True)
    found = read_source(request, folder)
    place = found.place
    latitude, longitude, azimuth = place.latitude, place.longitude, place.azimuth
    if source.align is not None and longitude is not None:
        east_s = _east_of_run_s(found, found.readings[0], window, request)
        longitude = (longitude - 15 * east_s / HOUR_S + 180) % 360 - 180 if east_s else longitude
    if source.align == "other-hemisphere":
        latitude = None if latitude is None else -latitude
        azimuth = None if azimuth is None else (180 - azimuth) % 360
    loaded = _fitted(found, window, request, by_sun=True)
    return Weather(loaded, latitude, longitude, place.altitude_m, place.tilt, azimuth)


def _fitted(found: Found, window: Window, request: Request, by_sun: bool) -> Loaded:
    """Return the readings on one grid, filled, laid on the run's dates and cut to its reach."""
    source, first = request.source, found.readings[0]
    currencies = {reading.unit.currency for reading in found.readings} - {None}
    if len(currencies) > 1:
        raise request.error("the columns are in different currencies", request.set("column"))
    run_zone = Zone.named(window.timezone, window.start_s, window.end_s)
    data_zone = _local_clock(first, window, request)
    east_s = _east_of_run_s(found, first, window, request)
    series = _stacked(found.readings, request)
    by_weekday = not by_sun and request.quantity != "generation"
    origins = fill_gaps(series, source.max_gap, source.fill, data_zone, by_weekday)
    reach_s = window.start_s - window.history_s, window.end_s + window.lookahead_s
    limits.VALUES.check(
        (reach_s[1] - reach_s[0]) // series.step_s * len(series.names), request.file
    )
    aligned = None
    if source.align is not None or found.typical_year:
        _check_hemisphere(found, data_zone, run_zone, request)
        clocks = data_zone, run_zone
        if by_sun:
            # The sun keeps no summer time. Days are cut at the data's own midnight.
            own_s = int(first.zone.offsets_s.min())
            clocks = Zone.fixed(own_s), Zone.fixed(own_s - (east_s if source.align else 0))
        half_year = source.align == "other-hemisphere"
        run_s = window.start_s, window.end_s
        laid = line_up(series, *clocks, run_s, reach_s, half_year, not by_sun)
        start_s, step_s, rows = laid.start_s, laid.step_s, laid.rows
        kept = "date and solar time" if by_sun else "weekday and local time of day"
        aligned = f"Lined up by season, {kept}: the data of {laid.stand_ins}."
        if found.typical_year and source.align is None:
            aligned = "A typical year, laid on the run's dates."
            if east_s:
                request.warn(
                    f"the weather is of a place {abs(east_s) // HOUR_S} hours from the run's clock, "
                    f"and keeps its own noon; to move it, {request.set('align')}"
                )
    else:
        step_s = series.step_s
        first_row = (reach_s[0] - series.start_s) // step_s
        rows = np.arange(first_row, -((series.start_s - reach_s[1]) // step_s))
        rows[(rows < 0) | (rows >= len(series.values))] = -1
        start_s = series.start_s + first_row * step_s
    begin, end = (window.start_s - start_s) // step_s, -((start_s - window.end_s) // step_s)
    if (rows[begin:end] < 0).any():
        lacking_s = start_s + (begin + int(np.argmax(rows[begin:end] < 0))) * step_s
        if aligned:
            raise _out_of_season(
                series, clocks[0], max(lacking_s, window.start_s), run_zone, request
            )
        raise _not_covered(series.start_s, series.end_s, window, run_zone, request, None)
    usable = (rows >= 0) & ~np.isnan(series.values).any(axis=1)[rows]
    if not usable[begin:end].all():
        row = int(rows[begin + np.argmin(usable[begin:end])])
        raise _long_gap(
            series, row, rows[begin:end], data_zone if aligned else run_zone, window, request
        )
    filled = count_filled(origins[rows[begin:end]], series.names, step_s)
    _warn_of_much_filling(filled, end - begin, request)
    before, after = np.flatnonzero(~usable[:begin]), np.flatnonzero(~usable[end:])
    begin, end = before[-1] + 1 if len(before) else 0, end + after[0] if len(after) else len(rows)
    whole = np.array_equal(rows[begin:end], np.arange(len(series.values)))
    values = series.values if whole else series.values[rows[begin:end]]
    series = replace(series, start_s=int(start_s + begin * step_s), step_s=step_s, values=values)
    currency = currencies.pop() if currencies else None
    return Loaded(series, currency, request.sentences(), filled, aligned, found.files)


def _stacked(readings: list[Reading], request: Request) -> Series:
    """Return the readings as one series. The list is emptied, to free their memory."""
    start_s, step_s, count = common_grid(readings, request.file, len(readings))
    names = tuple(reading.name for reading in readings)
    values = np.empty((count, len(readings)))
    for j in range(0, len(names), 64):
        block = [on_grid(reading, start_s, step_s, count) for reading in readings[:64]]
        values[:, j : j + 64] = np.array(block).T
        del readings[:64]
    return Series(start_s, step_s, values, names)


def _local_clock(reading: Reading, window: Window, request: Request) -> Zone:
    """Return the clock by which the people behind the data lived."""
    stated = request.source.timezone
    zone = Zone.named(stated, reading.start_s, reading.end_s) if stated else reading.zone
    run_zone = Zone.named(window.timezone, reading.start_s, reading.end_s)
    # A meter that keeps UTC or standard time all year is no sign of another place.
    if not len(zone.changes_s) and zone.offsets_s[0] in (0, run_zone.offsets_s.min()):
        if request.source.align != "other-hemisphere":
            return run_zone
        if stated is None and zone.offsets_s[0] == 0 and request.quantity in ELECTRIC:
            raise request.error(
                "the times are in UTC, so their local time of day is not known",
                request.set("timezone", "Australia/Sydney") + ", or wherever the data are from",
            )
    return zone


def _east_of_run_s(found: Found, reading: Reading, window: Window, request: Request) -> int:
    """Return how much earlier the data's noon is than the run's, if that is hours."""
    run_s = int(Zone.named(window.timezone, window.start_s, window.end_s).offsets_s.min())
    stated, longitude = request.source.timezone, found.place.longitude
    zone = Zone.named(stated, reading.start_s, reading.end_s) if stated else reading.zone
    own_s = int(zone.offsets_s.min())
    if own_s == 0:
        own_s = run_s if longitude is None and not stated else round((longitude or 0) / 15) * HOUR_S
    return own_s - run_s if abs(own_s - run_s) >= _FAR_S else 0


def _check_hemisphere(found: Found, data_zone: Zone, run_zone: Zone, request: Request) -> None:
    latitude, align = found.place.latitude, request.source.align
    southern = data_zone.southern if latitude is None else latitude < 0
    if southern is None or run_zone.southern is None:
        return
    right = "same-hemisphere" if southern == run_zone.southern else "other-hemisphere"
    if (align or "same-hemisphere") != right:
        request.warn(
            f"the data seem to be from the {'southern' if southern else 'northern'} hemisphere, so "
            f"their summer falls in the run's winter; to keep the seasons, {request.set('align', right)}"
        )


def _warn_of_much_filling(filled: tuple[Filled, ...], intervals: int, request: Request) -> None:
    if names := [each.column for each in filled if each.intervals > _MUCH_FILLED * intervals]:
        request.warn(f"over a quarter of the run is filled in for {some(names)}")


def _when(utc_s: int, zone: Zone, is_end: bool = False) -> str:
    """Return an instant as its day, if it is that day's start (or its end)."""
    spelled = zone.spell(utc_s)
    return zone.spell(utc_s - is_end)[:10] if spelled.endswith("00:00") else spelled


def _not_covered(
    first_s: int, last_s: int, window: Window, zone: Zone, request: Request, column: str | None
) -> InputError:
    data_zone = Zone.named(window.timezone, first_s, last_s)
    begins, ends = _when(first_s, data_zone), _when(last_s, data_zone, is_end=True)
    run_begins, run_ends = _when(window.start_s, zone), _when(window.end_s, zone, is_end=True)
    first_day = spell_day(-(-int(data_zone.to_wall(np.array([first_s]))[0]) // DAY_S))
    other = "give a longer file" if column is None else request.set("fill", "similar-days")
    wall_s = zone.to_wall(np.array([window.start_s, last_s]))
    days = int(wall_s[1] - wall_s[0]) // DAY_S
    if last_s <= window.start_s or first_s >= window.end_s:
        problem = (
            f"the data cover {begins} to {ends}, but the run covers {run_begins} to {run_ends}"
        )
        other = (
            other
            if column
            else f"to lay them on the run's dates, {request.set('align', 'same-hemisphere', 'other-hemisphere')}"
        )
        fix = f'set time.start to "{first_day}", or {other}'
    elif first_s > window.start_s:
        problem = f"the data begin on {begins}, but the run begins on {run_begins}"
        fix = f'set time.start to "{first_day}" or later, or {other}'
    else:
        problem = f"the data end on {ends}, but the run ends on {run_ends}"
        fix = (
            f"set time.days to {days} or fewer, or {other}"
            if days
            else f"set an earlier time.start, or {other}"
        )
    return request.error(problem, fix, column and f"column {quoted(column)}")


def _out_of_season(
    series: Series, data_zone: Zone, lacking_s: int, run_zone: Zone, request: Request
) -> InputError:
    first, last = whole_days(series, data_zone)
    cover = f"{spell_day(first)} to {spell_day(last)}" if first <= last else "no whole day"
    return request.error(
        f"the data cover {cover}, and so no day that can stand in for "
        f"{run_zone.spell(lacking_s)[:10]}",
        "set time.start and time.days to the season that the data cover, or give a whole year",
    )


def _long_gap(
    series: Series, row: int, rows: Ints, zone: Zone, window: Window, request: Request
) -> InputError:
    j = int(np.argmax(np.isnan(series.values[row])))
    starts, ends = runs(np.isnan(series.values[:, j]))
    at = int(np.searchsorted(starts, row, side="right")) - 1
    first_s, last_s = (series.start_s + int(edge[at]) * series.step_s for edge in (starts, ends))
    source = request.source
    if source.align is None and source.fill is None and last_s == series.end_s and starts[at]:
        return _not_covered(series.start_s, first_s, window, zone, request, series.names[j])
    hours = (last_s - first_s) / HOUR_S
    length = f"{hours / 24:.0f} days" if hours > 72 else f"{hours:.3g} hours"
    others = int(np.isnan(series.values)[rows].any(axis=0).sum()) - 1
    also = (
        f" ({others} more column{'s have' if others > 1 else ' has'} long gaps)" if others else ""
    )
    methods = [m for m in ("similar-days", "peers", "linear", "zero") if m != source.fill]
    return request.error(
        f"there is a gap of {length}, from {zone.spell(first_s)} to {zone.spell(last_s)}{also}",
        f"{request.set('fill', *methods)}, or choose other dates with time.start",
        f"column {quoted(series.names[j])}",
    )
