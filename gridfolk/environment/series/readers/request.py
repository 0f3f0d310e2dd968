"""What the reader is asked for, and how it words its answers to whoever asked."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from gridfolk.environment.series.source import FileSource, Quantity
from gridfolk.errors import InputError

ELECTRIC = ("load", "generation", "import", "export")


@dataclass
class Request:
    """One reading of a source. It gathers the warnings and notes that arise on the way."""

    source: FileSource
    key: str | None = None
    """The source's key in the scenario, or None on the command line."""
    quantity: Quantity | None = None
    """What the values must be, or None for all that the file holds."""
    timezone: str | None = None
    """The clock to assume where neither the file nor the source names one."""
    single: bool = False
    home: bool = False
    weather: bool = False
    file: str = ""
    """The file being read, as messages name it."""
    warnings: dict[str, list[str]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    """What was understood, by topic."""
    memo: dict[str, Any] = field(default_factory=dict)
    """The last result of a costly stage, since a folder's files mostly share their times."""

    def set(self, name: str, *examples: object) -> str:
        """Return the words that tell the user to set a key, to one of `examples` if given."""
        values = " or ".join(json.dumps(example, ensure_ascii=False) for example in examples)
        if self.key is not None:
            return f"set {self.key}.{name}" + (f" to {values}" if values else "")
        flag = f"--{name.replace('_', '-')}"
        if name == "cumulative":
            return "pass " + " or ".join(flag if yes else "--no-cumulative" for yes in examples)
        spelled = f"pass {flag} {values}".rstrip()
        return f"{spelled} (the key {name})" if "_" in name else spelled

    def error(self, problem: str, fix: str, place: str | None = None) -> InputError:
        """Return an error in the file being read."""
        return InputError(problem, fix, self.file, place)

    def warn(self, text: str) -> None:
        """Add a warning about the file being read."""
        files = self.warnings.setdefault(text, [])
        if self.file not in files[-1:]:
            files.append(self.file)

    def sentences(self) -> tuple[str, ...]:
        """Return the warnings, each naming its file."""
        return tuple(
            f"{files[0]}{f' and {len(files) - 1} more' if files[1:] else ''}: {text}."
            for text, files in self.warnings.items()
        )


def some(names: Iterable[str], most: int = 8) -> str:
    """Return the first few names, quoted, for a message."""
    unique = list(dict.fromkeys(names))
    more = f" and {len(unique) - most} more" if len(unique) > most else ""
    return ", ".join(quoted(name) for name in unique[:most]) + more


def quoted(text: str) -> str:
    """Return a cell's text, safe to print and of modest length."""
    return repr(text if len(text) <= 160 else f"{text[:157]}...")
