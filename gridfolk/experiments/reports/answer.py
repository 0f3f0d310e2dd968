"""One question about a run, and its answer."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

Tone = Literal["good", "bad", "plain"]


@dataclass(frozen=True)
class Answer:
    topic: str
    question: str
    verdict: str
    tone: Tone
    lines: list[str]
    """The answer in figures, which stands without the verdict."""
    remarks: list[str] = field(default_factory=list)
    """What only the page has room for."""
