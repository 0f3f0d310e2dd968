"""Signs again, for the node, each message that the run signed for a fresh test chain.

An EIP-712 signature covers the chain's id, the contract's address and the signer's, and any of
them may differ on a node. A signature that was wrong stays wrong.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gridfolk.contracts.abi import Entry, decode
from gridfolk.contracts.accounts import known_key_of
from gridfolk.contracts.demand_response_twin import readings_for
from gridfolk.contracts.engines.base import CHAIN_ID, Contract
from gridfolk.contracts.node.translation import Translation
from gridfolk.contracts.report_batches import SIGNATURE_BYTES, reports_for, unpack
from gridfolk.contracts.signatures import recover, sign


def resigned(
    translation: Translation, contract: Contract, function: Entry, calldata: bytes
) -> bytes:
    """Return `calldata` with the signatures that the node needs. Its addresses stay the run's."""
    resign = _SIGNED.get((contract.artifact.name, function.name))
    if resign is None:
        return calldata
    arguments = decode(function.kinds, calldata[4:])
    return function.encode(resign(translation, contract.address, *arguments))


def _again(translation: Translation, signature: bytes, digest: bytes, on_node: bytes) -> bytes:
    if digest == on_node:
        return signature
    signer = recover(digest, signature)
    key = known_key_of(bytes.fromhex(signer[2:])) if signer else None
    return sign(translation.key(key), on_node) if key else signature


def _reading(
    translation: Translation, contract: str, event: int, unit: str, used_wh: int, signature: bytes
) -> list[Any]:
    digest = readings_for(CHAIN_ID, contract).digest((event, unit, used_wh))
    readings = readings_for(translation.chain_id, translation.address(contract))
    on_node = readings.digest((event, translation.address(unit), used_wh))
    return [event, unit, used_wh, _again(translation, signature, digest, on_node)]


def _reports(
    translation: Translation, contract: str, sites: list[str], words: list[int], signatures: bytes
) -> list[Any]:
    if len(words) != len(sites) or len(signatures) != SIGNATURE_BYTES * len(sites):
        return [sites, words, signatures]  # for the contract to refuse
    ours = reports_for(CHAIN_ID, contract)
    theirs = reports_for(translation.chain_id, translation.address(contract))
    again = []
    for position, (site, report) in enumerate(zip(sites, map(unpack, words), strict=True)):
        signature = signatures[SIGNATURE_BYTES * position : SIGNATURE_BYTES * (position + 1)]
        on_node = theirs.digest((translation.address(site), *report))
        again.append(_again(translation, signature, ours.digest((site, *report)), on_node))
    return [sites, words, b"".join(again)]


_SIGNED: dict[tuple[str, str], Callable[..., list[Any]]] = {
    ("DemandResponse", "report"): _reading,
    ("ExportCoordinator", "reportSigned"): _reports,
}
