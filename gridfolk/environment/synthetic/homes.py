"""Synthetic household load, minute by minute: standby, a fridge, and appliances switched on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridfolk.environment import chance
from gridfolk.environment.series.series import Floats, Series
from gridfolk.environment.settings import MINUTE_S
from gridfolk.environment.synthetic.weather import local_times

_MINUTES = 1440
_APPLIANCES = np.array(
    [
        # kW, minutes, uses a day, and the share of those near breakfast and in the evening
        (2.4, 3, 4.0, 0.35, 0.30),  # kettle
        (1.1, 4, 2.0, 0.30, 0.40),  # toaster, microwave
        (1.8, 35, 0.9, 0.05, 0.80),  # cooker
        (2.0, 25, 0.7, 0.25, 0.20),  # washing machine
        (1.2, 50, 0.5, 0.10, 0.65),  # dishwasher
        (2.2, 45, 0.25, 0.10, 0.40),  # dryer
        (0.12, 150, 4.5, 0.12, 0.60),  # lights, screens
        (0.5, 15, 2.5, 0.20, 0.30),  # all else
    ]
)
_BASE_SHARE = 0.27
"""Of a year's energy, the part that standby and the fridge use."""


def synthetic_load(
    names: Sequence[str],
    annual_kwh: Sequence[float],
    seed: int,
    span_s: tuple[int, int],
    step_s: int,
    timezone: str,
) -> Series:
    """Return each home's load. A home's day depends only on the seed, its name and the date.

    `annual_kwh` is the expected use of a typical home. Homes differ from it by about 30%.
    """
    local = local_times(np.arange(*span_s, MINUTE_S), timezone)
    dates, day_of = np.unique(local.normalize(), return_inverse=True)
    minute = day_of * _MINUTES + (local.hour * 60 + local.minute).to_numpy()
    days = dates.astype("datetime64[D]")
    values = np.empty((len(minute) * MINUTE_S // step_s, len(names)))
    for column, (name, kwh) in enumerate(zip(names, annual_kwh, strict=True)):
        habits = chance.stream(seed, name, "habits")
        mean_kw = kwh / 8760 * habits.lognormal(-0.5 * 0.3**2, 0.3)
        hours = habits.normal((7.3, 18.8), (0.6, 0.7))
        cycle = int(habits.integers(35, 70))
        power_kw = np.concatenate(
            [_day(chance.stream(seed, name, str(day)), day, mean_kw, hours, cycle) for day in days]
        )
        values[:, column] = power_kw[minute].reshape(len(values), -1).mean(axis=1)
    return Series(span_s[0], step_s, values, tuple(names))


def _day(
    rng: np.random.Generator, day: np.datetime64, mean_kw: float, hours: Floats, cycle: int
) -> Floats:
    power_kw, minutes, uses, at_breakfast, in_evening = _APPLIANCES.T
    rate = (1 - _BASE_SHARE) * mean_kw * _MINUTES / (power_kw * minutes * uses).sum()
    used = np.repeat(np.arange(len(uses)), rng.poisson(uses * rate))
    breakfast = hours[0] + (0.0 if np.is_busday(day) else 1.3)
    when, spread, size = rng.random(len(used)), rng.normal(size=len(used)), rng.random(len(used))
    hour = np.where(when < at_breakfast[used], breakfast + 0.7 * spread, 13.5 + 3.2 * spread)
    hour = np.where(when > 1 - in_evening[used], hours[1] + 1.4 * spread, hour)
    length = np.rint(minutes[used] * (0.5 + size)).astype(int)
    start = np.rint(hour * 60 - length / 3).astype(int) % _MINUTES

    switches = np.zeros(2 * _MINUTES)
    np.add.at(switches, start, power_kw[used])
    np.subtract.at(switches, start + length, power_kw[used])
    appliances_kw = np.maximum(np.cumsum(switches), 0.0).reshape(2, _MINUTES).sum(axis=0)
    fridge_on = (np.arange(_MINUTES) + rng.integers(cycle)) % cycle < cycle // 3
    base = 0.7 + 0.3 * fridge_on / fridge_on.mean()
    return np.asarray(appliances_kw + _BASE_SHARE * mean_kw * base)
