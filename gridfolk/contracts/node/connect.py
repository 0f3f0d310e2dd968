"""Opens a node for spending, once it is known which network it serves and who pays."""

from __future__ import annotations

from pathlib import Path

from gridfolk.contracts.node.connection import Connection
from gridfolk.contracts.node.keys import read_key
from gridfolk.contracts.node.wallet import Wallet
from gridfolk.errors import InputError

MAIN_NETWORKS = {
    1: "Ethereum",
    10: "OP",
    25: "Cronos",
    30: "Rootstock",
    56: "BNB Smart Chain",
    61: "Ethereum Classic",
    100: "Gnosis",
    130: "Unichain",
    137: "Polygon",
    146: "Sonic",
    246: "Energy Web Chain",
    250: "Fantom",
    324: "ZKsync Era",
    1101: "Polygon zkEVM",
    1284: "Moonbeam",
    5000: "Mantle",
    8453: "Base",
    42161: "Arbitrum One",
    42170: "Arbitrum Nova",
    42220: "Celo",
    43114: "Avalanche",
    59144: "Linea",
    81457: "Blast",
    534352: "Scroll",
}


def connect(
    rpc_url: str | None, key_env: str | None, keystore: Path | None, allow_mainnet: bool
) -> Wallet:
    """Return a wallet on the node, having sent no transaction."""
    if not rpc_url:
        problem = 'the back end "rpc" needs a node'
        raise InputError(problem, 'set it, such as "http://127.0.0.1:8545"', place="chain.rpc_url")
    key = read_key(key_env, keystore)
    connection = Connection(rpc_url)
    try:
        chain_id = int(connection.need("eth_chainId"), 16)
    except (TypeError, ValueError):
        raise connection.error("gives no chain id", "correct its URL") from None
    if network := MAIN_NETWORKS.get(chain_id):
        where = f"the node at {connection.shown} serves a main network, {network} (id {chain_id})"
        if not allow_mainnet:
            fix = "use a test network, or insist with --allow-mainnet or chain.allow_mainnet = true"
            raise InputError(f"{where}, where gas costs real money", fix)
        if key is None:
            problem = f"{where}, where anyone could empty the agents' public accounts"
            raise InputError(problem, _GIVE_A_KEY)
    if key is not None:
        return Wallet(connection, chain_id, key)
    unlocked = connection.ask("eth_accounts")
    if not isinstance(unlocked, list) or not unlocked:
        raise InputError(f"the node at {connection.shown} has no unlocked account", _GIVE_A_KEY)
    return Wallet(connection, chain_id, str(unlocked[0]))


_GIVE_A_KEY = "give a funded key with --key-env or --keystore (chain.key_env or chain.keystore)"
