"""How the dispatcher and the units stay in step over a network that loses messages."""

from __future__ import annotations

import numpy as np

from gridfolk.environment.series.series import Ints
from gridfolk.environment.state import Remembers

CALL = "event-call"
"""To a unit: an event's stage and the unit's award. It answers each with an offer."""
OFFER = "event-offer"
TRANSACTION = "transaction"

PATIENCE = 4
"""How many unanswered tries are made at once. After that, one is made now and then."""
_RETRY_S = 300


class Retries(Remembers):
    """For each unit, whether something is unconfirmed, and when it may be sent again."""

    remembered = ("open", "tries", "_due_step")

    def __init__(self, round_trip_steps: Ints, step_s: int) -> None:
        self.open = np.zeros(len(round_trip_steps), bool)
        self.tries = np.zeros(len(round_trip_steps), np.int64)
        self._due_step = np.zeros(len(round_trip_steps), np.int64)
        self._round_trip = round_trip_steps
        self._pause = max(_RETRY_S // step_s, 1)

    def begin(self, units: Ints | int) -> None:
        self.open[units], self.tries[units], self._due_step[units] = True, 0, 0

    def due(self, step: int) -> Ints:
        return np.flatnonzero(self.open & (self._due_step <= step))

    def sent(self, units: Ints, step: int) -> None:
        self.tries[units] += 1
        tired = self.tries[units] > PATIENCE
        self._due_step[units] = step + self._round_trip[units] + self._pause * tired
