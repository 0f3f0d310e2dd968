"""A stored scenario as the dotted keys that `--set` takes."""

from __future__ import annotations

import json
from typing import Any


def dotted(table: Any, prefix: str = "") -> dict[str, Any]:
    """Return each value under its whole key, such as `homes.0.battery.power_kw`."""
    if isinstance(table, list) and all(isinstance(each, dict) for each in table):
        table = dict(enumerate(table))
    if not isinstance(table, dict):
        return {prefix: table}
    keys: dict[str, Any] = {}
    for key, value in table.items():
        keys |= dotted(value, f"{prefix}.{key}" if prefix else key)
    return keys


def spelled(value: Any) -> str:
    """Return a value as a reader would say it. None stands for a key that is not set."""
    if value is None:
        return "not set"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
