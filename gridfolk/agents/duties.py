"""Holds the sites' duties, and narrows their controllers' actions by rank."""

from __future__ import annotations

import math
from dataclasses import asdict

import numpy as np

from gridfolk.agents.duty import Duty
from gridfolk.environment.log import Kind, Log
from gridfolk.environment.reasons import Reason
from gridfolk.environment.series.clock import Clock
from gridfolk.environment.series.series import Floats, Ints
from gridfolk.environment.sites import flows as f
from gridfolk.environment.state import State

ACCEPTED = Reason(
    "duty-accepted",
    "Took a duty from {note}: net import from {min_import_kw:.2f} to {max_import_kw:.2f} kW, with "
    "{reserve_kwh:.2f} kWh held back, for {length_min:.0f} min, starting in {wait_min:.0f} min.",
)
OVERRIDDEN = Reason(
    "duty-overridden",
    "Overrode {note}: a higher rank keeps net import from {min_import_kw:.2f} to "
    "{max_import_kw:.2f} kW.",
)

MIN_KW, MAX_KW, RESERVE_KWH = range(3)


class Duties:
    """The duties of one group of sites. Their connection limits rank above every duty."""

    def __init__(self, names: tuple[str, ...], limits_kw: Floats, clock: Clock, log: Log) -> None:
        self._names = names
        self._unbound = np.vstack([limits_kw, np.zeros(len(names))])
        self._clock = clock
        self._log = log
        self._held: list[tuple[int, Duty]] = []
        self._overridden: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._held)

    def add(self, site: int, duty: Duty, sender: str) -> None:
        self._held.append((site, duty))
        self._held.sort(key=lambda held: held[1].rank)
        why = ACCEPTED(
            sender,
            min_import_kw=duty.min_import_kw,
            max_import_kw=duty.max_import_kw,
            reserve_kwh=duty.reserve_kwh,
            length_min=(duty.end_s - duty.start_s) / 60,
            wait_min=max(duty.start_s - self._clock.now_s, 0) / 60,
        )
        self._log.add(self._names[site], Kind.DUTY, why)

    def of(self, site: int) -> tuple[Duty, ...]:
        now_s = self._clock.now_s
        return tuple(duty for holder, duty in self._held if holder == site and duty.end_s > now_s)

    def next_change_s(self) -> float:
        """Return when a duty next starts or ends."""
        times = (time for _, duty in self._held for time in (duty.start_s, duty.end_s))
        return min((time for time in times if time > self._clock.now_s), default=math.inf)

    def bounds(self, edges_s: Ints) -> Floats:
        """Return the band and reserve that planners must respect, by interval and site.

        A duty binds every interval that it touches. With no duties there is one row for all.
        """
        if not self._held:
            return self._unbound[:, None, :]
        bounds = np.repeat(self._unbound[:, None, :], len(edges_s) - 1, axis=1)
        for site, duty in self._held:
            touched = (edges_s[:-1] < duty.end_s) & (edges_s[1:] > duty.start_s)
            low, high, reserve = bounds[:, touched, site]
            bounds[:, touched, site] = (
                np.clip(duty.min_import_kw, low, high),
                np.clip(duty.max_import_kw, low, high),
                np.maximum(reserve, duty.reserve_kwh),
            )
        return bounds

    def narrow(self, orders: Floats) -> None:
        """Narrow controllers' orders to the duties in force, and log what is overridden.

        The order of rank is: device limits and the connection, which the environment enforces;
        then duties by their rank; and last the controller's own wish.
        """
        now_s = self._clock.now_s
        self._held = [(site, duty) for site, duty in self._held if duty.end_s > now_s]
        low, high, reserve = self.bounds(np.array([now_s, now_s + 1]))[:, 0]
        in_force = [(site, duty) for site, duty in self._held if duty.start_s <= now_s]
        wishes = [
            (
                site,
                f"the duty for {duty.payer or 'another'}",
                duty.min_import_kw,
                duty.max_import_kw,
            )
            for site, duty in in_force
        ]
        for site in sorted({site for site, _ in in_force}):
            band = orders[f.MIN_IMPORT_KW : f.MAX_IMPORT_KW + 1, site]
            wishes.append((site, "its controller", band[0], band[1]))
            band[:] = np.clip(band, low[site], high[site])
            orders[f.RESERVE_KWH, site] = max(orders[f.RESERVE_KWH, site], reserve[site])
            cut_above_kw = min(orders[f.CURTAIL_ABOVE_KW, site], -low[site])
            orders[f.CURTAIL_ABOVE_KW, site] = max(cut_above_kw, -high[site])

        before, self._overridden = self._overridden, []
        for site, who, wished_low, wished_high in wishes:
            if wished_low > high[site] or wished_high < low[site]:
                self._overridden.append(f"{site} {who}")
                if self._overridden[-1] not in before:
                    why = OVERRIDDEN(who, min_import_kw=low[site], max_import_kw=high[site])
                    self._log.add(self._names[site], Kind.DUTY, why)

    def state(self) -> State:
        held = [[site, asdict(duty)] for site, duty in self._held]
        return {"held": held, "overridden": self._overridden}

    def restore(self, state: State) -> None:
        self._held = [(site, Duty(**duty)) for site, duty in state["held"]]
        self._overridden = state["overridden"]
