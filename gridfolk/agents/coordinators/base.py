"""What the model asks of a scheme that steers many sites."""

from __future__ import annotations

from gridfolk.environment.state import Remembers, State
from gridfolk.environment.tables import Columns


class Coordinator(Remembers):
    """A scheme overrides what it needs. With none, each site acts for itself."""

    def step(self) -> None:
        """Decide, before the sites do. This may hold several rounds of messages."""

    def after_meters(self) -> None:
        """Report and settle, once the meters are read and before the chain mines."""

    def compare_with(self, quiet: Coordinator) -> None:
        """Take note of the scheme that will stand in its place in the same run without events."""

    def tables(self) -> dict[str, Columns]:
        """Return the scheme's own tables, when the run ends."""
        return {}

    def summary(self) -> State:
        """Return the scheme's part of the run's summary."""
        return {}
