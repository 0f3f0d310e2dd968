"""The file in which `gridfolk chain deploy` names its contracts, and whether they fit a run."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Annotated, Any

from eth_hash.auto import keccak
from pydantic import BaseModel, Field, ValidationError

from gridfolk.contracts.abi import Artifact
from gridfolk.errors import InputError

AGAIN = "deploy again with: gridfolk chain deploy --rpc-url URL --scenario FILE"

_Address = Annotated[str, Field(pattern=r"^0x[0-9a-fA-F]{40}$")]
_Hex = Annotated[str, Field(pattern=r"^0x([0-9a-fA-F]{2})*$")]


class Log(BaseModel):
    topics: list[_Hex]
    data: _Hex


class Creation(BaseModel):
    """How a contract came to be. A node that prunes its history forgets the receipt."""

    transaction: _Hex
    sender: _Address
    block: int = Field(ge=0)
    gas: int = Field(ge=0, lt=2**63)
    arguments: dict[str, int | str]
    bytecode_hash: _Hex
    code_hash: _Hex
    logs: list[Log]


class Deployment(BaseModel):
    chain_id: int
    contracts: dict[str, _Address]
    node: str | None = None
    """The node's URL without its credentials, or None for a chain within one process."""
    creations: dict[str, Creation] = {}

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(self.model_dump(), indent=2) + "\n", encoding="utf-8")


def read_deployment(path: Path, chain_id: int) -> Deployment:
    """Return a deployment that was made on the chain with this id."""
    if not path.is_file():
        raise InputError("there is no such deployment file", f"correct the path, or {AGAIN}", path)
    try:
        deployment = Deployment.model_validate_json(path.read_bytes())
    except ValidationError:
        deployment = None  # raised below: pydantic quotes the file, which may be a key
    if deployment is None:
        raise InputError("this is not a deployment file", AGAIN, path)
    if deployment.node is None:
        problem = "this file was not written by a deployment to a node"
        raise InputError(problem, f"{AGAIN} --out FILE", path)
    if deployment.chain_id != chain_id:
        problem = f"these contracts are on chain {deployment.chain_id}, not the node's {chain_id}"
        raise InputError(problem, f"correct chain.rpc_url, or {AGAIN}", path)
    return deployment


def check_writable(path: Path) -> None:
    """Fail before any gas is spent, if the addresses could not be kept."""
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError("this file cannot be written", "give --out a file in a folder", path)


def hash_of(code: bytes) -> str:
    return "0x" + keccak(code).hex()


def misfit(creation: Creation, artifact: Artifact, wanted: dict[str, Any]) -> str | None:
    """Say why a run that would deploy with the arguments `wanted` cannot use this contract."""
    given = creation.arguments
    if creation.bytecode_hash != hash_of(artifact.bytecode) or given.keys() != wanted.keys():
        return "was built from other sources than the run's (see chain.artifacts)"
    for name, value in wanted.items():
        if isinstance(value, str) and given[name] != value:
            return f"has {given[name]} as its {name}, not {value}, so another key deployed it"
        if name != "origin_s" and given[name] != value:
            return f"has {name} = {given[name]}, but the run needs {value}"
    if "origin_s" in wanted:
        origin_s = given["origin_s"]
        if not isinstance(origin_s, int) or wanted["origin_s"] < origin_s:
            return "has a clock that starts after the run does"
        if (wanted["origin_s"] - origin_s) % wanted.get("interval_s", 1):
            return "has no market interval that begins when the run does"
    return None
