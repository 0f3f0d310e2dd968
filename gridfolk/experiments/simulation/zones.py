"""Loads a group's heating or cooling: the weather, the set-points, and each unit's own figures."""

from __future__ import annotations

from collections.abc import Sequence

from gridfolk.environment.devices.hvac.settings import SetpointSchedule, SyntheticTemperature
from gridfolk.environment.devices.hvac.units import Zones, as_built
from gridfolk.environment.series.schedules import scheduled_series
from gridfolk.environment.series.series import Series
from gridfolk.environment.series.source import FileSource
from gridfolk.environment.synthetic import weather
from gridfolk.experiments.simulation.scenario import cadence_misfit
from gridfolk.experiments.simulation.site_series import Site
from gridfolk.experiments.simulation.sources import Sources

_WEATHER_STEP_S = 600


def load_zones(sources: Sources, sites: Sequence[Site], key: str) -> Zones | None:
    """Return the units of sites that share a controller, a weather and a schedule."""
    units = [(site.name, site.settings.hvac) for site in sites if site.settings.hvac]
    if not units:
        return None
    shared, zone = units[0][1], sources.window.timezone
    if misfit := cadence_misfit(getattr(shared.controller, "every", None), sources.step_s):
        raise sources.source.error(f"{key}.controller.every", *misfit)

    if isinstance(shared.outdoor, FileSource):
        outdoor = sources.temperature(shared.outdoor, f"{key}.outdoor")
    elif isinstance(shared.outdoor, SyntheticTemperature):
        times_s = sources.synthetic_times(f"{key}.outdoor", _WEATHER_STEP_S)
        temp_c = shared.outdoor.synthetic_mean + weather.temperature_swing(
            sources.seed, times_s, zone
        )
        outdoor = Series(int(times_s[0]), _WEATHER_STEP_S, temp_c[:, None], ("temp_c",))
    else:
        outdoor = sources.constant(shared.outdoor)

    if isinstance(shared.setpoint, SetpointSchedule):
        periods = [(period, period.temp_c) for period in shared.setpoint.periods]
        setpoint = scheduled_series(shared.setpoint.default, periods, sources.span_s, zone)
    else:
        setpoint = sources.constant(shared.setpoint)
    first_c = float(
        setpoint.values[(sources.window.start_s - setpoint.start_s) // setpoint.step_s, 0]
    )
    return Zones(
        tuple(as_built(each, sources.seed, name, first_c) for name, each in units),
        outdoor,
        setpoint,
    )
