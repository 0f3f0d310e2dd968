"""A small scenario, as lines of TOML, that uses a file in the way that it was read."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from zoneinfo import available_timezones

import numpy as np

from gridfolk.environment.series.readers.advice import Use, covered_s, uses
from gridfolk.environment.series.readers.regular import Reading
from gridfolk.environment.series.readers.request import Request
from gridfolk.environment.series.readers.zones import Zone, spell_day, spell_wall
from gridfolk.environment.settings import DAY_S, HOUR_S, format_duration

_HOMES, _PLANTS, _TARIFF = "[[homes]]", "[[plants]]", "[tariff]"
_PLACES = {
    "import price": (_TARIFF, "import"),
    "export price": (_TARIFF, "export"),
    "load": (_HOMES, "load"),
    "import": (_HOMES, "registers.import"),
    "export": (_HOMES, "registers.export"),
    "generation": (_HOMES, "pv"),
    "weather": (_HOMES, "pv"),
    "temperature": (_HOMES, "hvac.outdoor"),
}


def scenario_lines(request: Request, readings: list[Reading], folder: Path) -> list[str]:
    """Return a scenario that loads as it stands. Other ways to use the file are comments."""
    found = uses(request, readings, folder)
    if not found:
        return ["# Nothing here is electricity, a price or weather. If it is, pass --unit."]
    offered = {use.purpose for use in found}
    idle = _not_together(offered)
    taken: dict[str, Use] = {}
    tables: dict[str, list[str]] = {_TARIFF: [], _HOMES: []}
    for use in sorted(found, key=lambda use: list(_PLACES).index(use.purpose)):
        table, key = _PLACES[use.purpose]
        if use.purpose in idle or key in taken:
            tables[table].append(f"# {_line(key, use, request)}")
            continue
        homes = taken.get("load")
        if use.purpose == "generation" and len(use.readings) > 1 and not _match(homes, use):
            tables[table] += ["# For homes named as its columns:", f"# {_line(key, use, request)}"]
            use = _first_of(use)
        taken[key] = use
        tables[table].append(_line(key, use, request))
    if "export" in offered and not offered & {"import", "generation"}:
        # An export register makes no home without an import register, but it does make a plant.
        export = next(use for use in found if use.purpose == "export")
        taken["plant"] = _first_of(export) if len(export.readings) > 1 else export
        tables[_HOMES].insert(0, "# With the meter's registers.import, in place of load and plant:")
        tables[_PLANTS] = [_line("pv", taken["plant"], request)]
    if "import" not in taken:
        tables[_TARIFF].insert(0, "import = 0.25  # an example, per kWh")
    if not taken.keys() & {"load", "registers.import"}:
        tables[_HOMES].insert(0, "load = 0.4  # an example, in kW")
    used = [reading for use in taken.values() for reading in use.readings]
    tables = {"[time]": _time(used, request), **tables}
    return [line for table, lines in tables.items() for line in ("", table, *lines)]


def _not_together(offered: set[str]) -> set[str]:
    """Return the purposes to leave aside: a home has registers, or else load and PV."""
    behind_meter = "load" in offered and ("generation" in offered or "export" not in offered)
    if "import" in offered and not behind_meter:
        return {"load", "generation", "weather"}
    return {"import", "export"}


def _match(homes: Use | None, pv: Use) -> bool:
    return homes is not None and {r.name for r in pv.readings} <= {r.name for r in homes.readings}


def _first_of(use: Use) -> Use:
    first = use.readings[0]
    return replace(use, keys={**use.keys, "column": first.name}, readings=[first])


def _line(key: str, use: Use, request: Request) -> str:
    keys = {**request.source.model_dump(exclude_unset=True), **use.keys}
    if request.source.step is not None:
        keys["step"] = format_duration(request.source.step)
    source = "{ " + ", ".join(f"{name} = {_toml(value)}" for name, value in keys.items()) + " }"
    if use.purpose != "weather":
        return f"{key} = {source}"
    zone = request.source.timezone or ""
    if use.placed or ("/" in zone and not zone.startswith("Etc/")):
        return f"{key} = {{ kwp = 4, weather = {source} }}  # kwp is an example"
    place = "latitude = 51.5, longitude = 0"
    return f"{key} = {{ kwp = 4, weather = {source}, {place} }}  # kwp and place are examples"


def _toml(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)


def _time(readings: list[Reading], request: Request) -> list[str]:
    """Return the keys of the longest run that the readings cover: whole days, or else hours."""
    name = request.source.timezone or _zone_name(readings[0].zone)
    span_s = covered_s(readings, request.source.max_gap)
    first_s, last_s = span_s or (readings[0].start_s, readings[0].end_s)
    zone = Zone.named(name, first_s, last_s)
    first_wall_s, last_wall_s = zone.to_wall(np.array([first_s, last_s])).tolist()
    day = -(-first_wall_s // DAY_S)
    if (days := last_wall_s // DAY_S - day) > 0:
        lines = [f'start = "{spell_day(day)}"', f"days = {days}"]
    else:
        wait_s = -first_wall_s % HOUR_S
        hours = (last_s - first_s - wait_s) // HOUR_S
        lines = [f'start = "{spell_wall(first_wall_s + wait_s)}"', f"hours = {max(hours, 1)}"]
        if hours < 1:
            lines.append("# The data cover no whole hour, which is the shortest run.")
    if span_s is None:
        lines.append('# At no time do all series have values: add fill = "similar-days" to each.')
    return [*lines, f'timezone = "{name}"']


def _zone_name(zone: Zone) -> str:
    """Return a name that a scenario takes for a file's clock, or UTC if it has none."""
    if zone.name in available_timezones():
        return zone.name
    hours, rest_s = divmod(int(zone.offsets_s[0]), HOUR_S)
    fixed = not len(zone.changes_s) and not rest_s and -12 <= hours <= 14
    return f"Etc/GMT{-hours:+d}" if fixed else "UTC"
