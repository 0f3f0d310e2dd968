"""How large a file may be. Each limit lies well above a year of half hours for 1,000 homes."""

from __future__ import annotations

from dataclasses import dataclass

from gridfolk.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The most of something that the reader takes."""

    most: int
    what: str
    fix: str = "split the data into smaller files, and read those that the run needs"

    def check(self, count: float, file: str) -> None:
        """Refuse `file` if `count` is beyond the limit."""
        if count > self.most:
            raise InputError(
                f"this is beyond the limit of {self.most:,} {self.what}", self.fix, file
            )


BYTES = Limit(2_000_000_000, "bytes, unpacked")
PACKING = Limit(300, "unpacked bytes for each packed byte", "unpack the file, and check it")
PACKING_FROM_BYTES = 100_000_000
LINE_BYTES = Limit(4_000_000, "bytes in a line", "check that this is a table of readings")
ROWS = Limit(40_000_000, "rows")
COLUMNS = Limit(20_000, "columns or meters")
CELLS = Limit(250_000_000, "cells")
FILES = Limit(20_000, "files", "give a folder or a glob that holds only the readings")
WORKBOOK_BYTES = Limit(500_000_000, "bytes in a workbook, unpacked", "save the sheet as CSV")
SHEET_CELLS = Limit(20_000_000, "cells in a sheet", "delete stray cells, or save the sheet as CSV")
VALUES = Limit(
    150_000_000,
    "values (intervals from first to last, times series)",
    "look for a mistyped date, choose a longer step, or read fewer columns",
)
INTERVALS = Limit(
    40_000_000, "intervals from first to last", "look for a mistyped date, or choose a longer step"
)
UNTIMED_ROWS = Limit(50_000, "rows with numbers but no time", "write all times in one way")
RECORDS = Limit(100_000, "rows in a table of records", "check that this is the right file")


def check_unpacked(unpacked: int, packed: int, file: str) -> None:
    """Refuse a file that is too large, or that unpacks as no real readings do."""
    BYTES.check(unpacked, file)
    if unpacked > PACKING_FROM_BYTES:
        PACKING.check(unpacked / max(packed, 1), file)
