"""The two forecasters that see the future. Reports say so wherever one was used."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gridfolk.agents.forecasters.forecast import PRICE, Forecaster
from gridfolk.agents.forecasters.settings import NoisySettings
from gridfolk.environment import chance
from gridfolk.environment.series.knowledge import with_future
from gridfolk.environment.series.series import Floats, Ints, Series


class Perfect(Forecaster):
    ready = True

    def predict(self, edges_s: Ints) -> Floats:
        return with_future(self.history).mean_over(edges_s)

    predict_soon = predict


class Noisy(Forecaster):
    """Couraud et al., section VI.A. An interval's error is the same whenever it is asked for."""

    settings: NoisySettings
    ready = True

    def predict(self, edges_s: Ints) -> Floats:
        return self._blurred.mean_over(edges_s)

    @cached_property
    def _blurred(self) -> Series:
        truth = with_future(self.history)
        is_price = self.purpose == PRICE
        step_s = min(truth.step_s, 1800) if is_price else self.settings.step
        error = self.settings.price_error if is_price else self.settings.error
        blocks = np.arange(truth.start_s // step_s, -(-truth.end_s // step_s))
        edges_s = np.append(blocks, blocks[-1] + 1) * step_s
        means = truth.mean_over(np.clip(edges_s, truth.start_s, truth.end_s))
        keys = chance.keys(self.seed, truth.names, f"forecast {self.purpose}")
        draws = chance.uniform(keys[None, :], blocks[:, None])
        return Series(int(edges_s[0]), step_s, means * (1 + error * (2 * draws - 1)), truth.names)
