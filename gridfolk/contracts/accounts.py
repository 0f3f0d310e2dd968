"""Ethereum accounts, derived from agents' names."""

from __future__ import annotations

from functools import cache

from eth_hash.auto import keccak

ZERO_ADDRESS = "0x" + "0" * 40

_KNOWN_KEYS: dict[bytes, bytes] = {}


def key_of(name: str) -> bytes:
    """Return an agent's private key. Anyone can derive it: it must never hold real value."""
    return keccak(f"gridfolk account {name}".encode())


@cache
def account_of(name: str) -> str:
    """Return the address of the agent called `name`, the same in every run."""
    return _noted(key_of(name))


@cache
def meter_key_of(name: str) -> bytes:
    """Return the key with which an agent's meter signs. Anyone can derive it, too."""
    return keccak(f"gridfolk meter {name}".encode())


@cache
def meter_of(name: str) -> str:
    """Return the address of `meter_key_of(name)`."""
    return _noted(meter_key_of(name))


@cache
def address_of(key: bytes) -> str:
    """Return the address of a private key."""
    return checksummed(keccak(_curve_point(key))[-20:])


def known_key_of(address: bytes) -> bytes | None:
    """Return the key behind an address that `account_of` or `meter_of` has given."""
    return _KNOWN_KEYS.get(address)


def contract_address(deployer: str, nonce: int) -> str:
    """Return where the account `deployer` creates a contract with its transaction `nonce`."""
    digits = nonce.to_bytes((nonce.bit_length() + 7) // 8, "big")
    rlp_nonce = digits if 0 < nonce < 0x80 else bytes([0x80 + len(digits)]) + digits
    fields = bytes([0x80 + 20]) + bytes.fromhex(deployer[2:]) + rlp_nonce
    return checksummed(keccak(bytes([0xC0 + len(fields)]) + fields)[-20:])


@cache
def checksummed(address: bytes) -> str:
    """Return 20 bytes as text in the mixed case of EIP-55."""
    digits = address.hex()
    marks = keccak(digits.encode()).hex()
    pairs = zip(digits, marks, strict=False)
    return "0x" + "".join(digit.upper() if mark >= "8" else digit for digit, mark in pairs)


def _noted(key: bytes) -> str:
    address = address_of(key)
    _KNOWN_KEYS[bytes.fromhex(address[2:])] = key
    return address


def _curve_point(key: bytes) -> bytes:
    try:
        from coincurve import PublicKey
    except ImportError:  # no wheel for this Python; eth-keys is slower to import and to run
        from eth_keys.datatypes import PrivateKey

        return PrivateKey(key).public_key.to_bytes()
    return PublicKey.from_secret(key).format(compressed=False)[1:]
