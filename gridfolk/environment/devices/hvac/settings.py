"""A heating or cooling unit and its zone, as a scenario gives them."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, SerializeAsAny

from gridfolk.environment.series.schedules import Hours
from gridfolk.environment.series.source import FileSource
from gridfolk.environment.settings import HOUR_S, Delay, Duration, Settings
from gridfolk.environment.tariffs.settings import constant

MAX_DEAD_MINUTES = 30


class SetpointPeriod(Hours):
    """Hours with a set-point of their own. They may run past midnight."""

    temp_c: float = Field(ge=-40, le=90, description="The set-point.")


class SetpointSchedule(Settings):
    """A set-point that follows the local clock."""

    default: float = Field(ge=-40, le=90, description="Outside the periods, in °C.")
    periods: tuple[SetpointPeriod, ...] = Field(
        (), description="Where two overlap, the later holds."
    )


class SyntheticTemperature(Settings):
    """A synthetic outdoor temperature: coldest at dawn, with spells of a few days."""

    synthetic_mean: float = Field(ge=-50, le=50, description="Its mean, in °C.")


def _temperature(table: type[Settings], example: str) -> PlainValidator:
    def validate(value: Any) -> Any:
        if isinstance(value, Settings):
            return value
        if isinstance(value, dict):
            is_synthetic = table is FileSource and "synthetic_mean" in value
            return (SyntheticTemperature if is_synthetic else table).model_validate(value)
        temp_c = constant(value, example)
        if not -90 <= temp_c <= 90:
            raise ValueError(f"{value} is out of range; give a temperature in °C")
        return temp_c

    return PlainValidator(validate)


Outdoor = Annotated[
    SerializeAsAny[float | FileSource | SyntheticTemperature],
    _temperature(FileSource, '5 or { file = "town.epw" }'),
]
Setpoint = Annotated[
    SerializeAsAny[float | SetpointSchedule],
    _temperature(SetpointSchedule, "20 or { default = 17, periods = [...] }"),
]


class ZoneSettings(Settings):
    """An on/off unit, and the first-order zone that it heats or cools."""

    outdoor: Outdoor = Field(description="In °C: a constant, a weather file, or synthetic.")
    mode: Literal["heating", "cooling"] = Field("heating", description="What the unit does.")
    setpoint: Setpoint = Field(21.0, description="In °C: a constant or a schedule.")
    power_kw: float = Field(2.0, gt=0, le=1e6, description="Electric power when on.")
    cop: float = Field(3.0, gt=0, le=20, description="Heat moved for each unit of electricity.")
    loss_kw_per_k: float = Field(0.2, ge=1e-4, le=1e6, description="The zone's heat loss.")
    time_constant: Duration = Field(20 * HOUR_S, ge=60, description="How slowly the zone responds.")
    dead_time: Delay = Field(
        0.0, le=60 * MAX_DEAD_MINUTES, description="Before heat arrives. It rounds to minutes."
    )
    gains_kw: float = Field(0.0, ge=0, le=1e6, description="Steady heat from people and things.")
    deadband_c: float = Field(
        0.5, ge=0, le=10, description="The comfortable band, either side of the set-point."
    )
    initial_temp_c: float | None = Field(
        None, ge=-90, le=90, description="By default, drawn from within the band."
    )
    spread: float = Field(
        0.0,
        ge=0,
        le=0.9,
        description="Each unit's size and time constant differ at random by up to this share.",
    )
