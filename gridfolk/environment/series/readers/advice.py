"""What a scenario could use a file for, the keys that each use needs, and the time it covers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridfolk.environment.series.gaps import runs
from gridfolk.environment.series.readers import words
from gridfolk.environment.series.readers.reading import Found, read_source
from gridfolk.environment.series.readers.regular import Reading
from gridfolk.environment.series.readers.request import ELECTRIC, Request
from gridfolk.environment.settings import DAY_S, HOUR_S
from gridfolk.errors import InputError

_MOST_ALTERNATIVES = 4
_SURELY_HOMES = 20
"""So many columns of one kind are not read a second time to see that a scenario takes them."""
_MARKET_KW = 1000.0
"""Beside prices, so large a flow is the market's volume, and no site's."""
_INVERTER = words.Words("inverter* wechselrichter* onduleur* omvormer* inversor*")
_SELLING = words.Words("sell* sale* outgoing *vergutung* vente venta")


@dataclass(frozen=True)
class Use:
    """One way to use a file, with the keys to add to the source's own."""

    purpose: str
    """A quantity other than price, or "import price", "export price" or "weather"."""
    keys: dict[str, str]
    readings: list[Reading]
    placed: bool = False
    """Whether weather says where it is from."""


def uses(request: Request, readings: list[Reading], folder: Path) -> list[Use]:
    """Return the uses of the readings that `request` gave, the likeliest of each purpose first."""
    if request.quantity == "price":
        groups = _prices(readings)
    elif request.quantity is not None:
        groups = {request.quantity: readings}
    else:
        prices = [r for r in readings if r.unit.kind == "price"]
        flows = [r for r in readings if r.unit.electric]
        if prices:
            flows = [r for r in flows if np.nanmedian(np.abs(r.values)) < _MARKET_KW]
        groups = _flows(flows, request) | _prices(prices)
        groups["temperature"] = [r for r in readings if r.unit.kind == "temperature"]
    found = []
    for purpose, alike in groups.items():
        if alike:
            found += _ways(purpose, alike, len(alike) == len(readings), request, folder)
    if any(reading.unit.kind == "irradiance" for reading in readings):
        weather = _tried(request, folder, weather=True)
        if weather and any(reading.name in ("ghi", "poa") for reading in weather.readings):
            found.append(Use("weather", {}, weather.readings, weather.place.longitude is not None))
    return found


def _prices(readings: list[Reading]) -> dict[str, list[Reading]]:
    groups: dict[str, list[Reading]] = {"import price": [], "export price": []}
    for reading in readings:
        # A market's only price may be called its selling price.
        selling = len(readings) > 1 and _SELLING.within(reading.name)
        paid = selling or words.role_of(reading.name) == "export"
        groups["export price" if paid else "import price"].append(reading)
    return groups


def _flows(readings: list[Reading], request: Request) -> dict[str, list[Reading]]:
    """Return readings of electricity by whether they are load, generation, import or export."""
    roles = {reading.role for reading in readings}
    unnamed = _unnamed_role(readings, request) if roles == {None} else "load"
    # Beside an export register, "consumption" is what the meter saw.
    seen = "import" if "export" in roles and not roles & {"import", "generation"} else "load"
    groups: dict[str, list[Reading]] = {}
    for reading in sorted(readings, key=lambda r: (r.role is None, not np.nansum(r.values))):
        role = reading.role or unnamed
        groups.setdefault(seen if role == "load" else role, []).append(reading)
    return groups


def _unnamed_role(readings: list[Reading], request: Request) -> str:
    """Return what flows in columns that do not say, by the file's name or the time of day."""
    name = Path(request.source.file).name
    said = [role for role, each in words.ROLES.items() if each.within(name)]
    if "load" in said:
        return "load"
    if len(said) == 1 and not (words.fold(name).startswith("solar") and words.METER.within(name)):
        return said[0]
    active = [reading for reading in readings[:_SURELY_HOMES] if np.nansum(reading.values)]
    sunny = 2 * sum(map(_follows_the_sun, active)) > len(active)
    return "generation" if sunny or _INVERTER.within(f"{name} {readings[0].channel}") else "load"


def _follows_the_sun(reading: Reading) -> bool:
    times_s = reading.start_s + reading.step_s * np.arange(len(reading.values))
    hours = reading.zone.to_wall(times_s) % DAY_S // HOUR_S
    present = ~np.isnan(reading.values)
    night = np.abs(reading.values[present & ((hours >= 23) | (hours < 3))])
    noon = np.abs(reading.values[present & (hours >= 10) & (hours < 15)])
    return bool(len(night) and len(noon) and night.mean() < 0.005 * noon.mean())


def _ways(
    purpose: str, alike: list[Reading], alone: bool, request: Request, folder: Path
) -> list[Use]:
    """Return the use that needs no more keys if there is one, or else one for each choice."""
    electric = purpose in ELECTRIC
    channels = list(dict.fromkeys(reading.channel for reading in alike))
    settled = request.quantity or request.source.column or len(alike) > _SURELY_HOMES
    if alone and (len(alike) == 1 or (electric and settled)):
        return [Use(purpose, {}, alike)]
    if not request.source.column:
        taken = _tried(request, folder, quantity=purpose.split()[-1], single=not electric)
        if taken and all(reading.channel in channels for reading in taken.readings):
            return [Use(purpose, {}, taken.readings)]
    if electric and len(channels) < len(alike):
        return [
            Use(purpose, {"channel": name}, [r for r in alike if r.channel == name])
            for name in channels[:_MOST_ALTERNATIVES]
        ]
    return [Use(purpose, {"column": r.name}, [r]) for r in alike[:_MOST_ALTERNATIVES]]


def _tried(request: Request, folder: Path, **asked: Any) -> Found | None:
    """Return what a scenario would read, or None if it would be refused."""
    try:
        trial = replace(request, warnings={}, notes={}, memo={}, **asked)
        return read_source(trial, folder)
    except InputError:
        return None


def covered_s(readings: list[Reading], max_gap_s: int) -> tuple[int, int] | None:
    """Return the longest time for which all the readings have values, but for short gaps."""
    first_s, last_s = max(r.start_s for r in readings), min(r.end_s for r in readings)
    gaps = [(last_s, last_s)]
    for reading in readings:
        starts, ends = (
            reading.start_s + e * reading.step_s for e in runs(np.isnan(reading.values))
        )
        long = (ends - starts > max_gap_s) | (starts == reading.start_s) | (ends == reading.end_s)
        gaps += zip(starts[long].tolist(), ends[long].tolist(), strict=True)
    spans = []
    for start_s, end_s in sorted(gaps):
        spans.append((first_s, min(start_s, last_s)))
        first_s = max(first_s, end_s)
    longest = max(spans, key=lambda span: span[1] - span[0])
    return longest if longest[1] > longest[0] else None
