"""The forecaster that expects each time of day to repeat."""

from __future__ import annotations

import numpy as np

from gridfolk.agents.forecasters.forecast import Forecaster
from gridfolk.environment.series.series import Floats, Ints
from gridfolk.environment.settings import DAY_S


class Persistence(Forecaster):
    """Looks back by whole days. Where the history is too short, the latest value holds."""

    def predict(self, edges_s: Ints) -> Floats:
        history = self.history
        days_back = -((history.end_s - edges_s[1:]) // DAY_S)
        seen = edges_s[:-1] - days_back * DAY_S >= history.start_s
        expected = np.empty((len(seen), len(history.names)))
        if not seen.all():
            expected[:] = self.latest()
        for days in range(days_back[0], days_back[-1] + 1):
            rows = np.flatnonzero(seen & (days_back == days))
            if len(rows):
                then_s = edges_s[rows[0] : rows[-1] + 2] - days * DAY_S
                expected[rows[0] : rows[-1] + 1] = history.mean_over(then_s)
        return expected
