"""Delimited text: its encoding, line ends and delimiter, read a block at a time."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain

import pyarrow as pa
import pyarrow.csv

from gridfolk.environment.series.readers import limits
from gridfolk.environment.series.readers.containers import Document
from gridfolk.environment.series.readers.request import Request
from gridfolk.environment.series.readers.table import Row, transposed

_BLOCK_BYTES = 1 << 22
_SNIFF_BYTES = 1 << 16
_NARROW = 32
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WRAPPED_LINE = re.compile(rb'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_SWALLOWED_ROW = re.compile(r"\n.*(\d:\d\d|\d[./-]\d+[./-]\d).*[,;\t]")


class TextSheet:
    """The rows of a CSV or TSV file."""

    delimiter: str | None

    def __init__(self, document: Document, request: Request) -> None:
        self._document = document
        self._request = request
        with document.open() as stream:
            start = stream.read(_SNIFF_BYTES)
        self._encoding = request.source.encoding or _encoding_of(start)
        self._only_block: bytes | None = None
        self._wrapped = False
        head = next(self._blocks(), b"")
        if _is_wrapped(head):
            self._wrapped, self._only_block = True, None
            head = next(self._blocks(), b"")
        text = head[: max(_SNIFF_BYTES, 8 * head.find(b"\n"))].decode(errors="ignore")
        if not head.strip():
            raise request.error("the file is empty", "export the data again")
        if "\0" in text.rstrip("\0") or re.match(
            r"\s*(<[?!]|<html|[{\[]\s*[{\"].*\":)", text, re.S
        ):
            raise request.error(
                "this is not a table in text, a workbook or Parquet",
                f"export the data as CSV; or, if it is text, {request.set('encoding')}",
            )
        self.delimiters = [request.source.delimiter] if request.source.delimiter else _ranked(text)
        """The delimiters that the text allows, the likeliest first."""
        self.delimiter = self.delimiters[0]
        request.notes["Encoding"] = self._encoding

    def _blocks(self) -> Iterator[bytes]:
        """Yield the text as UTF-8 with plain line ends, in blocks of whole lines."""
        if self._only_block is not None:
            yield self._only_block
            return
        document = self._document
        decoder = codecs.getincrementaldecoder(self._encoding)()
        native = self._encoding == "utf-8" and self._request.source.encoding is None
        rest, size = b"", 0
        with document.open() as stream:
            ahead = stream.read(_BLOCK_BYTES)
            while block := ahead:
                ahead = stream.read(_BLOCK_BYTES)
                is_first, size = size == 0, size + len(block)
                limits.check_unpacked(size, document.packed_size, document.label)
                if not native:
                    block = self._recoded(decoder, block, final=not ahead)
                block = rest + (block.removeprefix(codecs.BOM_UTF8) if is_first else block)
                cut = _last_line_end(block) if ahead else len(block)
                block, rest = block[:cut], block[cut:]
                limits.LINE_BYTES.check(len(rest), document.label)
                block = _as_utf8(block if ahead else block.rstrip(b"\0\x1a"))
                if b"\r" in block:
                    block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
                    block = block.replace(b"\r", b"\n")
                if self._wrapped:
                    block = _WRAPPED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), block)
                if is_first and not ahead:
                    self._only_block = block
                if block:
                    yield block

    def _recoded(self, decoder: codecs.IncrementalDecoder, block: bytes, final: bool) -> bytes:
        try:
            return decoder.decode(block, final).encode()
        except UnicodeError:
            raise self._request.error(
                f"the text is not valid {self._encoding}", self._request.set("encoding", "cp1252")
            ) from None

    def _parsed(self, lines: Iterator[str], first_line: int) -> Iterator[tuple[int, Row]]:
        reader = csv.reader(lines, delimiter=self.delimiter or ",", skipinitialspace=True)
        line = first_line
        try:
            for row in reader:
                limits.COLUMNS.check(len(row), self._document.label)
                after = first_line + reader.line_num
                if after > line + 1 and any(_SWALLOWED_ROW.search(cell[:2000]) for cell in row):
                    raise csv.Error
                yield line, row
                line = after
        except csv.Error:
            raise self._request.error(
                "a quotation mark is never closed, or a cell is far too long",
                "correct that line",
                f"line {line}",
            ) from None

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Yield each row with its line."""
        lines = chain.from_iterable(io.BytesIO(block) for block in self._blocks())
        return self._parsed(map(bytes.decode, lines), 1)

    def columns(self, first_line: int, width: int) -> list[pa.ChunkedArray]:
        """Return the cells from a line onwards, in at least `width` columns."""
        label = self._document.label
        # A long table repeats its times and names, so it takes far less memory as codes.
        as_codes = width <= _NARROW and self._only_block is None
        kind = pa.dictionary(pa.int32(), pa.string()) if as_codes else pa.string()
        chunks: list[list[pa.Array]] = []
        sizes: list[int] = []
        skip = first_line - 1
        for block in self._blocks():
            start = 0
            while skip and (end := block.find(b"\n", start)) >= 0:
                start, skip = end + 1, skip - 1
            if skip or start == len(block):
                continue
            block = block[start:]
            if not sizes and self._only_block is None:
                # Half the estimate, as the first rows may be shorter than the rest.
                limits.ROWS.check(block.count(b"\n") * self._document.size / len(block) / 2, label)
            arrays = self._even_block(block, width, kind)
            if arrays is None:
                arrays = self._ragged_block(block, width, first_line + sum(sizes))
                arrays = [array.dictionary_encode() if as_codes else array for array in arrays]
            chunks.append(arrays)
            sizes.append(len(arrays[0]))
            limits.ROWS.check(sum(sizes), label)
            limits.CELLS.check(sum(sizes) * max(map(len, chunks)), label)
        for arrays, size in zip(chunks, sizes, strict=True):
            if lacking := max(map(len, chunks)) - len(arrays):
                blank = pa.repeat("", size)
                arrays += [blank.dictionary_encode() if as_codes else blank] * lacking
        return [pa.chunked_array(parts, kind) for parts in zip(*chunks, strict=True)]

    def _even_block(self, block: bytes, width: int, kind: pa.DataType) -> list[pa.Array] | None:
        """Return a block's columns by Arrow's parser, which takes only rows of equal length."""
        if self.delimiter == " ":
            return None
        names = [str(i) for i in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(block) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, kind), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        if b'"' in block and len(table) != block.count(b"\n") + (not block.endswith(b"\n")):
            return None
        return [
            column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            for column in table.columns
        ]

    def _ragged_block(self, block: bytes, width: int, first_line: int) -> list[pa.Array]:
        rows: list[Row] = []
        for line, row in self._parsed(map(bytes.decode, io.BytesIO(block)), first_line):
            rows += [[]] * (line - first_line - len(rows))  # Keeps a row for each line.
            while len(row) > width and not row[-1].strip():
                row.pop()
            rows.append(row)
        limits.CELLS.check(len(rows) * max(map(len, rows)), self._document.label)
        return transposed(rows, width)


def _is_wrapped(head: bytes) -> bool:
    """Return whether each line is one quoted cell, as a sheet saves a CSV that it did not split."""
    lines = [line for line in head[:_SNIFF_BYTES].split(b"\n")[:-1] if line][:40]
    wrapped = [line for line in lines if _WRAPPED_LINE.fullmatch(line)]
    return 2 * sum(re.search(rb"\d.*[,;\t]", line[:200]) is not None for line in wrapped) > len(
        lines
    )


def _last_line_end(block: bytes) -> int:
    """Return where the last whole line ends, outside quotation marks if that can be had."""
    cut = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -2) + 1
    if b'"' in block and block.count(b'"', 0, cut) % 2:
        opening = block.rfind(b'"', 0, cut)
        if cut - opening < _SNIFF_BYTES:
            return block.rfind(b"\n", 0, opening) + 1 or cut
    return cut


def _as_utf8(block: bytes) -> bytes:
    """Return valid UTF-8, taking any line that is not as Windows-1252."""
    if block.isascii() or _is_utf8(block):
        return block
    return b"".join(
        line if _is_utf8(line) else line.decode("cp1252", "replace").encode()
        for line in block.splitlines(keepends=True)
    )


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _encoding_of(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > len(start[:2000]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    lines = start[: start.rfind(b"\n") + 1 or None]
    # Western words have an accent here and there; whole words of high bytes are another script.
    if not _is_utf8(lines[:-3]) and re.search(rb"[\x80-\xff]{5}", lines) and b"\0" not in lines:
        from charset_normalizer import from_bytes

        if (guess := from_bytes(lines).best()) is not None:
            return str(guess.encoding)
    return "utf-8"


def _ranked(text: str) -> list[str]:
    if stated := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        first = [stated[1]] if stated[1] in ",;\t|" else []
        return list(dict.fromkeys(first + _ranked(text[stated.end() :])))
    lines = re.sub(r'"[^"\n]*"', "", "\n".join(text.split("\n", 100)[:100])).split("\n")
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    # Commas come last, as they also occur in numbers and names.
    common = [mark for mark, count in counts.items() if count > 0.6 * max(counts.values())]
    rare = [mark for mark, count in counts.items() if count and mark not in common]
    return [*common, *rare, " "] if common else [",", " "]
