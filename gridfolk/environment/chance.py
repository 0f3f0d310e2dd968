"""Random numbers keyed by seed, name and purpose, so that no agent's draws move another's."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gridfolk.environment.series.series import Floats, Ints

Keys = NDArray[np.uint64]


def stream(seed: int, name: str, purpose: str) -> np.random.Generator:
    """Return a generator of its own for one name and purpose."""
    return np.random.default_rng(_key(seed, name, purpose))


def keys(seed: int, names: Iterable[str], purpose: str) -> Keys:
    """Return one key for each name, to give to `uniform`."""
    return np.array([_key(seed, name, purpose) for name in names], dtype=np.uint64)


def uniform(keys: Keys, counter: int | Ints) -> Floats:
    """Return draw number `counter` of each key's stream, in [0, 1).

    This is SplitMix64 (Steele, Lea and Flood, doi:10.1145/2660193.2660195), whose draws can be
    taken in any order, so there is no state to save.
    """
    mixed = keys + np.atleast_1d(counter).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return ((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


def _key(seed: int, name: str, purpose: str) -> int:
    digest = hashlib.blake2b(f"{seed}\0{name}\0{purpose}".encode(), digest_size=8)
    return int.from_bytes(digest.digest(), "little")
