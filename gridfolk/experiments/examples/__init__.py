"""The examples that ship with the package. Each is a folder with a `scenario.toml`."""

from __future__ import annotations

import shutil
import tomllib
from pathlib import Path

from gridfolk.errors import InputError, suggest

DEFAULT = "fleet"
_FOLDER = Path(__file__).parent


def list_examples() -> list[dict[str, str]]:
    """Return each example's name and what it is about, the default first."""
    files = sorted(_FOLDER.glob("*/scenario.toml"), key=lambda f: (f.parent.name != DEFAULT, f))
    return [
        {"name": file.parent.name, "about": tomllib.loads(file.read_text("utf-8"))["about"]}
        for file in files
    ]


def example_path(name: str) -> Path:
    """Return an example's scenario file."""
    names = [example["name"] for example in list_examples()]
    if name not in names:
        raise InputError(f"there is no example {name!r}", suggest(name, names), place="--example")
    return _FOLDER / name / "scenario.toml"


def write_example(name: str, folder: Path) -> Path:
    """Copy an example to a folder, overwriting nothing, and return its scenario file."""
    files = [file for file in example_path(name).parent.iterdir() if file.is_file()]
    for file in files:
        if (folder / file.name).exists():
            raise InputError("this exists already", "choose another folder", folder / file.name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
    except OSError as error:
        problem = f"it cannot be written to ({error.strerror})"
        raise InputError(problem, "choose another folder", folder) from None
    return folder / "scenario.toml"
