"""What agents send to each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Message:
    """Data for another agent. The body holds JSON values only, so that it can be saved."""

    to: str
    kind: str
    body: Mapping[str, Any] = field(default_factory=dict)
    sender: str = ""
    """The network fills this in."""
