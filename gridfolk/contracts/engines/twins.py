"""The back end `none`: each contract's plain Python twin, and no EVM."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from gridfolk.contracts.abi import Entry, decode, encode, snake_case
from gridfolk.contracts.accounts import account_of
from gridfolk.contracts.engines.base import (
    CHAIN_ID,
    Batch,
    Contract,
    Events,
    Host,
    RevertError,
    Twin,
)


class TwinEngine:
    name = "twins"
    chain_id = CHAIN_ID

    def __init__(self) -> None:
        self._twins: dict[str, Twin] = {}
        self._number = 0
        self._time_s = 0
        # Flat, so that the garbage collector has no rows to visit: number, fields, number, ...
        self._logs: defaultdict[str, list[Any]] = defaultdict(list)

    def start_block(self, number: int, time_s: int) -> None:
        self._time_s = time_s

    def create(
        self, contract: Contract, sender: str, nonce: int, calldata: bytes, number: int
    ) -> None:
        artifact = contract.artifact
        arguments = decode(artifact.constructor.kinds, calldata[len(artifact.bytecode) :])
        self._number = number
        twin_at = self._twins.__getitem__
        host = Host(contract.address, self.chain_id, self._emit, lambda: self._time_s, twin_at)
        self._twins[contract.address] = contract.twin(host, account_of(sender), *arguments)

    def execute(self, batch: Batch, first_number: int) -> dict[int, str]:
        method = self._method(batch.contract, batch.function)
        errors = {}
        self._number = first_number
        for arguments in zip(map(account_of, batch.senders), *_arguments(batch), strict=True):
            try:
                method(*arguments)
            except RevertError as error:
                errors[self._number] = str(error)
            self._number += 1
        return errors

    def call(self, contract: Contract, function: Entry, arguments: Sequence[Any]) -> Any:
        as_received = decode(function.kinds, encode(function.kinds, arguments))
        return self._method(contract, function)(*as_received)

    def drain(self, events: Sequence[Entry]) -> list[Events]:
        return [_to_columns(event, self._logs.pop(event.name, [])) for event in events]

    def state(self) -> dict[str, Any]:
        return {address: twin.state() for address, twin in self._twins.items()}

    def restore(self, state: dict[str, Any]) -> None:
        for address, twin in self._twins.items():
            twin.restore(state[address])

    def _method(self, contract: Contract, function: Entry) -> Any:
        return getattr(self._twins[contract.address], snake_case(function.name))

    def _emit(self, event: str, fields: tuple[Any, ...]) -> None:
        log = self._logs[event]
        log.append(self._number)
        log.extend(fields)


def _arguments(batch: Batch) -> list[Sequence[Any]]:
    """Return one column for each argument, with the values that the EVM would see."""
    kinds = batch.function.kinds
    if batch.rows is not None:
        lowest = zip(kinds, batch.rows.min(axis=0).tolist(), strict=True)
        if all(kind == "int256" or (kind == "uint256" and low >= 0) for kind, low in lowest):
            return batch.rows.T.tolist()
    return list(zip(*(decode(kinds, calldata[4:]) for calldata in batch.calldata), strict=True))


def _to_columns(event: Entry, log: list[Any]) -> Events:
    width = 1 + len(event.fields)
    fields = {}
    for position, (field, kind) in enumerate(zip(event.fields, event.kinds, strict=True), 1):
        values = log[position::width]
        if kind == "address":
            fields[field] = pa.array(values, pa.string())
        else:
            fields[field] = np.fromiter(values, bool if kind == "bool" else np.int64, len(values))
    return Events(np.array(log[::width], np.int64), fields)
