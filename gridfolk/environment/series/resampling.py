"""The one resampling kernel."""

from __future__ import annotations

import numpy as np
from numba import njit

from gridfolk.environment.series.series import Floats, Ints


@njit(cache=True)
def mean_over(values: Floats, start_s: int, step_s: int, edges_s: Ints) -> Floats:
    """Return the time-weighted mean of each column between consecutive edges.

    Overlaps are summed directly, not by differences of a running total: an interval inside one
    row then gets that row's value to the bit, and equal prices stay equal.
    """
    if edges_s[0] < start_s or edges_s[-1] > start_s + step_s * len(values):
        raise IndexError("the edges lie outside the series")
    means = np.zeros((len(edges_s) - 1, values.shape[1]))
    for interval in range(len(means)):
        begin, end = edges_s[interval] - start_s, edges_s[interval + 1] - start_s
        for row in range(begin // step_s, (end - 1) // step_s + 1):
            weight = (min(end, (row + 1) * step_s) - max(begin, row * step_s)) / (end - begin)
            for column in range(values.shape[1]):
                means[interval, column] += weight * values[row, column]
    return means
