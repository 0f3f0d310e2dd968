"""A loaded tariff: the list of charges from which bills and optimisers' prices both come."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from gridfolk.environment.series.series import Series
from gridfolk.environment.settings import DAY_S, HOUR_S, MINUTE_S
from gridfolk.environment.tariffs.settings import WEEKDAYS, TimeOfUse


@dataclass(frozen=True)
class PublishedPrice:
    """A price per kWh, and when it becomes known."""

    series: Series
    published: str
    from_file: bool = False


@dataclass(frozen=True)
class Charge:
    """One line of a bill. A site pays for what it imports, and is paid for what it exports."""

    kind: str
    basis: Literal["import", "export"]
    payee: str
    price: PublishedPrice


@dataclass(frozen=True)
class Tariff:
    charges: tuple[Charge, ...]
    standing_charge: float
    vat: float

    def prices(self, basis: str) -> list[PublishedPrice]:
        """Return the parts whose sum a site pays, or is paid, for one more kWh."""
        factor = 1.0 + self.vat if basis == "import" else 1.0
        return [
            PublishedPrice(charge.price.series.scaled(factor), charge.price.published)
            for charge in self.charges
            if charge.basis == basis
        ]


def time_of_use_series(settings: TimeOfUse, start_s: int, end_s: int, timezone: str) -> Series:
    """Return a time-of-use price at the coarsest step that shows all its changes."""
    ends_s = [end for period in settings.periods for end in (period.from_, period.to)]
    step_s = math.gcd(HOUR_S // 2, *ends_s)
    times = pd.to_datetime(np.arange(start_s, end_s, step_s), unit="s", utc=True)
    local = times.tz_convert(timezone).tz_localize(None)
    time_of_day_s = (local.hour * HOUR_S + local.minute * MINUTE_S).to_numpy()
    prices = np.full(len(local), settings.default)
    for period in settings.periods:
        length_s = (period.to - period.from_) % DAY_S or DAY_S
        since_s = (time_of_day_s - period.from_) % DAY_S
        began = local - pd.to_timedelta(since_s, unit="s")
        on_day = np.isin(began.day_of_week, [WEEKDAYS.index(day) for day in period.days])
        prices[(since_s < length_s) & on_day & np.isin(began.month, period.months)] = period.price
    return Series(start_s, step_s, prices[:, None], ("price",))
