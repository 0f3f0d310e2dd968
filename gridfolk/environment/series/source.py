"""A scenario's reference to a data file, with a key for each thing that the reader infers."""

from __future__ import annotations

import codecs
import os
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from gridfolk.environment.settings import HOUR_S, Duration, Settings, Timezone

Quantity = Literal["load", "generation", "import", "export", "price", "temperature", "other"]
Align = Literal["same-hemisphere", "other-hemisphere"]
Fill = Literal["similar-days", "peers", "linear", "zero"]

EVERY_COLUMN = "*"


def _as_text(names: Any) -> Any:
    """Let a meter's number be written without quotes."""
    if isinstance(names, list | tuple):
        return tuple(_as_text(name) for name in names)
    return str(names) if type(names) is int else names


Names = Annotated[str | tuple[str, ...], BeforeValidator(_as_text)]


def listed(names: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """Return a key that takes one name or several as a tuple."""
    return (names,) if isinstance(names, str) else names or ()


class FileSource(Settings):
    """A series in a file. All keys but `file` are inferred where the file leaves no doubt."""

    file: str = Field(
        min_length=1, description="A file, a folder or a glob, relative to the scenario."
    )
    column: Names | None = Field(
        None,
        description='The column or meter to read, a list of them, or "*" for every column '
        "whatever its name. Default: every home.",
    )
    channel: Names | None = Field(
        None,
        description="What to read for every meter or file, such as its import register. "
        "The channels in a list are added up.",
    )
    unit: str | None = Field(
        None, description='The values\' unit, such as "kWh", "W", "EUR/MWh", "p/kWh" or "degC".'
    )
    timezone: Timezone | None = Field(
        None, description="The clock of times that have no UTC offset. Default: the run's."
    )
    align: Align | None = Field(
        None,
        description="Lay data from other dates on the run's, keeping season, weekday and local "
        'time of day. "other-hemisphere" shifts them by half a year.',
    )
    fill: Fill | None = Field(
        None,
        description='How to fill gaps longer than `max_gap`: "similar-days" copies the nearest '
        'day of the same weekday, "peers" scales the mean of the other columns, "linear" draws '
        'a line, "zero" writes 0. Default: such a gap stops the run.',
    )
    max_gap: Duration = Field(
        3 * HOUR_S, description="Gaps up to this long are filled with a straight line."
    )
    labels: Literal["start", "end"] | None = Field(
        None, description="Whether a time marks the start of its interval or the end."
    )
    cumulative: bool | None = Field(
        None, description="Whether the values are a counter's readings, which only grow."
    )
    step: Duration | None = Field(None, description="The interval to which readings are brought.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in dates such as 03/04/24."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    duplicates: Literal["first", "last", "sum"] | None = Field(
        None, description="What to keep where rows give different values for the same time."
    )
    time_column: Names | None = Field(
        None, description="The column that holds the time, or a list such as date and hour."
    )
    group_by: Names | None = Field(
        None,
        description="The columns that tell a long table's series apart: the meter's, then the "
        "channel's. An empty list makes all rows one series.",
    )
    header_row: int | None = Field(
        None, ge=0, description="The line that holds the columns' names, or 0 if none does."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook, or the file in a zip.")
    delimiter: str | None = Field(
        None, description='The character between cells, such as ";", or "tab".'
    )
    encoding: str | None = Field(None, description='The text\'s encoding, such as "cp1250".')

    @field_validator("file", mode="before")
    @classmethod
    def _path_as_text(cls, file: Any) -> Any:
        return os.fspath(file) if isinstance(file, os.PathLike) else file

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text is not None and text.lower() in ("tab", "\\t"):
            return "\t"
        if text is not None and (len(text) != 1 or not text.isascii() or text in '"\r\n\0'):
            raise ValueError(f'{text!r} cannot part cells; give one character, such as ";"')
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                codecs.lookup(name)
                "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f'{name!r} is not an encoding; give one such as "cp1252"') from None
        return name
