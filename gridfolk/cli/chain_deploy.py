"""`gridfolk chain deploy`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from gridfolk.cli.terminal import printable, warn
from gridfolk.errors import InputError

_DEFAULT_FILE = Path("deployment.json")


def deploy(
    rpc_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A JSON-RPC node. By default, a chain in this process."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Where the addresses go. With a node, deployment.json by default."
        ),
    ] = None,
    scenario: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Take the start and the market interval from a scenario."
        ),
    ] = None,
    key_env: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The environment variable that holds the key that pays."),
    ] = None,
    keystore: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A keystore, whose password is in GRIDFOLK_KEYSTORE_PASSWORD."
        ),
    ] = None,
    artifacts: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Contracts from `gridfolk chain compile`.")
    ] = None,
    allow_mainnet: Annotated[
        bool, typer.Option("--allow-mainnet", help="Deploy even where gas costs real money.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Deploy the contracts to a test chain, and write their addresses for a scenario to name."""
    from gridfolk.contracts.node.deploy import deploy_in_process, deploy_to_node
    from gridfolk.contracts.node.deployment import check_writable

    if rpc_url is None and (key_env or keystore):
        raise InputError("a key is given, but no node to use it on", "add --rpc-url URL")
    times = _times(scenario) if scenario else {}
    if rpc_url is not None:
        out = out or _DEFAULT_FILE
    if out:
        check_writable(out)
    if rpc_url is None:
        deployment = deploy_in_process(artifacts, **times)
        warn("This test chain ends with the command. Give --rpc-url for contracts that last.")
    else:
        deployment = deploy_to_node(rpc_url, key_env, keystore, allow_mainnet, artifacts, **times)
    if out:
        deployment.write(out)

    if as_json:
        print(json.dumps({"chain_id": deployment.chain_id, "contracts": deployment.contracts}))
        return
    print(f"Deployed to {deployment.node or 'a test chain'}, chain id {deployment.chain_id}:")
    for name, address in deployment.contracts.items():
        print(f"  {name:<18} {address}")
    if out and deployment.node:
        print(printable(f"\nA scenario can name {out} as chain.deployment, for one run."))


def _times(path: Path) -> dict[str, int]:
    """Return the `origin_s` and `interval_s` with which a run of the scenario would deploy."""
    raise NotImplementedError
