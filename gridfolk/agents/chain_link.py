"""The run's one chain: opened when a contract needs it, and mined at the end of each step."""

from __future__ import annotations

from gridfolk.contracts.chain import Chain, open_chain
from gridfolk.environment.log import Kind, Log
from gridfolk.environment.reasons import Reason
from gridfolk.environment.series.clock import Clock
from gridfolk.environment.state import State
from gridfolk.environment.tables import Columns

REFUSED = Reason("refused", "The contract refused {note}.")


class ChainLink:
    def __init__(self, backend: str, clock: Clock, log: Log) -> None:
        self.blocks = 0
        """How many blocks the link has mined. Readers compare it with the last that they saw."""
        self.pending = False
        """Set by whoever sends a transaction."""
        self.opened: Chain | None = None
        self._backend = backend
        self._clock = clock
        self._log = log

    @property
    def transactions(self) -> int:
        return self.opened.transactions if self.opened else 0

    def open(self) -> Chain:
        if self.opened is None:
            self.opened = open_chain(self._backend)
        return self.opened

    def mine(self) -> None:
        """Mine what was sent as one block, and log what the contracts refused."""
        self.pending = False
        self.blocks += 1
        for refusal in self.open().mine(self._clock.now_s):
            why = REFUSED(f"its call of {refusal.function}: {refusal.error}")
            self._log.add(refusal.sender, Kind.CHAIN, why)

    def drain(self) -> dict[str, Columns]:
        """Return the transactions and events since the last call, by their tables' names."""
        tables = self.opened.drain() if self.opened else {}
        return {f"chain/{name}": columns for name, columns in tables.items()}

    def summary(self) -> State:
        chain = self.opened
        if chain is None:
            return {}
        counts = {"transactions": chain.transactions, "refused": chain.refused}
        return {"chain": {"backend": chain.backend, **counts}}

    def state(self) -> State:
        return {"blocks": self.blocks, "chain": self.opened.state() if self.opened else None}

    def restore(self, state: State) -> None:
        self.blocks = state["blocks"]
        if self.opened:
            self.opened.restore(state["chain"])
