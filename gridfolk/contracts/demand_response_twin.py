"""`DemandResponse.sol` in plain Python: the back end `none`, and the contract's specification.

It makes the same checks in the same order. Unlike the contract, it adds up what is still payable
when an event ends, so agreement between the two also proves the contract's running sums.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import fields
from operator import attrgetter
from typing import Any

import numpy as np

from gridfolk.contracts.accounts import ZERO_ADDRESS
from gridfolk.contracts.engines.base import Host, revert
from gridfolk.contracts.payment_token_twin import PaymentTokenTwin
from gridfolk.contracts.roles_twin import AGGREGATOR, BUYER, KEEPER, RolesTwin
from gridfolk.contracts.settlement_twin import (
    CANCELLED,
    CLOSED,
    FULL_BPS,
    OPEN,
    FlexEvent,
    Outcome,
    Stake,
    is_payable,
    outcome,
    worth,
)
from gridfolk.contracts.signatures import TypedData, recover

MAX_TIME_S = 2**40 - 1
MAX_BATCH = 100
MAX_WH = 10**9
MAX_PRICE = 10**12
MAX_NUMBER = 2**63 - 1
SILENCE_S = 30 * 86_400

_event_values = attrgetter(*(field.name for field in fields(FlexEvent)))
_stake_values = attrgetter(*(field.name for field in fields(Stake)))


def readings_for(chain_id: int, contract: str) -> TypedData:
    """Return the type of message that meters sign for the contract at this address."""
    struct = "Reading(uint256 eventId,address unit,int256 usedWh)"
    return TypedData(struct, "Gridfolk DemandResponse", "1", chain_id, contract)


class DemandResponseTwin(RolesTwin):
    def __init__(
        self,
        host: Host,
        sender: str,
        token: str,
        aggregator: str,
        buyer: str,
        keeper: str,
        origin_s: int,
    ) -> None:
        if ZERO_ADDRESS in (token, aggregator, buyer, keeper):
            raise revert("ZeroAddress")
        if origin_s > MAX_TIME_S:
            raise revert("TimeOutOfRange", origin_s)

        super().__init__({AGGREGATOR: aggregator, BUYER: buyer, KEEPER: keeper})
        self._host = host
        self._emit = host.emit
        self._readings = readings_for(host.chain_id, host.address)
        self._token = token
        self._aggregator = aggregator
        self._buyer = buyer
        self._keeper = keeper
        self._clock_s = origin_s
        self._silent_since = 0
        self._meters: dict[str, str] = {}  # in order of admission
        self._enrolled: dict[str, bool] = {}  # False for a unit that has left
        self._owed: Counter[str] = Counter()
        self._events: dict[int, FlexEvent] = {}
        self._stakes: dict[int, dict[str, Stake]] = {}

    def token(self) -> str:
        return self._token

    def aggregator(self) -> str:
        return self._aggregator

    def buyer(self) -> str:
        return self._buyer

    def keeper(self) -> str:
        return self._keeper

    def clock_s(self) -> int:
        return self._clock_s

    def advance(self, sender: str, time_s: int) -> None:
        self._only(KEEPER, sender)
        if time_s > MAX_TIME_S:
            raise revert("TimeOutOfRange", time_s)
        if time_s < self._clock_s:
            raise revert("ClockBackwards", time_s, self._clock_s)

        if time_s > self._clock_s:
            self._silent_since = self._host.timestamp()
        self._clock_s = time_s
        self._emit("ClockSet", (time_s,))

    def admit(self, sender: str, units: list[str], meters: list[str]) -> None:
        self._only(AGGREGATOR, sender)
        if len(units) > MAX_BATCH:
            raise revert("BatchTooLong", len(units), MAX_BATCH)
        if len(units) != len(meters):
            raise revert("LengthsDiffer", len(units), len(meters))
        admitted: dict[str, str] = {}
        for unit, meter in zip(units, meters, strict=True):
            if ZERO_ADDRESS in (unit, meter):
                raise revert("ZeroAddress")
            if unit in self._meters or unit in admitted:
                raise revert("AlreadyAdmitted", unit)
            admitted[unit] = meter

        self._meters |= admitted
        for pair in admitted.items():
            self._emit("UnitAdmitted", pair)

    def enrol(self, sender: str) -> None:
        if sender not in self._meters:
            raise revert("NotAdmitted", sender)
        if self.is_enrolled(sender):
            raise revert("AlreadyEnrolled", sender)

        self._enrolled[sender] = True
        self._emit("UnitEnrolled", (sender,))

    def leave(self, sender: str) -> None:
        if not self.is_enrolled(sender):
            raise revert("NotEnrolled", sender)

        self._enrolled[sender] = False
        self._emit("UnitLeft", (sender,))

    def open(self, sender: str, event_id: int, *terms: int) -> None:
        closes_s, reports_end_s, budget, *prices, share_bps = terms
        self._only(BUYER, sender)
        if event_id > MAX_NUMBER:
            raise revert("EventIdOutOfRange", event_id)
        if event_id in self._events:
            raise revert("EventExists", event_id)
        if reports_end_s > MAX_TIME_S:
            raise revert("TimeOutOfRange", reports_end_s)
        if not self._clock_s < closes_s < reports_end_s:
            raise revert("DeadlinesOutOfOrder", self._clock_s, closes_s, reports_end_s)
        if budget > MAX_NUMBER or max(prices) > MAX_PRICE or share_bps > FULL_BPS:
            raise revert("TermsOutOfRange", event_id)
        # Here, not last as in the contract, because the token may still refuse.
        self._token_twin().transfer_from(self._host.address, sender, self._host.address, budget)

        use_price, standby_price, penalty_price = prices
        self._events[event_id] = FlexEvent(
            *(closes_s, reports_end_s, budget, use_price, standby_price, penalty_price, share_bps),
            escrow=budget,
            end_s=closes_s,
        )
        self._stakes[event_id] = {}
        self._silent_since = self._host.timestamp()
        self._emit("EventOpened", (event_id, *terms))

    def activate(self, sender: str, event_id: int, start_s: int, end_s: int, up: bool) -> None:
        self._only(BUYER, sender)
        flex = self._open_event(event_id)
        if flex.start_s:
            raise revert("AlreadyActivated", event_id)
        if not self._clock_s < start_s < end_s <= flex.closes_s:
            raise revert("WindowOutOfRange", start_s, end_s)

        flex.start_s, flex.end_s, flex.up = start_s, end_s, up
        self._emit("EventActivated", (event_id, start_s, end_s, up))

    def offer(self, sender: str, event_id: int, max_wh: int, standby_wh: int) -> None:
        flex = self._open_event(event_id)
        stake = self._enrolled_stake(event_id, sender)
        if self._clock_s >= flex.closes_s:
            raise revert("PeriodOver", event_id, flex.closes_s)
        if max(max_wh, standby_wh) > MAX_WH:
            raise revert("OfferOutOfRange", max_wh, standby_wh)

        stake.offered_wh, stake.offered_standby_wh = max_wh, standby_wh
        self._emit("Offered", (event_id, sender, max_wh, standby_wh))

    def commit(self, sender: str, event_id: int, baseline_wh: int) -> None:
        flex = self._open_event(event_id)
        stake = self._enrolled_stake(event_id, sender)
        if not flex.start_s:
            raise revert("NotActivated", event_id)
        if self._window_opened(flex):
            raise revert("WindowOpened", event_id, flex.start_s)
        if abs(baseline_wh) > MAX_WH:
            raise revert("EnergyOutOfRange", baseline_wh)

        stake.committed, stake.baseline_wh = True, baseline_wh
        self._emit("BaselineCommitted", (event_id, sender, baseline_wh))

    def award(
        self, sender: str, event_id: int, unit: str, wh: int, price: int, standby_wh: int
    ) -> None:
        self._only(AGGREGATOR, sender)
        flex = self._open_event(event_id)
        stake = self._joined_stake(event_id, unit)
        if self._clock_s >= flex.closes_s:
            raise revert("PeriodOver", event_id, flex.closes_s)
        if stake.reported:
            raise revert("AlreadyReported", event_id, unit)
        if (wh > stake.awarded_wh or standby_wh > stake.standby_wh) and not self.is_enrolled(unit):
            raise revert("NotEnrolled", unit)
        most_wh = max(stake.awarded_wh, stake.offered_wh)
        if wh > most_wh or standby_wh > max(stake.standby_wh, stake.offered_standby_wh):
            raise revert("BeyondOffer", event_id, unit, stake.offered_wh, stake.offered_standby_wh)
        if wh and not stake.committed:
            raise revert("NoBaseline", event_id, unit)
        if price > flex.use_price:
            raise revert("PriceTooHigh", price, flex.use_price)
        cheaper = price < stake.price and stake.awarded_wh > 0
        lowered = wh < stake.awarded_wh or standby_wh < stake.standby_wh or cheaper
        if lowered and self._window_opened(flex):
            raise revert("AwardLowered", event_id, unit)
        before = worth(stake.awarded_wh, stake.price) + worth(stake.standby_wh, flex.standby_price)
        awarded = flex.awarded - before + worth(wh, price) + worth(standby_wh, flex.standby_price)
        if awarded > flex.budget:
            raise revert("BudgetExceeded", event_id, awarded, flex.budget)

        flex.awarded = awarded
        stake.awarded_wh, stake.price, stake.standby_wh = wh, price, standby_wh
        self._emit("Awarded", (event_id, unit, wh, price, standby_wh))

    def report(self, sender: str, event_id: int, unit: str, used_wh: int, signature: bytes) -> None:
        flex = self._open_event(event_id)
        stake = self._joined_stake(event_id, unit)
        if self._clock_s < flex.end_s:
            raise revert("EarlyReading", event_id, flex.end_s)
        if self._clock_s >= flex.reports_end_s:
            raise revert("LateReading", event_id, flex.reports_end_s)
        if stake.reported:
            raise revert("AlreadyReported", event_id, unit)
        if abs(used_wh) > MAX_WH:
            raise revert("EnergyOutOfRange", used_wh)
        reading = (event_id, unit, used_wh)
        if recover(self._readings.digest(reading), signature) != self._meters[unit]:
            raise revert("BadSignature", event_id, unit)

        stake.reported, stake.used_wh = True, used_wh
        self._emit("ReadingSubmitted", reading)

    def settle(self, sender: str, event_id: int, unit: str) -> None:
        stake = self._stakes.get(event_id, {}).get(unit)
        if stake is None or not is_payable(self._events[event_id], stake):
            raise revert("NotReported", event_id, unit)
        if stake.settled:
            raise revert("AlreadySettled", event_id, unit)

        flex = self._events[event_id]
        result = outcome(flex, stake)
        stake.settled = True
        flex.escrow -= result.earned
        self._owed[unit] += result.earned - result.aggregator_share
        self._owed[self._aggregator] += result.aggregator_share
        basis = (stake.baseline_wh, stake.used_wh, stake.awarded_wh, stake.price, stake.standby_wh)
        self._emit("Settled", (event_id, unit, *basis, *result))

    def close(self, sender: str, event_id: int) -> None:
        flex = self._open_event(event_id)
        if self._clock_s < flex.reports_end_s:
            raise revert("ReportsOpen", event_id, flex.reports_end_s)

        self._emit("EventClosed", self._end(event_id, CLOSED))

    def cancel(self, sender: str, event_id: int) -> None:
        self._only(BUYER, sender)
        flex = self._open_event(event_id)
        if self._window_opened(flex):
            raise revert("WindowOpened", event_id, flex.start_s)
        if self._clock_s >= flex.closes_s:
            raise revert("PeriodOver", event_id, flex.closes_s)

        self._emit("EventCancelled", self._end(event_id, CANCELLED))

    def reclaim(self, sender: str, event_id: int) -> None:
        self._only(BUYER, sender)
        self._open_event(event_id)
        if self._host.timestamp() < self._silent_since + SILENCE_S:
            raise revert("KeeperNotSilent", self._silent_since + SILENCE_S)

        self._emit("EventClosed", self._end(event_id, CLOSED))

    def withdraw(self, sender: str) -> None:
        if amount := self._owed.pop(sender, 0):
            self._emit("Withdrawn", (sender, amount))
            self._token_twin().transfer(self._host.address, sender, amount)

    def is_enrolled(self, unit: str) -> bool:
        return self._enrolled.get(unit, False)

    def owed(self, payee: str) -> int:
        return self._owed[payee]

    def escrow(self, event_id: int) -> int:
        return self._events[event_id].escrow if event_id in self._events else 0

    def position(self, event_id: int, unit: str) -> tuple[Any, ...]:
        stake = self._stakes.get(event_id, {}).get(unit) or Stake()
        result = outcome(self._events[event_id], stake) if stake.settled else Outcome()
        return _stake_values(stake) + result

    def state(self) -> dict[str, Any]:
        index = {unit: number for number, unit in enumerate(self._meters)}
        stakes = [
            (event_id, index[unit], *_stake_values(stake))
            for event_id, by_unit in self._stakes.items()
            for unit, stake in by_unit.items()
        ]
        return {
            "clock_s": self._clock_s,
            "silent_since": self._silent_since,
            "roles": self._saved_roles(),
            "units": [[*pair, self._enrolled.get(pair[0])] for pair in self._meters.items()],
            "owed": dict(self._owed),
            "events": [[number, *_event_values(flex)] for number, flex in self._events.items()],
            "stakes": np.array(stakes, np.int64),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._clock_s, self._silent_since = state["clock_s"], state["silent_since"]
        self._meters = {unit: meter for unit, meter, _ in state["units"]}
        self._enrolled = {unit: now for unit, _, now in state["units"] if now is not None}
        self._restore_roles(state["roles"])
        self._owed = Counter(state["owed"])
        self._events = {event_id: FlexEvent(*values) for event_id, *values in state["events"]}
        self._stakes = {event_id: {} for event_id in self._events}
        units = list(self._meters)
        for event_id, index, *values in np.asarray(state["stakes"]).tolist():
            stake = self._stakes[event_id][units[index]] = Stake(*values)
            flags = (stake.committed, stake.reported, stake.settled)
            stake.committed, stake.reported, stake.settled = map(bool, flags)

    def _end(self, event_id: int, phase: int) -> tuple[int, int, int]:
        """Credit the buyer. Return the event's number, the refund, and what is still payable."""
        flex = self._events[event_id]
        flex.phase = phase
        unsettled = sum(
            outcome(flex, stake).earned
            for stake in self._stakes[event_id].values()
            if is_payable(flex, stake) and not stake.settled
        )
        refund, flex.escrow = flex.escrow - unsettled, unsettled
        self._owed[self._buyer] += refund
        return event_id, refund, unsettled

    def _open_event(self, event_id: int) -> FlexEvent:
        flex = self._events.get(event_id)
        if flex is None or flex.phase != OPEN:
            raise revert("EventNotOpen", event_id)
        return flex

    def _enrolled_stake(self, event_id: int, unit: str) -> Stake:
        if not self.is_enrolled(unit):
            raise revert("NotEnrolled", unit)
        return self._joined_stake(event_id, unit)

    def _joined_stake(self, event_id: int, unit: str) -> Stake:
        if unit not in self._enrolled:
            raise revert("NotEnrolled", unit)
        # An empty stake reads the same as none, so a later refusal need not remove it.
        return self._stakes[event_id].setdefault(unit, Stake())

    def _window_opened(self, flex: FlexEvent) -> bool:
        return 0 < flex.start_s <= self._clock_s

    def _token_twin(self) -> PaymentTokenTwin:
        return self._host.twin_at(self._token)
