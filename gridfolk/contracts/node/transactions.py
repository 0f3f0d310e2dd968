"""Signed transactions, without the cost of eth_account."""

from __future__ import annotations

from typing import NamedTuple

from eth_hash.auto import keccak

from gridfolk.contracts.signatures import sign


class Fees(NamedTuple):
    """Wei for each unit of gas. A chain without a base fee has no tip, and charges `most`."""

    most: int
    tip: int | None


class Transaction(NamedTuple):
    key: bytes
    to: str  # empty to create a contract
    data: bytes
    gas: int
    value_wei: int = 0


def signed(transaction: Transaction, nonce: int, fees: Fees, chain_id: int) -> bytes:
    """Return the raw transaction of EIP-1559, or of EIP-155 where there is no tip."""
    key, to, data, gas, value_wei = transaction
    common = _items(fees.most, gas, bytes.fromhex(to[2:]), value_wei, data)
    if fees.tip is None:
        fields = _items(nonce) + common
        parity, r_and_s = _signature(key, _list(fields + _items(chain_id, 0, 0)))
        return _list(fields + _items(2 * chain_id + 35 + parity) + r_and_s)
    fields = _items(chain_id, nonce, fees.tip) + common + _list(b"")
    parity, r_and_s = _signature(key, b"\x02" + _list(fields))
    return b"\x02" + _list(fields + _items(parity) + r_and_s)


def _signature(key: bytes, message: bytes) -> tuple[int, bytes]:
    signature = sign(key, keccak(message))
    return signature[64] - 27, _items(signature[:32].lstrip(b"\0"), signature[32:64].lstrip(b"\0"))


def _items(*values: int | bytes) -> bytes:
    """Return the RLP of each value, one after another."""
    encoded = b""
    for value in values:
        item = _digits(value) if isinstance(value, int) else value
        encoded += item if len(item) == 1 and item[0] < 0x80 else _prefix(0x80, len(item)) + item
    return encoded


def _list(items: bytes) -> bytes:
    return _prefix(0xC0, len(items)) + items


def _prefix(base: int, length: int) -> bytes:
    if length <= 55:
        return bytes([base + length])
    return bytes([base + 55 + len(_digits(length))]) + _digits(length)


def _digits(number: int) -> bytes:
    return number.to_bytes((number.bit_length() + 7) // 8, "big")
