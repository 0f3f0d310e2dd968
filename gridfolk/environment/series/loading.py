"""From a scenario's reference to a file to a series that covers the run, with no gaps."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridfolk.environment.series.series import Series
from gridfolk.environment.series.source import FileSource, Quantity, listed
from gridfolk.errors import InputError, suggest


@dataclass(frozen=True)
class Window:
    """The time that a run covers, and how far before and after it data are of use."""

    start_s: int
    end_s: int
    timezone: str
    history_s: int = 0
    lookahead_s: int = 0


@dataclass(frozen=True)
class Filled:
    """The values made up for one column by one method, within the run."""

    column: str
    intervals: int
    longest_s: int
    method: str


@dataclass(frozen=True)
class Loaded:
    """A series with no gaps, and what the user should know of how it came to be."""

    series: Series
    currency: str | None
    warnings: tuple[str, ...]
    filled: tuple[Filled, ...]
    aligned: str | None
    files: tuple[Path, ...]


@dataclass(frozen=True)
class Weather:
    """Those of ghi, dni, dhi, poa (W/m2), temp_c and wind_m_s that a file holds, and its place."""

    loaded: Loaded
    latitude: float | None
    longitude: float | None
    altitude_m: float | None
    tilt: float | None
    azimuth: float | None
    """Degrees clockwise from north, so 180 faces south."""


def load_series(
    source: FileSource,
    quantity: Quantity,
    window: Window,
    *,
    folder: Path,
    key: str,
    single: bool = False,
    home: bool = False,
) -> Loaded:
    """Return the series that `source` names, in mean kW or per kWh, covering `window`."""
    import pandas as pd

    path = folder / source.file
    if not path.is_file():
        raise InputError("there is no such file", f"correct {key}.file", path)
    frame = pd.read_csv(path, index_col=0)
    times = pd.to_datetime(frame.index, utc=True).as_unit("s").asi8
    step_s = int(times[1] - times[0])
    for name in listed(source.column):
        if name not in frame:
            raise InputError(f"there is no column {name!r}", suggest(name, frame), path)
    frame = frame[list(listed(source.column)) or frame.columns].interpolate(limit_direction="both")
    unit = (source.unit or frame.columns[0]).lower()
    money = re.search("aud|eur|gbp", unit)
    factor = 3600 / step_s if "kwh" in unit else 1.0
    if quantity == "price":
        factor = 0.001 if "mwh" in unit else 0.01 if re.search(r"p(_per_|/)", unit) else 1.0
    if times[0] > window.start_s or times[-1] + step_s < window.end_s:
        raise InputError("the data do not cover the run", "change time.start or time.days", path)
    keep = (times + step_s > window.start_s - window.history_s) & (
        times < window.end_s + window.lookahead_s
    )
    values = np.ascontiguousarray(frame.to_numpy(float)[keep] * factor)
    series = Series(int(times[keep][0]), step_s, values, tuple(frame.columns))
    return Loaded(series, money[0].upper() if money else None, (), (), None, (path,))


def load_weather(source: FileSource, window: Window, *, folder: Path, key: str) -> Weather:
    """Return the weather in an EPW, PVGIS or plain file, covering `window`."""
    raise NotImplementedError
