"""Turns a run's log into sentences."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gridfolk.environment.log import Kind
from gridfolk.errors import InputError, suggest
from gridfolk.experiments.records.run import reading

if TYPE_CHECKING:
    from gridfolk.experiments.records.run import Run

KINDS = tuple(kind.name.lower() for kind in Kind)
_FIELD = re.compile(r"\{\{|\}\}|\{(\w+)(?:![rs])?(?::([^{}]*))?\}")
_PLAIN_FORMAT = re.compile(r"[+ ]?\d{0,2},?(\.\d{1,2})?[efg%]?")


def entries(
    run: Run, agent: str | None, start: str | None, end: str | None, kind: str | None
) -> Iterator[dict[str, Any]]:
    """Return the entries that match, in the order in which they were logged."""
    zone = ZoneInfo(run.manifest["scenario"]["time"]["timezone"])
    first, last = period_of(zone, start, end)
    agents = run.manifest["agents"]
    if agent is not None and agent not in agents:
        raise InputError(f"it has no agent {agent!r}", suggest(agent, agents), run.path, "--agent")
    if kind is not None and kind not in KINDS:
        raise InputError(f"no entry is of kind {kind!r}", suggest(kind, KINDS), place="--kind")
    return (
        _entry(row, run.manifest["reasons"], zone)
        for table in _tables(run, {"agent": agent, "kind": kind}, first, last)
        for batch in table.to_batches(4096)
        for row in batch.to_pylist()
    )


def period_of(
    zone: ZoneInfo, start: str | None, end: str | None
) -> tuple[dt.datetime | None, dt.datetime | None]:
    """Return the moments that `--from` and `--to` name."""
    first, last = _moment(start, zone, "--from"), _moment(end, zone, "--to")
    if first and last and last <= first:
        fix = "give a later --to, which is itself left out"
        raise InputError("the period is empty", fix, place="--to")
    return first, last


def standing_decision(run: Run, agent: str, start: str) -> dict[str, Any] | None:
    """Return an agent's last decision before `start`, which was still in force then."""
    zone = ZoneInfo(run.manifest["scenario"]["time"]["timezone"])
    wanted = {"agent": agent, "kind": "decision"}
    for table in _tables(run, wanted, None, _moment(start, zone, "--from"), backwards=True):
        if len(table):
            return _entry(table.slice(len(table) - 1).to_pylist()[0], run.manifest["reasons"], zone)
    return None


def metered_between(run: Run, agent: str, start: str, end: str) -> Iterator[str]:
    """Yield a sentence on what a site's meter counted in the intervals that start in a period."""
    zone = ZoneInfo(run.manifest["scenario"]["time"]["timezone"])
    period = (_moment(start, zone, "--from"), _moment(end, zone, "--to"))
    parts = [part for part in _tables(run, {"agent": agent}, *period, name="meters") if len(part)]
    if parts:
        rows = pa.concat_tables(parts)
        kwh = {name: pc.sum(rows[name]).as_py() for name in rows.column_names[2:]}
        yield (
            f"In that time {agent} used {kwh['load_kwh']:.2f} kWh, generated "
            f"{kwh['pv_kwh'] + kwh['other_generation_kwh']:.2f}, imported {kwh['import_kwh']:.2f} "
            f"and exported {kwh['export_kwh']:.2f}. It ended with "
            f"{rows['stored_kwh'][-1].as_py():.2f} kWh stored."
        )


def _tables(
    run: Run,
    wanted: Mapping[str, str | None],
    first: dt.datetime | None,
    last: dt.datetime | None,
    backwards: bool = False,
    name: str = "logs",
) -> Iterator[pa.Table]:
    with reading(run.path / f"{name}.parquet") as path, pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups)[:: -1 if backwards else 1]:
            times = file.metadata.row_group(group).column(0).statistics
            if times is None or (first and times.max < first) or (last and times.min >= last):
                continue
            table = file.read_row_group(group)
            tests: list[tuple[Any, str, Any]] = [(pc.equal, *pair) for pair in wanted.items()]
            tests += [(pc.greater_equal, "time", first), (pc.less, "time", last)]
            for test, column, value in tests:
                if value is not None:
                    table = table.filter(test(table[column], pa.scalar(value, table[column].type)))
            yield table


def _moment(text: str | None, zone: ZoneInfo, flag: str) -> dt.datetime | None:
    if text is None:
        return None
    try:
        moment = dt.datetime.fromisoformat(str(text).strip())
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(dt.UTC)
    except (ValueError, OverflowError):
        fix = 'write it as 2012-12-03 or "2012-12-03 16:30"'
        raise InputError(f"{text!r} is not a time", fix, place=flag) from None


def _entry(row: dict[str, Any], reasons: Mapping[str, Any], zone: ZoneInfo) -> dict[str, Any]:
    stored = (float(f"{value:.7g}") for name, value in row.items() if name.startswith("value_"))
    sentences: list[str] = []
    shown: dict[str, float] = {}
    for code in filter(None, (row["action"], row["reason"])):
        reason = reasons[code]
        values = dict(zip(reason["fields"], stored, strict=False))
        sentences.append(_fill(reason["text"], {"note": row["note"], **values}))
        shown |= {name: value for name, value in values.items() if math.isfinite(value)}
    return {
        "time": row["time"].astimezone(zone).isoformat(),
        **{name: row[name] for name in ("agent", "kind", "action", "reason")},
        "text": " ".join(sentences),
        "values": shown,
    }


def _fill(text: str, values: Mapping[str, Any]) -> str:
    """Fill in a stored sentence. Unlike `str.format`, this reaches into nothing."""

    def field(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0][0]
        value, spec = values.get(found[1], found[0]), found[2] or "g"
        if not isinstance(value, float):
            return str(value or "")
        filled = format(value, spec if _PLAIN_FORMAT.fullmatch(spec) else "g")
        return filled[1:] if re.fullmatch(r"-[0.]+%?", filled) else filled

    return _FIELD.sub(field, text)
