"""What another party asks of a site's devices."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from enum import IntEnum

from gridfolk.environment.messages.message import Message

DUTY = "duty"
"""The kind of the message that carries a duty."""


class Rank(IntEnum):
    """Who wins a conflict: the lower number. Device limits outrank them all."""

    GRID_PROTECTION = 1
    ISLAND = 2
    AWARDED_EVENT = 3
    FLEET_EXPORT = 4
    OWN_BILL = 5


@dataclass(frozen=True)
class Duty:
    """From `start_s` to `end_s` (seconds since 1970), keep the meter in a band and energy back."""

    start_s: int
    end_s: int
    min_import_kw: float = -math.inf
    max_import_kw: float = math.inf
    reserve_kwh: float = 0.0
    payer: str = ""
    rank: int = Rank.AWARDED_EVENT
    of_device: bool = False
    """Whether the band is on the device's own mean power, and not on the site's meter."""

    def __post_init__(self) -> None:
        band = self.min_import_kw <= self.max_import_kw
        finite = self.min_import_kw < math.inf and self.max_import_kw > -math.inf
        if not (self.start_s < self.end_s and band and finite and 0 <= self.reserve_kwh < math.inf):
            raise ValueError("a duty needs a window, a band and a reserve that are not empty")
        Rank(self.rank)

    def message(self, to: str) -> Message:
        """Return the message that gives this duty to a site."""
        return Message(to, DUTY, asdict(self))
