"""One published figure, beside ours."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Status = Literal["matches", "stand-in", "trend holds", "differs", "needs data"]


@dataclass(frozen=True)
class Row:
    name: str
    quantity: str
    published: float | None
    """None where the paper shows the value only in a plot."""
    obtained: float | None
    status: Status
    why: str
