"""Weekly hours on the local clock: of a price, a set-point or a product."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from gridfolk.environment.series.series import Series
from gridfolk.environment.settings import DAY_S, HOUR_S, MINUTE_S, Settings, TimeOfDay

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


class Hours(Settings):
    """Hours that come back each week. They may run past midnight."""

    from_: TimeOfDay = Field(0, alias="from", description="Local start.")
    to: TimeOfDay = Field(DAY_S, description="Local end.")
    days: Annotated[tuple[str, ...], BeforeValidator(_weekdays)] = Field(
        WEEKDAYS, description='The days on which they start, such as "mon-fri".'
    )
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        tuple(range(1, 13)), description="The months in which they start, 1 to 12."
    )

    @property
    def length_s(self) -> int:
        return (self.to - self.from_) % DAY_S or DAY_S


def scheduled_series(
    default: float, periods: Sequence[tuple[Hours, float]], span_s: tuple[int, int], timezone: str
) -> Series:
    """Return a value by the clock, at the coarsest step that shows it. A later period wins."""
    import pandas as pd  # not at the top, so that checking a scenario does not wait for it

    step_s = math.gcd(
        HOUR_S // 2, *(end for hours, _ in periods for end in (hours.from_, hours.to))
    )
    times = pd.to_datetime(np.arange(*span_s, step_s), unit="s", utc=True)
    local = times.tz_convert(timezone).tz_localize(None)
    time_of_day_s = (local.hour * HOUR_S + local.minute * MINUTE_S).to_numpy()
    values = np.full(len(local), float(default))
    for hours, value in periods:
        since_s = (time_of_day_s - hours.from_) % DAY_S
        began = local - pd.to_timedelta(since_s, unit="s")
        on_day = np.isin(began.day_of_week, [WEEKDAYS.index(day) for day in hours.days])
        values[(since_s < hours.length_s) & on_day & np.isin(began.month, hours.months)] = value
    return Series(span_s[0], step_s, values[:, None], ("value",))
