"""Numbers as the cells of a table that can be sorted."""

from __future__ import annotations

import math

from gridfolk.experiments.reports import wording
from gridfolk.experiments.reports.blocks import Cell


def cell(value: float, decimals: int = 1) -> str | Cell:
    if math.isnan(value):
        return wording.UNKNOWN
    return Cell(wording.number(value, decimals), round(float(value), 4))
