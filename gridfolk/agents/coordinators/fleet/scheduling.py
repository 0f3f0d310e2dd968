"""Stages 1 and 2: schedules and bids for the aggregated battery (Couraud et al., section IV)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from gridfolk.agents.controllers import fleet_signal as s
from gridfolk.agents.controllers.fleet_rule import rule
from gridfolk.environment.series.series import Floats
from gridfolk.solvers.battery_dispatch import Outlook, plan_batteries
from gridfolk.solvers.power_range import power_range_kw
from gridfolk.solvers.storage import Batteries, after_leak_kwh, stored_change_kwh

_ZERO_KW = 1e-6


class Schedule(NamedTuple):
    """The three series that homes follow, with one entry for each interval of the outlook."""

    export_kwh: Floats
    target_soc: Floats
    steer: Floats
    solved: bool


def aggregate(batteries: Batteries) -> Batteries:
    """Return one battery that stands for all. A ban holds only if it holds for every one."""
    present = batteries.capacity_kwh > 0.0
    weights = batteries.capacity_kwh if present.any() else None
    sums = [np.array([field.sum()]) for field in batteries[:4]]
    means = [np.array([np.average(field, weights=weights)]) for field in batteries[4:7]]
    rights = [np.array([field[present].any()]) for field in batteries[7:]]
    return Batteries(*sums, *means, *rights)


def schedule(
    battery: Batteries, stored_kwh: float, outlook: Outlook, committed_kw: Floats
) -> Schedule:
    """Solve eq. 1, where the first intervals are traded already and must export `committed_kw`.

    There, further export has no price. With none traded this is stage 1; with all, stage 2.
    """
    traded = len(committed_kw)
    export_price = outlook.export_price.copy()
    export_price[:traded] = 0.0
    max_import_kw = np.broadcast_to(outlook.max_import_kw, outlook.load_kw.shape).copy()
    max_import_kw[:traded, 0] = np.where(committed_kw > 0, -committed_kw, max_import_kw[:traded, 0])
    outlook = outlook._replace(export_price=export_price, max_import_kw=max_import_kw)
    plan = plan_batteries(battery, np.array([stored_kwh]), outlook)

    import_kw, power_kw, stored = plan.import_kw[:, 0], plan.power_kw[:, 0], plan.stored_kwh[:, 0]
    usable_kwh = max(float(battery.max_kwh[0] - battery.min_kwh[0]), 1e-9)
    soc = np.clip((stored - battery.min_kwh[0]) / usable_kwh, 0.0, 1.0)
    # Eq. 4. A battery that is empty, full or flat out follows the load as well as it can.
    limit_kw = battery.power_kw[0] - _ZERO_KW
    spent = (power_kw <= -limit_kw) | ((soc <= 1e-9) & (power_kw <= _ZERO_KW))
    filled = (power_kw >= limit_kw) | ((soc >= 1 - 1e-9) & (power_kw >= -_ZERO_KW))
    steer = ((import_kw > _ZERO_KW) & ~spent) | ((import_kw < -_ZERO_KW) & ~filled)
    export_kwh = np.where(import_kw < -_ZERO_KW, -import_kw, 0.0) * outlook.step_h
    return Schedule(export_kwh, soc, steer.astype(float), bool(plan.solved[0]))


def smooth_bids(
    battery: Batteries,
    stored_kwh: float,
    outlook: Outlook,
    planned: Schedule,
    traded: int,
    margin: float,
    rounds: int,
) -> Floats:
    """Return the exports that real-time control achieves when it follows the plan (section IV.B).

    Where prices are equal the optimum is arbitrary, so a run of exports at one price is levelled
    first. The rule then runs on the forecast, `rounds` times an interval, with power held back.
    """
    selling = planned.export_kwh > 0.0
    price = outlook.export_price
    begins = np.append(True, (selling[1:] != selling[:-1]) | ~np.isclose(price[1:], price[:-1]))
    begins[: traded + 1] = True
    run = np.cumsum(begins) - 1
    level_kw = np.bincount(run, planned.export_kwh) / np.bincount(run, outlook.step_h)
    return _follow(
        battery._replace(power_kw=battery.power_kw * (1.0 - margin)),
        stored_kwh,
        (outlook.load_kw - outlook.generation_kw)[:, 0],
        outlook.step_h,
        float(outlook.min_import_kw[0, 0]),
        level_kw[run] * outlook.step_h,
        begins,
        planned.target_soc,
        planned.steer,
        rounds,
    )


@njit(cache=True)
def _follow(
    battery: Batteries,
    stored_kwh: float,
    residual_kw: Floats,
    hours: Floats,
    min_import_kw: float,
    wanted_kwh: Floats,
    begins_run: np.ndarray,
    target_soc: Floats,
    steer: Floats,
    rounds: int,
) -> Floats:
    """Return each interval's net export. What a run's interval misses passes to the next."""
    into, out_of = battery.charge_efficiency[0], battery.discharge_efficiency[0]
    exported_kwh = np.zeros(len(hours))
    signal = np.zeros(s.ROWS)
    power_kw = export_kw = owed_kwh = 0.0
    for interval in range(len(hours)):
        owed_kwh = wanted_kwh[interval] + (0.0 if begins_run[interval] else owed_kwh)
        signal[s.AWARDED_KWH] = max(owed_kwh, 0.0)
        signal[s.STEER], signal[s.TARGET_SOC] = steer[interval], target_soc[interval]
        step_h, residual = hours[interval] / rounds, residual_kw[interval]
        keep = (1.0 - battery.self_discharge_per_h[0]) ** step_h
        for steps in range(rounds, 0, -1):
            power_kw, low_kw, high_kw, reserve_kwh, _ = rule(
                battery,
                0,
                stored_kwh,
                power_kw,
                residual,
                export_kw,
                owed_kwh,
                signal,
                steps,
                step_h,
            )
            stored_kwh = after_leak_kwh(stored_kwh, battery.min_kwh[0], keep)
            least, most = power_range_kw(battery, 0, stored_kwh, reserve_kwh, residual, step_h)
            power_kw = min(max(power_kw, max(low_kw, min_import_kw) - residual), high_kw - residual)
            power_kw = min(max(power_kw, least), most)
            stored_kwh += stored_change_kwh(power_kw, step_h, into, out_of)
            export_kw = -max(residual + power_kw, min_import_kw)
            exported_kwh[interval] += export_kw * step_h
            owed_kwh -= export_kw * step_h
    return np.maximum(exported_kwh, 0.0)
