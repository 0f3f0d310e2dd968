"""The layout of a run folder, and the care that keeps one run from destroying another."""

from __future__ import annotations

import itertools
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridfolk.errors import InputError

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
SUMMARY = "summary.json"
REPORT = "report.html"
PARTS = "parts"
CONTRACTS = "chain/contracts"
SITE_TABLES = {"home": "homes.csv", "plant": "plants.csv", "hvac": "hvac.csv"}
_TABLES = (
    "meters.parquet",
    "logs.parquet",
    "ledger.parquet",
    "fleet.parquet",
    "chain",
    "devices",
    "events",
)
_OURS = (*_TABLES, *SITE_TABLES.values(), SUMMARY, REPORT, PARTS, MANIFEST)
_REPLACED = ".replaced"


def write_json(path: Path, value: Any) -> None:
    """Write strict JSON, so that a reader finds either the old file or the whole new one."""
    draft = path.with_suffix(".draft")
    text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False)
    draft.write_text(text + "\n", encoding="utf-8")
    draft.replace(path)


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return a folder's manifest, or None if it is not a run folder."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    is_ours = isinstance(manifest, dict) and {"format_version", "scenario"} <= manifest.keys()
    return manifest if is_ours else None


def check_format(index: dict[str, Any], path: Path) -> None:
    version = index.get("format_version")
    if version != FORMAT_VERSION:
        problem = f"its format is version {version}, and this Gridfolk knows {FORMAT_VERSION}"
        raise InputError(problem, "upgrade Gridfolk", path)


def check_free(folder: Path, force: bool) -> None:
    """Raise unless a run may be written to `folder`."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    if read_manifest(folder) is None:
        problem = "this exists and is not a run folder, so it is left as it is"
        raise InputError(problem, "choose a new or empty folder with --out", folder)
    if not force:
        fix = "choose another folder with --out, or replace the run with --force"
        raise InputError("this holds a run already", fix, folder)


@contextmanager
def replacing(folder: Path) -> Iterator[None]:
    """Set a folder's run aside, and put it back if the new one fails. Users' own files stay."""
    aside = folder / _REPLACED
    if read_manifest(folder) is None:
        yield
        return
    if aside.exists():  # a replacement was killed: what it set aside is the last whole run
        _remove_run(folder)
    else:
        aside.mkdir()
        _move_run(folder, aside)
    try:
        yield
    except BaseException:
        _remove_run(folder)
        _move_run(aside, folder)
        aside.rmdir()
        raise
    shutil.rmtree(aside)


def keep_stopped(folder: Path) -> Path:
    """Return where a stopped run's tables stay: beside `folder`, if an earlier run goes back in."""
    if not (folder / _REPLACED).exists():
        return folder
    name = f"{folder.resolve().name}-stopped"
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    target = next(path for path in map(folder.resolve().with_name, names) if not path.exists())
    target.mkdir()
    _move_run(folder, target)
    return target


def holds_no_run(folder: Path) -> bool:
    """Return whether a run could be written without touching any file that is there."""
    return not any((folder / name).exists() for name in _OURS)


def _move_run(source: Path, target: Path) -> None:
    for name in _OURS:
        if (source / name).exists():
            (source / name).rename(target / name)


def _remove_run(folder: Path) -> None:
    for path in (folder / name for name in _OURS):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
