"""What the chain cost each agent in each month, and the revenue that went through it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridfolk.agents.world import World
from gridfolk.environment.ledger import AGGREGATOR, BUYER, CHAIN, MILLIONTHS
from gridfolk.environment.markets.exchange import MARKET_LINES
from gridfolk.environment.series.series import Floats
from gridfolk.environment.sites.flows import EXPORT
from gridfolk.environment.state import Remembers, State
from gridfolk.environment.tables import Columns, Labels

GAS = "chain_gas"
"""The ledger's kind for fees."""
_EVENT_LINES = ("event_use", "event_standby", "event_penalty")
_TRANSACTIONS, _GAS = range(2)


class GasAccount(Remembers):
    """Whoever sends a transaction pays for it. A home pays for its heating's, too."""

    remembered = ("_sent", "_cost", "_months", "_ends_s")

    def __init__(self, world: World, price_of_gas: float, in_fleet: Sequence[bool]) -> None:
        self._world = world
        self._price = price_of_gas
        self._names = [*world.sites.names, AGGREGATOR, BUYER]
        self._index = {name: index for index, name in enumerate(self._names)}
        self._in_fleet = np.array([*in_fleet, False, False])
        self._sent = np.zeros((2, len(self._names)), np.int64)
        """Each payer's transactions and gas so far."""
        self._cost = np.zeros(len(self._names))
        self._months: dict[str, Floats] = {}
        """The running totals at the end of each month."""
        self._ends_s: list[int] = []
        if price_of_gas and world.chain.opened:
            world.ledger.open_tab(GAS, self._names, CHAIN, self._cost)

    def charge(self, transactions: Columns | None) -> None:
        if transactions is None:
            return
        senders, places = transactions["agent"].dictionary_encode(), self._world.network.places
        payers = [self._index[places.get(name, name)] for name in senders.dictionary.to_pylist()]
        sender = senders.indices.to_numpy()
        for row, weights in ((_TRANSACTIONS, None), (_GAS, transactions["gas"])):
            np.add.at(self._sent[row], payers, np.bincount(sender, weights).astype(np.int64))
        self._cost[:] = self._sent[_GAS] * self._price

    def close_day(self, day_s: int) -> None:
        """Take note of the totals if a month or the run is over. The ledger's day is closed."""
        world, clock = self._world, self._world.clock
        month = f"{clock.local(day_s):%Y-%m}"
        if not world.chain.opened or (clock.now_s < clock.end_s and f"{clock.now:%Y-%m}" == month):
            return
        paid = (world.ledger.paid(lines) for lines in (MARKET_LINES, _EVENT_LINES))
        earned = [[-each[name] * (name != BUYER) for name in self._names] for each in paid]
        exported_kwh = np.append(world.sites.meter.register_kwh[EXPORT], [0.0, 0.0])
        self._months[month] = np.vstack([self._sent, exported_kwh, earned])
        self._ends_s.append(clock.now_s)

    def tables(self) -> dict[str, Columns]:
        """Return `chain/gas`. The sites that take part share the aggregator's gas equally, and the
        fleet's members share the market's revenue by what each exported."""
        if not self._months:
            return {}
        totals = np.diff(np.array(list(self._months.values())), axis=0, prepend=0.0)
        transactions, gas, exported_kwh, market, events = totals.transpose(1, 0, 2)
        takes_part = self._in_fleet | transactions.any(axis=0)
        takes_part[-2:] = False
        shared_gas = gas[:, [self._index[AGGREGATOR]]] * takes_part / max(takes_part.sum(), 1)
        weights = exported_kwh * self._in_fleet
        weights[weights.sum(axis=1) <= 0] = self._in_fleet
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
        revenue = (events + weights * market.sum(axis=1, keepdims=True)) / MILLIONTHS
        shown = np.flatnonzero(takes_part | transactions.any(axis=0))
        figures = {
            "transactions": transactions.astype(np.int64),
            "gas": gas.astype(np.int64),
            "cost": gas * self._price,
            "shared_gas": shared_gas,
            "shared_cost": shared_gas * self._price,
            "revenue": revenue + 0.0,
        }
        columns = {
            "time": np.repeat(self._ends_s, len(shown)),
            "month": Labels(np.repeat(np.arange(len(totals)), len(shown)), list(self._months)),
            "agent": Labels(np.tile(shown, len(totals)), self._names),
            **{name: values[:, shown].ravel() for name, values in figures.items()},
        }
        return {"chain/gas": columns}

    def summary(self) -> State:
        """Return the totals. `cost` leaves out the buyer, who is an outsider."""
        ledger = self._world.ledger
        fees, earned = ledger.paid([GAS]), ledger.paid([*MARKET_LINES, *_EVENT_LINES])
        ours = self._names[:-1]
        return {
            "gas": int(self._sent[_GAS].sum()),
            "cost": sum(fees[name] for name in ours) / MILLIONTHS,
            "revenue": -sum(earned[name] for name in ours) / MILLIONTHS,
        }
