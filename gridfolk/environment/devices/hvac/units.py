"""A group's units as loaded: each one's own figures, and the series that they share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridfolk.environment import chance
from gridfolk.environment.devices.hvac.settings import ZoneSettings
from gridfolk.environment.series.combining import on_one_grid
from gridfolk.environment.series.series import Series


@dataclass(frozen=True)
class Zones:
    settings: tuple[ZoneSettings, ...]
    """With `spread` applied, and `initial_temp_c` filled in."""
    outdoor: Series
    setpoint: Series

    def steady_power_kw(self, names: Sequence[str]) -> Series:
        """Return the power that would hold each set-point, which sites plan with as a load."""
        outdoor, setpoint = on_one_grid([self.outdoor, self.setpoint])
        lacking_c = (setpoint.values - outdoor.values)[:, 0]
        columns = []
        for each in self.settings:
            heat_kw = each.loss_kw_per_k * lacking_c - each.gains_kw
            heat_kw *= 1 if each.mode == "heating" else -1
            columns.append(np.clip(heat_kw / each.cop, 0.0, each.power_kw))
        return replace(outdoor, values=np.column_stack(columns), names=tuple(names))


def as_built(settings: ZoneSettings, seed: int, name: str, setpoint_c: float) -> ZoneSettings:
    """Return one unit's own figures. A larger zone gets a larger unit."""
    size, slowness, place = chance.stream(seed, name, "zone").uniform(-1, 1, 3).tolist()
    scale = 1 + settings.spread * size
    start_c = settings.initial_temp_c
    return settings.model_copy(
        update={
            "power_kw": settings.power_kw * scale,
            "loss_kw_per_k": settings.loss_kw_per_k * scale,
            "time_constant": round(settings.time_constant * (1 + settings.spread * slowness)),
            "initial_temp_c": setpoint_c + place * settings.deadband_c
            if start_c is None
            else start_c,
        }
    )
