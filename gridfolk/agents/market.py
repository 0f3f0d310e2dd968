"""The agent that runs the wholesale market."""

from __future__ import annotations

import mesa
import numpy as np

from gridfolk.agents.world import World
from gridfolk.environment.ledger import AGGREGATOR, MARKET
from gridfolk.environment.log import Kind
from gridfolk.environment.markets.exchange import Exchange
from gridfolk.environment.messages.message import Message
from gridfolk.environment.reasons import Reason
from gridfolk.environment.state import Remembers, State

BIDS = "bids"
AWARDS = "awards"

CLEARED = Reason(
    "cleared",
    "Cleared {bids:.0f} bids for {bid_kwh:.1f} kWh, and awarded {awarded_kwh:.1f} kWh worth "
    "{worth:.2f}. It refused {refused:.0f}, and met {partial:.0f} in part.",
)


class Market(mesa.Agent, Remembers):
    """Holds each bid until its interval's price is published, then answers it."""

    remembered = ("_books",)

    def __init__(self, model: mesa.Model, world: World, exchange: Exchange) -> None:
        super().__init__(model)
        self.name = MARKET
        self._world = world
        self._exchange = exchange
        self._books: list[State] = []
        world.network.receivers[MARKET] = self._receive

    def step(self) -> None:
        network = self._world.network
        if not self._books or not (network.is_up(MARKET) and network.is_up(AGGREGATOR)):
            return
        priced = self._exchange.priced_intervals()
        for book in self._books:
            if book["first"] < priced:
                self._clear(book, min(priced - book["first"], len(book["kwh"])))
        self._books = [book for book in self._books if book["kwh"]]

    def _clear(self, book: State, count: int) -> None:
        exchange, clock = self._exchange, self._world.clock
        intervals = book["first"] + np.arange(count)
        bid_kwh = np.array(book["kwh"][:count])
        in_time = exchange.edges_s[intervals] >= clock.now_s  # an outage may have held it up
        award_kwh = exchange.clear(intervals, bid_kwh * in_time, book["price"], book["intraday"])
        answer = {"first": book["first"], "bid_kwh": bid_kwh.tolist(), "kwh": award_kwh.tolist()}
        book["first"], book["kwh"] = book["first"] + count, book["kwh"][count:]
        if bid_kwh.any():
            why = CLEARED(
                bids=np.count_nonzero(bid_kwh),
                bid_kwh=bid_kwh.sum(),
                awarded_kwh=award_kwh.sum(),
                worth=award_kwh @ exchange.price[intervals],
                refused=np.count_nonzero(bid_kwh[award_kwh == 0]),
                partial=np.count_nonzero(award_kwh[~np.isclose(award_kwh, bid_kwh)]),
            )
            self._world.log.add(MARKET, Kind.MARKET, why)
        self._world.network.send(MARKET, Message(AGGREGATOR, AWARDS, answer))

    def _receive(self, message: Message) -> None:
        if message.kind == BIDS and message.sender == AGGREGATOR:
            self._books.append(dict(message.body))
