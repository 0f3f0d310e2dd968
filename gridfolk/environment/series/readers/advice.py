"""What a scenario could use a file for, and the keys that each use needs."""

from __future__ import annotations

from dataclasses import dataclass

from gridfolk.environment.series.readers.regular import Reading
from gridfolk.environment.series.readers.request import Request

_MOST_ALTERNATIVES = 4


@dataclass(frozen=True)
class Use:
    """A quantity (or "weather"), and the keys to add to the source's own."""

    quantity: str
    keys: dict[str, str]


def uses(request: Request, readings: list[Reading]) -> list[Use]:
    """Return the uses of the readings that `request` gave."""
    if request.quantity is not None:
        return [Use(request.quantity, {})]
    found = []
    if any(reading.unit.kind == "irradiance" for reading in readings):
        found.append(Use("weather", {}))
    roles = {reading.role for reading in readings}
    by_quantity: dict[str, list[Reading]] = {}
    for reading in readings:
        quantity = reading.role or "load" if reading.unit.electric else reading.unit.kind
        if quantity == "load" and "export" in roles and not roles & {"import", "generation"}:
            quantity = "import"
        if (
            reading.unit.electric
            or quantity == "price"
            or (quantity == "temperature" and not found)
        ):
            by_quantity.setdefault(quantity, []).append(reading)
    for quantity, alike in by_quantity.items():
        channels = list(dict.fromkeys(reading.channel for reading in alike))
        homes = alike[0].unit.electric and len(alike) == len(readings) and roles == {None}
        if (
            request.source.column
            or len({reading.channel for reading in readings}) == 1
            or (homes and len(channels) == len(alike) and not any(r.meter for r in alike))
        ):
            found.append(Use(quantity, {}))
        else:
            key = "channel" if len(channels) < len(alike) else "column"
            found += [Use(quantity, {key: name}) for name in channels[:_MOST_ALTERNATIVES]]
    return found or [Use("series", {})]
