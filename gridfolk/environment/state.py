"""Saved state: JSON values and arrays, never pickle."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

State = dict[str, Any]


class Remembers:
    """Gives `state` and `restore` to a class that names the attributes which change in a run.

    An attribute is an array (restored in place, so views of it stay valid), a JSON value, or
    something with a `state` and a `restore` of its own.
    """

    remembered: ClassVar[tuple[str, ...]] = ()

    def state(self) -> State:
        values = {name: getattr(self, name) for name in self.remembered}
        return {
            name: value.state() if hasattr(value, "restore") else value
            for name, value in values.items()
        }

    def restore(self, state: State) -> None:
        for name in self.remembered:
            current = getattr(self, name)
            if hasattr(current, "restore"):
                current.restore(state[name])
            elif isinstance(current, np.ndarray):
                current[...] = state[name]
            else:
                setattr(self, name, state[name])


class Parts(dict[str, Any]):
    """Named things that each remember, saved and restored together."""

    def state(self) -> State:
        return {name: part.state() for name, part in self.items()}

    def restore(self, state: State) -> None:
        for name, part in self.items():
            part.restore(state[name])
