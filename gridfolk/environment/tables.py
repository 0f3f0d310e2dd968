"""The form in which parts of a model hand rows to the recorder."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray


class Labels(NamedTuple):
    """A column of text, as positions in a list of words. A negative position is no text."""

    positions: NDArray[Any]
    words: Sequence[str]


Columns = dict[str, Any]
"""Arrays or `Labels` by name. `period`, and names that end in `time`, are seconds since 1970."""
