"""Turns a run's addresses and interval numbers into a node's, and back.

A run always works with the addresses of a fresh test chain, so its tables are the same on every
back end and can be replayed anywhere. On a node, contracts land wherever the nonces put them,
agents' keys may come from the user's, and a contract deployed in advance counts its market
intervals from an earlier origin.
"""

from __future__ import annotations

import hmac
from collections.abc import Callable, Sequence

from gridfolk.contracts.abi import WORD, Entry, snake_case
from gridfolk.contracts.accounts import address_of, checksummed, known_key_of
from gridfolk.contracts.engines.base import Contract

_INTERVALS = {"interval", "first_interval", "current_interval"}
_PADDING = bytes(WORD - 20)


class Translation:
    def __init__(self, chain_id: int, secret: bytes | None) -> None:
        self.chain_id = chain_id
        self._secret = secret
        self._outward: dict[bytes, bytes] = {}
        self._inward: dict[bytes, bytes] = {}
        self._keys: dict[bytes, bytes] = {}
        self._skipped: dict[str, int] = {}

    def add_contract(self, address: str, on_node: str, skipped_intervals: int = 0) -> None:
        self._pair(address, on_node)
        self._skipped[address] = skipped_intervals

    def key(self, known_key: bytes) -> bytes:
        """Return the key that stands on the node for one that anyone can derive from a name."""
        if self._secret is None:
            return known_key
        if known_key not in self._keys:
            self._keys[known_key] = hmac.digest(self._secret, b"gridfolk " + known_key, "sha256")
            self._pair(address_of(known_key), address_of(self._keys[known_key]))
        return self._keys[known_key]

    def address(self, address: str) -> str:
        return checksummed(self._to_node(bytes.fromhex(address[2:])))

    def arguments(self, contract: Contract, function: Entry, words: bytes) -> bytes:
        """Return encoded arguments as the node must get them."""
        shift = self._skipped.get(contract.address, 0)
        return _shifted(_swapped(words, self._to_node), function.fields, shift)

    def result(self, contract: Contract, function: Entry, words: bytes) -> bytes:
        (output,) = function.outputs
        parts = output["components"] if output["type"] == "tuple" else []
        return self._back(contract, [snake_case(part["name"]) for part in parts], words)

    def refusal(self, contract: Contract, data: bytes) -> bytes:
        error = contract.errors.get(data[:4])
        return data[:4] + self._back(contract, error.fields, data[4:]) if error else data

    def log(
        self, contract: Contract, topics: list[bytes], data: bytes
    ) -> tuple[list[bytes], bytes]:
        names = []
        if self._skipped[contract.address]:
            for event in contract.artifact.events.values():
                if event.topic == topics[0]:  # its indexed fields come first
                    fields = zip(event.indexed, event.fields, strict=True)
                    names = [name for _, name in sorted(fields, key=lambda field: not field[0])]
        words = self._back(contract, names, b"".join(topics[1:]) + data)
        end = WORD * (len(topics) - 1)
        return [topics[0], *(words[at : at + WORD] for at in range(0, end, WORD))], words[end:]

    def _back(self, contract: Contract, fields: Sequence[str], words: bytes) -> bytes:
        if self._inward:
            words = _swapped(words, lambda address: self._inward.get(address, address))
        return _shifted(words, fields, -self._skipped.get(contract.address, 0))

    def _to_node(self, address: bytes) -> bytes:
        if self._secret is not None and (known_key := known_key_of(address)):
            self.key(known_key)
        return self._outward.get(address, address)

    def _pair(self, address: str, on_node: str) -> None:
        ours, theirs = bytes.fromhex(address[2:]), bytes.fromhex(on_node[2:])
        if ours != theirs:
            self._outward[ours], self._inward[theirs] = theirs, ours


def _swapped(words: bytes, swap: Callable[[bytes], bytes]) -> bytes:
    """Swap each word that could be an address. No amount equals a known one by chance."""
    each = (words[at : at + WORD] for at in range(0, len(words), WORD))
    return b"".join(_PADDING + swap(word[12:]) if word[:12] == _PADDING else word for word in each)


def _shifted(words: bytes, fields: Sequence[str], intervals: int) -> bytes:
    if not intervals:
        return words
    changed = bytearray(words)
    for position, field in enumerate(fields):
        if field in _INTERVALS:
            word = slice(WORD * position, WORD * (position + 1))
            number = (int.from_bytes(words[word], "big") + intervals) % (1 << 8 * WORD)
            changed[word] = number.to_bytes(WORD, "big")
    return bytes(changed)
