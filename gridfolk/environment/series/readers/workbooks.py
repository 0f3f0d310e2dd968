"""Spreadsheets and Parquet, whose cells have types, brought to the same form as text."""

from __future__ import annotations

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa

from gridfolk.environment.series.readers import limits
from gridfolk.environment.series.readers.containers import Document
from gridfolk.environment.series.readers.request import Request
from gridfolk.environment.series.readers.table import Column, Row, Table, transposed
from gridfolk.environment.series.readers.words import fold, tidy
from gridfolk.errors import InputError, suggest

_FIRST_DAY = dt.datetime(1899, 12, 31)


class WorkbookSheet:
    """The rows of one sheet."""

    delimiter: str | None = None

    def __init__(self, name: str, cells: list[list[Any]]) -> None:
        self.name = name
        self.cells = cells

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Yield each row with its number."""
        return enumerate(([cell_text(cell) for cell in row] for row in self.cells), 1)

    def columns(self, first_line: int, width: int) -> list[pa.ChunkedArray]:
        """Return the cells from a row onwards, in at least `width` columns."""
        rows = [[cell_text(cell) for cell in row] for row in self.cells[first_line - 1 :]]
        return [pa.chunked_array([column]) for column in transposed(rows, width)]


def cell_text(cell: Any) -> str:
    """Return a typed cell as text that can be read in only one way."""
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # With an exponent, the point cannot be taken for a thousands mark.
        text = repr(cell)
        return text if "e" in text or "n" in text else f"{text}e0"
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(_FIRST_DAY, cell) - _FIRST_DAY
    elif isinstance(cell, dt.date) and cell.year <= 1900:  # How a sheet holds 24:00.
        cell = dt.datetime.fromisoformat(cell.isoformat()) - _FIRST_DAY
    if isinstance(cell, dt.timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    if isinstance(cell, dt.datetime) and cell.year < 9999:
        return (cell + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return "" if cell is None else str(cell)


def workbook_sheets(document: Document, request: Request) -> list[WorkbookSheet]:
    """Return the sheet that the source names, or else all that are visible and hold cells."""
    import python_calamine as calamine

    content = document.whole(limits.WORKBOOK_BYTES)
    try:
        if zipfile.is_zipfile(content):
            _check_size(content, document)
        content.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(content)
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        if (wanted := request.source.sheet) is not None:
            names = [name for name in book.sheet_names if fold(name) == fold(wanted)][:1]
            if not names:
                fix = suggest(wanted, book.sheet_names)
                raise request.error(f"there is no sheet {wanted!r}", fix)
        cells = [book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names]
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine's Rust is not an Exception.
        raise request.error(
            f"the workbook is damaged or has a password ({error})", "save it again as xlsx or CSV"
        ) from None
    sheets = [WorkbookSheet(name, rows) for name, rows in zip(names, cells, strict=True) if rows]
    if not sheets:
        raise request.error("the workbook is empty", "export the data again")
    return sheets


def _check_size(content: IO[bytes], document: Document) -> None:
    """Refuse a sheet with far-flung cells, since calamine would allocate all between them."""
    with zipfile.ZipFile(content) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        limits.WORKBOOK_BYTES.check(size, document.label)
        limits.check_unpacked(size, document.packed_size, document.label)
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            height = width = 0
            with archive.open(name) as stream:
                while block := stream.read(1 << 22):
                    # Cells that hold only a format close themselves, and take no room.
                    for letters, row in re.findall(rb' r="([A-Z]{1,4})(\d{1,9})"[^>/]*>', block):
                        height = max(height, int(row))
                        width = max(width, _column_number(letters))
                    limits.SHEET_CELLS.check(height * width, document.label)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - 64
    return number


def parquet_table(document: Document, request: Request) -> Table:
    """Return a Parquet file's columns. Numbers stay numbers."""
    import pyarrow.parquet as pq

    content = document.path or document.whole(limits.BYTES)
    try:
        file = pq.ParquetFile(content, pre_buffer=False)
        meta = file.metadata
        limits.ROWS.check(meta.num_rows, document.label)
        limits.COLUMNS.check(meta.num_columns, document.label)
        limits.CELLS.check(meta.num_rows * meta.num_columns, document.label)
        size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        limits.BYTES.check(size, document.label)
        texts = [f.name for f in file.schema_arrow if f.type in (pa.string(), pa.large_string())]
        table = pq.ParquetFile(content, read_dictionary=texts, pre_buffer=False).read(
            use_threads=False
        )
    except (pa.ArrowException, OSError, ValueError) as error:
        raise request.error(f"the Parquet file is damaged ({error})", "write it again") from None
    if not len(table):
        raise request.error("the table has no rows", "export the data again")
    columns: list[Column] = []
    for name, cells in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(cells.type) or "binary" in str(cells.type):
            continue
        if pa.types.is_null(cells.type) or pa.types.is_boolean(cells.type):
            cells = cells.cast(pa.string())
        heading = "" if name.startswith("__index_level") else tidy(name)
        columns.append(Column(heading or f"column {len(columns) + 1}", cells, heading))
    return Table(columns)
