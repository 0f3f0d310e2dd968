"""Reasons: a code and numbers in the log, a sentence when someone reads it."""

from __future__ import annotations

import string
from dataclasses import dataclass
from typing import NamedTuple, SupportsFloat

NOTE = "note"
"""The one field of a reason that holds text. All others hold numbers."""


@dataclass(frozen=True)
class Reason:
    """Why something was done: a short code, and a sentence with `{fields}` to fill in.

    Call it with the numbers: `Reason("cheap", "Only {price:.2f} a kWh.")(price=0.04)`.
    """

    code: str
    text: str
    fields: tuple[str, ...] = ()
    """The order in which the numbers are stored. By default, their order in the text."""

    def __post_init__(self) -> None:
        named = [name for _, name, _, _ in string.Formatter().parse(self.text) if name is not None]
        if not all(name.isidentifier() for name in named):
            raise ValueError(f"the fields of reason {self.code!r} must be plain names")
        if not self.fields:
            numbers = tuple(name for name in dict.fromkeys(named) if name != NOTE)
            object.__setattr__(self, "fields", numbers)

    def __call__(self, note: str | None = None, **numbers: SupportsFloat) -> Explanation:
        if numbers.keys() != set(self.fields):
            raise TypeError(f"reason {self.code!r} takes the numbers {list(self.fields)}")
        return Explanation(self, tuple(float(numbers[name]) for name in self.fields), note)


class Explanation(NamedTuple):
    """A reason with its numbers."""

    reason: Reason
    values: tuple[float, ...] = ()
    note: str | None = None
