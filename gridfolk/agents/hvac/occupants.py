"""Synthetic occupants and their votes: Williams et al., section 2.4.1, doi:10.3390/en13164191."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridfolk.agents.hvac.router_settings import OccupiedHours, RouterSettings
from gridfolk.environment import chance
from gridfolk.environment.series.clock import Clock
from gridfolk.environment.series.schedules import scheduled_series
from gridfolk.environment.series.series import Ints
from gridfolk.environment.settings import DAY_S

SCALE = np.arange(-2, 3)
WORDS = ("too warm", "warm", "okay", "cold", "too cold")
POLL_S = 600

_KEYS = ("days", "from", "to", "least", "most", "lowest_vote", "highest_vote")
_TIMETABLES = {
    "teaching": (  # Table 1 and eq. 3
        ("mon-fri", "09:00", "11:00", 10, 40, -1, 2),
        ("mon-fri", "11:00", "13:00", 5, 20, -1, 1),
        ("mon-fri", "13:00", "15:00", 15, 70, -2, 2),
        ("mon-fri", "15:00", "17:00", 3, 12, -2, 0),
        ("mon-fri", "17:00", "19:00", 7, 30, -1, 1),
    ),
    "home": (("mon-sun", "00:00", "24:00", 1, 4, -1, 1),),
}


class Poll(NamedTuple):
    """By zone. The vote is zero where it does not count."""

    present: Ints
    replies: Ints
    counts: np.ndarray
    vote: Ints


def tally(ballots: Ints, present: Ints, quorum: float) -> Poll:
    """Return the commonest vote of each zone, given how many chose each of `SCALE` (eqs 2, 4).

    The paper prints the mode of a sum, and the quorum as a product. Votes that tie are averaged,
    and rounded toward okay.
    """
    replies = ballots.sum(axis=1)
    counts = replies > quorum * present + 1e-9
    modes = ballots == ballots.max(axis=1, keepdims=True)
    vote = np.trunc(modes @ SCALE / modes.sum(axis=1)).astype(np.int64)
    return Poll(present, replies, counts, vote * counts)


class Occupants:
    """Every draw is fixed by the seed, the zone's name and the time, so there is no state."""

    def __init__(
        self, settings: RouterSettings, names: Sequence[str], seed: int, clock: Clock
    ) -> None:
        self._hours = settings.occupants or tuple(
            OccupiedHours.model_validate(dict(zip(_KEYS, row, strict=True)))
            for row in _TIMETABLES[settings.timetable]
        )
        self._quorum = settings.quorum
        self._clock = clock
        numbered = [(hours, n if hours.most else -1) for n, hours in enumerate(self._hours)]
        span_s = (clock.start_s, clock.end_s + 2 * DAY_S)
        self._timetable = scheduled_series(-1, numbered, span_s, clock.zone.key)
        self._keys = [chance.keys(seed, names, way) for way in ("occupants", "replies", "votes")]

    def expected(self, times_s: Ints) -> np.ndarray:
        """Return whether the timetable has anyone in at each time."""
        return self._period(times_s) >= 0

    def poll(self) -> Poll:
        """Return the latest vote. Occupants stay for a whole period, and vote every ten minutes."""
        now_s, (staying, replying, voting) = self._clock.now_s, self._keys
        period = int(self._period(np.array([now_s]))[0])
        ballots = np.zeros((len(staying), len(SCALE)), np.int64)
        if period < 0:
            return tally(ballots, ballots[:, 0], self._quorum)

        hours, number = self._hours[period], now_s // POLL_S
        visit = self._clock.now.toordinal() * len(self._hours) + period
        present = _whole(staying, visit, hours.least, hours.most)
        replies = _whole(replying, number, 0, present)
        seats = np.arange(hours.most)
        votes = _whole(
            voting[:, None], number * hours.most + seats, hours.lowest_vote, hours.highest_vote
        )
        replied = seats < replies[:, None]
        for column, vote in enumerate(SCALE):
            ballots[:, column] = (replied & (votes == vote)).sum(axis=1)
        return tally(ballots, present, self._quorum)

    def _period(self, times_s: Ints) -> Ints:
        table = self._timetable
        rows = np.minimum((times_s - table.start_s) // table.step_s, len(table.values) - 1)
        return table.values[rows, 0].astype(np.int64)


def _whole(keys: chance.Keys, counter: int | Ints, low: int, high: int | Ints) -> Ints:
    return low + (chance.uniform(keys, counter) * (high - low + 1)).astype(np.int64)
