"""Signatures of EIP-712 typed data, without the cost of eth_account."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from eth_hash.auto import keccak

from gridfolk.contracts.abi import WORD, encode
from gridfolk.contracts.accounts import checksummed

CURVE_ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141
_DOMAIN = b"EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
_FIRST_V = 27


class TypedData:
    """Messages of one type, such as `Note(address to,int256 wh)`, for one deployed contract.

    The fields must be one-word values.
    """

    def __init__(self, struct: str, name: str, version: str, chain_id: int, contract: str) -> None:
        hashes = b"".join(map(keccak, (_DOMAIN, name.encode(), version.encode())))
        domain = keccak(hashes + encode(["uint256", "address"], [chain_id, contract]))
        self._prefix = b"\x19\x01" + domain
        self._type_hash = keccak(struct.encode())
        self._kinds = [field.split()[0] for field in struct.partition("(")[2].split(",")]

    def digest(self, values: Sequence[Any]) -> bytes:
        """Return the hash that is signed."""
        return keccak(self._prefix + keccak(self._type_hash + encode(self._kinds, values)))


def sign(key: bytes, digest: bytes) -> bytes:
    """Return r, s and v, which are the same every time (RFC 6979)."""
    signature = _signer(key)(digest)
    return signature[:-1] + bytes([_FIRST_V + signature[-1]])


def recover(digest: bytes, signature: bytes) -> str | None:
    """Return the signer's address, or None where OpenZeppelin's `ECDSA` finds a fault."""
    if len(signature) != 2 * WORD + 1 or signature[-1] not in (_FIRST_V, _FIRST_V + 1):
        return None
    r, s = int.from_bytes(signature[:WORD], "big"), int.from_bytes(signature[WORD:-1], "big")
    if not (0 < r < CURVE_ORDER and 0 < s <= CURVE_ORDER // 2):
        return None
    public_key = _recover_key(digest, signature[:-1] + bytes([signature[-1] - _FIRST_V]))
    return None if public_key is None else _address(public_key)


@cache
def _signer(key: bytes) -> Callable[[bytes], bytes]:
    try:
        import coincurve
    except ImportError:  # no wheel for this Python; eth-keys is slower to import and to run
        from eth_keys.datatypes import PrivateKey

        slow_key = PrivateKey(key)
        return lambda digest: slow_key.sign_msg_hash(digest).to_bytes()
    fast_key = coincurve.PrivateKey(key)
    return lambda digest: fast_key.sign_recoverable(digest, hasher=None)


def _recover_key(digest: bytes, signature: bytes) -> bytes | None:
    try:
        import coincurve
    except ImportError:
        from eth_keys.datatypes import Signature
        from eth_keys.exceptions import BadSignature

        try:
            return Signature(signature).recover_public_key_from_msg_hash(digest).to_bytes()
        except BadSignature:
            return None
    try:
        key = coincurve.PublicKey.from_signature_and_message(signature, digest, hasher=None)
    except ValueError:
        return None
    return key.format(compressed=False)[1:]


@cache
def _address(public_key: bytes) -> str:
    return checksummed(keccak(public_key)[-20:])
