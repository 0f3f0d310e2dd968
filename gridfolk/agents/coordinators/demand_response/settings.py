"""Demand response as a scenario gives it."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from gridfolk.environment.events import EventSettings, ProductSettings
from gridfolk.environment.settings import Settings, wrong_key


class DemandResponseSettings(Settings):
    """Events in which a grid operator pays the community to use less, or more."""

    events: tuple[EventSettings, ...] = Field((), description="Events, one by one.")
    events_file: str | None = Field(
        None, description="A table with a row for each event, and a column for each of its keys."
    )
    products: tuple[ProductSettings, ...] = Field((), description="Events called at random.")
    baseline: Literal["online", "recent-days"] = Field(
        "online", description="The baseline to which units commit, and against which they are paid."
    )
    pricing: Literal["uniform", "as-bid"] = Field(
        "uniform", description="Pay the event's price to all, or to each unit what it asked."
    )
    aggregator_share: float = Field(0.0, ge=0, lt=1, description="Of what each unit earns.")
    batteries: bool = Field(True, description="Whether batteries bid, beside heating and cooling.")
    dropout: float = Field(
        0.0, ge=0, le=1, description="Chance that a unit opts out, between a notice and its end."
    )

    @model_validator(mode="after")
    def _has_events(self) -> Self:
        if not (self.events or self.events_file or self.products):
            raise wrong_key("events", "there are no events", "add events, events_file or products")
        return self
