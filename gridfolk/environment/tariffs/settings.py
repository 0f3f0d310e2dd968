"""Prices and tariffs as a scenario gives them."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, SerializeAsAny, field_validator

from gridfolk.environment.series.knowledge import Publication
from gridfolk.environment.series.source import FileSource
from gridfolk.environment.settings import Settings, TimeOfDay

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _weekdays(value: Any) -> tuple[str, ...]:
    days: list[str] = []
    for part in value if isinstance(value, list | tuple) else str(value).split(","):
        ends = [end.strip().lower()[:3] for end in str(part).split("-")]
        if len(ends) > 2 or not set(ends) <= set(WEEKDAYS):
            raise ValueError(f'{part!r} names no days; write them as "mon-fri" or "sat,sun"')
        first, last = WEEKDAYS.index(ends[0]), WEEKDAYS.index(ends[-1])
        days += [WEEKDAYS[(first + on) % 7] for on in range((last - first) % 7 + 1)]
    return tuple(days)


class Period(Settings):
    """Hours with a price of their own. A period may run past midnight."""

    price: float = Field(ge=-1e6, le=1e6, description="Per kWh.")
    from_: TimeOfDay = Field(0, alias="from", description="Local start.")
    to: TimeOfDay = Field(86_400, description="Local end.")
    days: Annotated[tuple[str, ...], BeforeValidator(_weekdays)] = Field(
        WEEKDAYS, description='The days on which it starts, such as "mon-fri".'
    )
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        tuple(range(1, 13)), description="The months in which it starts, 1 to 12."
    )


class TimeOfUse(Settings):
    """A price that follows the local clock, and is always known."""

    default: float = Field(ge=-1e6, le=1e6, description="Per kWh, outside the periods.")
    periods: tuple[Period, ...] = Field((), description="Where two overlap, the later one holds.")


class PriceFile(FileSource):
    """A price from a file. It takes all the keys of a data file, and this one."""

    published: Publication = Field(
        "13:00",
        description="When a day's prices appear, on the day before. Or `live` (each at its own "
        "start), or `always`.",
    )


class SyntheticPrice(Settings):
    """A synthetic wholesale price. All such prices in a scenario rise and fall together."""

    synthetic_mean: float = Field(gt=0, le=1e6, description="Its long-run mean, per kWh.")
    published: Publication = Field("13:00", description="As for a price from a file.")


def constant(value: Any, example: str) -> float:
    """Return a series that a scenario gives as one number."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{value!r} is neither a number nor a table; write it as {example}")
    if not math.isfinite(value) or abs(value) > 1e7:
        raise ValueError(f"{value} is out of range; give an ordinary number")
    return float(value)


def _price(value: Any) -> Any:
    if isinstance(value, TimeOfUse | PriceFile | SyntheticPrice):
        return value
    if not isinstance(value, dict):
        return constant(value, '0.28 or { file = "prices.csv" }')
    if "synthetic_mean" in value:
        return SyntheticPrice.model_validate(value)
    if "periods" in value or "default" in value:
        return TimeOfUse.model_validate(value)
    return PriceFile.model_validate(value)


PriceSource = float | TimeOfUse | PriceFile | SyntheticPrice
Price = Annotated[SerializeAsAny[PriceSource], PlainValidator(_price)]


class TariffSettings(Settings):
    """What a site pays and is paid. Each price is per kWh and before VAT."""

    currency: str | None = Field(None, description="A code such as `EUR`; one for the scenario.")
    import_: Price = Field(alias="import", description="The energy or spot price of imports.")
    import_factor: float = Field(1.0, ge=0, le=100, description="Multiplies `import`.")
    markup: Price = Field(0.0, description="The supplier's addition to each kWh imported.")
    network: Price = Field(0.0, description="The network's charge on each kWh imported.")
    levies: Price = Field(0.0, description="Levies and excise on each kWh imported.")
    standing_charge: float = Field(0.0, ge=0, le=1e6, description="For each local day.")
    vat: float = Field(0.0, ge=0, le=1, description="Share added to all of the above.")
    export: Price = Field(0.0, description="Paid for each kWh exported, with no VAT.")
    export_factor: float = Field(1.0, ge=0, le=100, description="Multiplies `export`.")

    @field_validator("currency")
    @classmethod
    def _is_a_code(cls, code: str | None) -> str | None:
        if code is not None and not re.fullmatch("[A-Za-z]{3}", code):
            raise ValueError(f'{code!r} is not a currency code; give three letters, such as "EUR"')
        return code and code.upper()
