"""An EVM's logs, gathered as they come and decoded a table at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from gridfolk.contracts.abi import WORD, Entry, to_int64
from gridfolk.contracts.accounts import checksummed
from gridfolk.contracts.engines.base import Events


class Logs:
    def __init__(self) -> None:
        # Flat, so that the garbage collector has no rows to visit: number, topics, data, ...
        self._by_topic: defaultdict[bytes, list[Any]] = defaultdict(list)

    def add(self, number: int, topics: list[bytes], data: bytes) -> None:
        """Keep a log of transaction `number`."""
        self._by_topic[topics[0]] += (number, *topics, data)

    def drain(self, events: Sequence[Entry]) -> list[Events]:
        """Return the decoded logs of each kind of event, and forget all."""
        drained = [_decode(event, self._by_topic[event.topic]) for event in events]
        self._by_topic.clear()
        return drained


def _decode(event: Entry, log: list[Any]) -> Events:
    in_topics = sum(event.indexed)
    width = 3 + in_topics
    numbers = np.array(log[::width], np.int64)
    data = np.frombuffer(b"".join(log[width - 1 :: width]), f"V{WORD}")
    in_data = len(event.fields) - in_topics
    topic_columns = (b"".join(log[2 + position :: width]) for position in range(in_topics))
    data_columns = (data[position::in_data].tobytes() for position in range(in_data))
    fields = {
        field: _column(kind, next(topic_columns if indexed else data_columns))
        for field, kind, indexed in zip(event.fields, event.kinds, event.indexed, strict=True)
    }
    return Events(numbers, fields)


def _column(kind: str, words: bytes) -> Any:
    if kind == "address":
        encoded = pa.array(np.frombuffer(words, f"S{WORD}"), pa.binary(WORD)).dictionary_encode()
        addresses = [checksummed(word[-20:]) for word in encoded.dictionary.to_pylist()]
        return pa.array(addresses, pa.string()).take(encoded.indices)
    values = to_int64(words)
    return values != 0 if kind == "bool" else values
