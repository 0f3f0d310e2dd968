"""`Settlement.sol` in plain Python: an event, a unit's stake in it, and what that earns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

FULL_BPS = 10_000
WH_PER_KWH = 1000
OPEN, CLOSED, CANCELLED = 1, 2, 3


@dataclass(slots=True)
class FlexEvent:
    closes_s: int
    reports_end_s: int
    budget: int
    use_price: int
    standby_price: int
    penalty_price: int
    share_bps: int
    escrow: int
    end_s: int  # closes_s until activated
    start_s: int = 0  # zero until activated
    up: bool = False
    phase: int = OPEN
    awarded: int = 0  # what the awards pay if all is delivered


@dataclass(slots=True)
class Stake:
    offered_wh: int = 0
    offered_standby_wh: int = 0
    committed: bool = False
    baseline_wh: int = 0
    awarded_wh: int = 0
    price: int = 0
    standby_wh: int = 0
    reported: bool = False
    used_wh: int = 0
    settled: bool = False


class Outcome(NamedTuple):
    delivered_wh: int = 0
    use_payment: int = 0
    standby_payment: int = 0
    penalty: int = 0
    aggregator_share: int = 0

    @property
    def earned(self) -> int:
        """What leaves the escrow, for the unit and the aggregator together."""
        return self.use_payment + self.standby_payment - self.penalty


def worth(wh: int, price_per_kwh: int) -> int:
    return wh * price_per_kwh // WH_PER_KWH


def is_payable(flex: FlexEvent, stake: Stake) -> bool:
    return stake.reported or (flex.phase == CANCELLED and stake.standby_wh > 0)


def outcome(flex: FlexEvent, stake: Stake) -> Outcome:
    """Return what a stake earns. Without a reading, only standing by counts."""
    standby = worth(stake.standby_wh, flex.standby_price)
    delivered_wh = use = penalty = 0
    if stake.reported and stake.committed:
        rise_wh = stake.used_wh - stake.baseline_wh
        delivered_wh = max(0, rise_wh if flex.up else -rise_wh)
        paid_wh = min(delivered_wh, stake.awarded_wh)
        use = worth(paid_wh, stake.price)
        penalty = min(worth(stake.awarded_wh - paid_wh, flex.penalty_price), use + standby)
    share = (use + standby - penalty) * flex.share_bps // FULL_BPS
    return Outcome(delivered_wh, use, standby, penalty, share)
