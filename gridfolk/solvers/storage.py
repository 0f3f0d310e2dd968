"""The battery's physics, shared by the plant and by every planner.

A step is the leak first, then the change that the power makes.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray


class Batteries(NamedTuple):
    """Ratings and rules, one entry a battery, in contiguous arrays that may be read-only."""

    capacity_kwh: NDArray[np.float64]
    min_kwh: NDArray[np.float64]
    max_kwh: NDArray[np.float64]
    power_kw: NDArray[np.float64]
    """Limit each way, at the AC side."""
    charge_efficiency: NDArray[np.float64]
    discharge_efficiency: NDArray[np.float64]
    self_discharge_per_h: NDArray[np.float64]
    """Share lost in an hour. It compounds: a step keeps `(1 - rate) ** step_h`."""
    grid_charging: NDArray[np.bool_]
    """Whether it may charge with more than the site's surplus."""
    battery_export: NDArray[np.bool_]
    """Whether it may discharge more than the site's deficit."""


@njit(cache=True)
def stored_change_kwh(
    power_kw: float, step_h: float, charge_efficiency: float, discharge_efficiency: float
) -> float:
    """Return the energy that the cells gain in one step, before any limit.

    `power_kw` is at the AC side, positive when charging.
    """
    if power_kw >= 0.0:
        return power_kw * step_h * charge_efficiency
    return power_kw * step_h / discharge_efficiency


@njit(cache=True)
def power_for_change_kw(
    change_kwh: float, step_h: float, charge_efficiency: float, discharge_efficiency: float
) -> float:
    """Return the AC power, positive when charging, at which the cells gain `change_kwh`."""
    if change_kwh >= 0.0:
        return change_kwh / (step_h * charge_efficiency)
    return change_kwh * discharge_efficiency / step_h


@njit(cache=True)
def after_leak_kwh(stored_kwh: float, min_kwh: float, keep: float) -> float:
    """Return what self-discharge leaves of `stored_kwh`, where a step keeps the share `keep`.

    Only the energy above the floor leaks, so an idle battery never sinks below it.
    """
    if stored_kwh <= min_kwh:
        return stored_kwh
    return stored_kwh - (stored_kwh - min_kwh) * (1.0 - keep)
