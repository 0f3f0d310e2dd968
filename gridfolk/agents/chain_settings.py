"""The chain as a scenario gives it: where it runs, and how slow, dear and unreliable it is."""

from __future__ import annotations

import re
from typing import Any, Literal, Self

from pydantic import Field, field_serializer, model_validator

from gridfolk.contracts.secrets import redact_url
from gridfolk.environment.messages.settings import Downtime
from gridfolk.environment.settings import DAY_S, Duration, Settings, wrong_key

_GWEI = 1e-9
_KEY = re.compile(r"\s*(0x)?[0-9a-f]{64}\s*", re.IGNORECASE)
_URL = re.compile(r"https?://\S+", re.IGNORECASE)


class ChainOutage(Downtime):
    """A time during which the chain makes no blocks, and nobody reaches a contract."""


class ChainSettings(Settings):
    """Where the contracts run, and [how the chain behaves](chain-experiments.md)."""

    backend: Literal["auto", "embedded", "none", "rpc"] = Field(
        "auto",
        description="`embedded` runs the bytecode on an EVM, `none` a Python model of it, and "
        "`rpc`, the default with `rpc_url`, uses a node. `auto` is `embedded` where pyrevm is "
        "installed.",
    )
    rpc_url: str | None = Field(
        None, repr=False, description="The node. A token in it is never stored or shown."
    )
    deployment: str | None = Field(
        None,
        min_length=1,
        description="The file that `gridfolk chain deploy` wrote. By default, fresh contracts.",
    )
    artifacts: str | None = Field(
        None, min_length=1, description="Changed contracts, as `gridfolk chain compile` built them."
    )
    key_env: str | None = Field(
        None, description="The environment variable that holds the key which pays on a node."
    )
    keystore: str | None = Field(None, min_length=1, description="A keystore file with that key.")
    allow_mainnet: bool = Field(False, description="Whether the node may be a main network's.")
    reports: Literal["single", "signed", "relayed"] = Field(
        "single",
        description="Each site sends its own transaction; or a relay sends batches, with each "
        "site's signature or without.",
    )
    block_time: Duration | None = Field(
        None,
        le=DAY_S,
        description="The time between blocks. By default none, or 12 s with a `block_gas_limit`.",
    )
    block_gas_limit: int | None = Field(
        None, ge=21_000, le=10**12, description="The gas in a block that the community can use."
    )
    gas_price_gwei: float = Field(0.0, ge=0, le=1e5, description="The price of a unit of gas.")
    coin_price: float = Field(
        0.0, ge=0, le=1e7, description="The price of the chain's coin, in the run's currency."
    )
    outages: tuple[ChainOutage, ...] = Field((), description="Times when the chain is down.")

    @property
    def price_of_gas(self) -> float:
        """What one unit costs in the run's currency."""
        return self.gas_price_gwei * _GWEI * self.coin_price

    @property
    def delays(self) -> bool:
        """Whether a transaction may have to wait."""
        return bool(self.block_time or self.block_gas_limit or self.outages)

    @property
    def traffic_matters(self) -> bool:
        """Whether the number and kind of transactions can change a run's figures."""
        return self.delays or self.price_of_gas > 0

    def for_comparison(self) -> Self:
        """Return the same contracts, delays and prices, on the fastest back end without a node."""
        return self.model_copy(
            update={
                **dict.fromkeys(("rpc_url", "deployment", "key_env", "keystore")),
                "backend": "embedded" if self.artifacts else "none",
                "reports": self.reports if self.traffic_matters or self.artifacts else "single",
            }
        )

    @field_serializer("rpc_url")
    def _without_token(self, url: str | None) -> str | None:
        return url and redact_url(url)

    @model_validator(mode="before")
    @classmethod
    def _keeps_secrets(cls, table: Any) -> Any:
        """Check the keys that may hold a secret, in words that never repeat it."""
        if not isinstance(table, dict):
            return table
        url, variable = table.get("rpc_url"), table.get("key_env")
        if url is not None and not (isinstance(url, str) and _URL.fullmatch(url)):
            fix = "give one that starts with http or https, and has no spaces"
            raise wrong_key("rpc_url", "this is not a node's URL", fix)
        for key in ("key_env", "keystore", "deployment", "artifacts"):
            if _KEY.fullmatch(str(table.get(key))):
                fix = "put the key in an environment variable, and give its name as key_env"
                raise wrong_key(key, "this looks like a private key", fix)
            if "://" in str(table.get(key)):
                raise wrong_key(key, "this looks like a URL", "give the node as rpc_url")
        if variable is not None and not (isinstance(variable, str) and variable.isidentifier()):
            fix = 'give only the name, such as "GRIDFOLK_KEY"'
            raise wrong_key("key_env", "this is not the name of an environment variable", fix)
        return table if url is None else {"backend": "rpc", **table}

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.backend == "rpc" and self.rpc_url is None:
            raise wrong_key("rpc_url", "the back end rpc has no node", "give the node's URL")
        if self.key_env and self.keystore:
            raise wrong_key("keystore", "key_env names a key already", "give only one of them")
        if self.backend == "none" and self.artifacts:
            problem = "the back end none runs a Python model, and not your contracts"
            raise wrong_key("artifacts", problem, 'set chain.backend = "embedded"')
        return self
