"""Streams a run's tables to disk in closed parts, and joins them when the run ends."""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gridfolk.environment.series.series import Floats
from gridfolk.environment.tables import Columns, Labels
from gridfolk.errors import InputError
from gridfolk.experiments.records import folder
from gridfolk.experiments.records.run import Run
from gridfolk.experiments.records.spreadsheets import write_csv

_ROW_GROUP = 100_000
_LABELS = pa.dictionary(pa.int32(), pa.string())


class _Scratch:
    """A temporary folder that lasts as long as something refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="gridfolk-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class Recorder:
    """Knows tables by their names and columns alone."""

    def __init__(
        self,
        out: str | PathLike[str] | None,
        metered: Mapping[str, tuple[Sequence[str], Sequence[str]]],
    ) -> None:
        """`metered` gives the sites and the columns of each table that is read every interval."""
        self._scratch = _Scratch() if out is None else None
        self.folder = self._scratch.path if self._scratch else Path(out or "")
        self.parts = self.folder / folder.PARTS
        self._metered = metered
        self._readings: list[tuple[int, Mapping[str, Floats]]] = []
        self._written: Counter[str] = Counter()
        if not folder.holds_no_run(self.folder):
            raise InputError("this holds a run already", "choose another folder", self.folder)
        try:
            self.parts.mkdir(parents=True)
        except OSError as error:
            problem = f"the folder cannot be made ({error.strerror})"
            raise InputError(problem, "choose another with --out", self.folder) from None

    @property
    def rows_held(self) -> int:
        return len(self._readings) * len(self._metered["meters"][0])

    def add_reading(self, time_s: int, reading: Mapping[str, Floats]) -> None:
        """Hold one interval: for each table, a row for each of its columns."""
        self._readings.append((time_s, reading))

    def write_readings(self) -> None:
        times_s = [time_s for time_s, _ in self._readings]
        for name, (sites, columns) in self._metered.items() if times_s else ():
            agents = Labels(np.tile(np.arange(len(sites), dtype=np.int32), len(times_s)), sites)
            values = np.hstack([reading[name] for _, reading in self._readings])
            labels = {"time": np.repeat(times_s, len(sites)), "agent": agents}
            self.write(name, labels | dict(zip(columns, values, strict=True)))
        self._readings = []

    def write(self, name: str, columns: Columns) -> None:
        """Add a part to a table. An empty part is written only if it is the first."""
        table = pa.table({title: _column(title, values) for title, values in columns.items()})
        if table.num_rows == 0 and self._written[name]:
            return
        path = self.parts / name / f"{self._written[name]:08d}.arrow"
        path.parent.mkdir(parents=True, exist_ok=True)
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.ipc.new_file(str(path), table.schema, options=options) as writer:
            writer.write_table(table)
        self._written[name] += 1

    def adopt_parts(self, checkpoint: Path) -> None:
        """Start from the parts that a checkpoint holds."""
        shutil.copytree(checkpoint / folder.PARTS, self.parts, dirs_exist_ok=True)
        tables = (path.parent.relative_to(self.parts) for path in self.parts.rglob("*.arrow"))
        self._written = Counter(table.as_posix() for table in tables)

    def write_manifest(self, manifest: dict[str, Any], complete: bool = False) -> None:
        head = {"format_version": folder.FORMAT_VERSION, "complete": complete}
        folder.write_json(self.folder / folder.MANIFEST, head | manifest)

    def stop(self, manifest: dict[str, Any]) -> None:
        """Join the parts of a run that cannot go on. It gets no summary, and stays incomplete."""
        self._join_all()
        self.write_manifest(manifest)
        shutil.rmtree(self.parts)

    def finish(self, summary: dict[str, Any], sites: pd.DataFrame, manifest: dict[str, Any]) -> Run:
        """Write the final files. The manifest says that the run is complete only after them."""
        self._join_all()
        for role, file in folder.SITE_TABLES.items():
            rows = sites[sites["role"] == role].drop(columns="role")
            if len(rows) or role == "home":
                write_csv(rows, self.folder / file)
        folder.write_json(self.folder / folder.SUMMARY, summary)
        self.write_manifest(manifest, complete=True)
        shutil.rmtree(self.parts)
        return Run(self.folder, keep_alive=self._scratch)

    def _join_all(self) -> None:
        for name in self._written:
            _join(sorted((self.parts / name).glob("*.arrow")), self.folder / f"{name}.parquet")


def _column(title: str, values: Any) -> Any:
    if isinstance(values, Labels):
        positions = np.asarray(values.positions, np.int32)
        indices = pa.array(positions, mask=positions < 0 if (positions < 0).any() else None)
        return pa.DictionaryArray.from_arrays(indices, pa.array(values.words, pa.string()))
    if title == "period" or title.endswith("time"):
        return pa.array(np.asarray(values, np.int64) * 1_000_000, pa.timestamp("us", "UTC"))
    return values


def _join(parts: Sequence[Path], path: Path) -> None:
    """Write parts as one Parquet file, in which labels read back as plain text."""
    path.parent.mkdir(parents=True, exist_ok=True)
    held: list[pa.Table] = []
    writer = None
    for part in parts:
        with pa.OSFile(str(part)) as file:
            held.append(pa.ipc.open_file(file).read_all())
        if writer is None:
            schema = held[0].schema
            text = [each.name for each in schema if each.type in (pa.string(), _LABELS)]
            writer = pq.ParquetWriter(
                path, schema, use_dictionary=text, compression="zstd", store_schema=False
            )
        if sum(map(len, held)) >= _ROW_GROUP or part == parts[-1]:
            writer.write_table(pa.concat_tables(held).unify_dictionaries())
            held = []
    if writer is not None:
        writer.close()
