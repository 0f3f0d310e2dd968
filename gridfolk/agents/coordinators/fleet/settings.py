"""The fleet as a scenario gives it."""

from __future__ import annotations

from pydantic import Field

from gridfolk.environment.settings import DAY_S, Duration, Settings
from gridfolk.environment.tariffs.settings import Price

DEFAULT_REPORT_S = 300


class AggregatorSettings(Settings):
    """An aggregator. It pays its members' export tariff, and keeps what the market pays."""

    price: Price = Field(description="The wholesale price.")
    report_every: Duration | None = Field(
        None, description="How often each site reports to the contract. By default 5 minutes."
    )
    bid_price: float = Field(0.0, description="The lowest price at which it sells.")
    margin: float = Field(
        0.05, ge=0, lt=1, description="Share of the batteries' power that bids leave unused."
    )
    lookahead: Duration = Field(
        DAY_S, le=7 * DAY_S, description="How far plans look beyond the last day traded."
    )
    intraday_every: Duration | None = Field(
        None, description="How often it revises its bids within the day. By default, never."
    )
    private_wire: float = Field(
        0.48,
        ge=0,
        le=1,
        description="Share of the import price paid for energy from other members.",
    )
