"""From a path to the documents behind it: files in a folder, a glob, a zip or a gzip."""

from __future__ import annotations

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any, Literal

from gridfolk.environment.series.readers import limits
from gridfolk.environment.series.readers.request import Request
from gridfolk.errors import InputError, suggest

_ENDINGS = re.compile(
    r"(\.(csv|tsv|txt|dat|nem12|epw|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zip))+$", re.IGNORECASE
)
_PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FOREIGN = {b"%PDF": "a PDF", b"\x89PNG": "a picture", b"7z\xbc": "a 7z archive", b"Rar!": "a RAR"}
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, lzma.LZMAError, RuntimeError)


@dataclass(frozen=True)
class Document:
    """One table's worth of bytes."""

    label: str
    stem: str
    kind: Literal["text", "workbook", "parquet"]
    size: int
    """The unpacked bytes, as far as the container tells."""
    packed_size: int
    opener: Callable[[], IO[bytes]]
    path: Path | None = None
    """The file, if it is not packed."""

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the unpacked bytes."""
        with _reported(self.label), self.opener() as stream:
            yield stream

    def whole(self, limit: limits.Limit) -> IO[bytes]:
        """Return the bytes in memory, for formats that are not read from start to end."""
        limit.check(self.size, self.label)
        content = io.BytesIO()
        with self.open() as stream:
            while block := stream.read(1 << 24):
                content.write(block)
                limit.check(content.tell(), self.label)
                limits.check_unpacked(content.tell(), self.packed_size, self.label)
        content.seek(0)
        return content


@contextmanager
def _reported(label: str) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise InputError(
            "the file may not be read", "close it in other programs, or change its rights", label
        ) from None
    except _DAMAGE as error:
        raise InputError(
            f"the file is damaged or locked ({error})", "download or save it again", label
        ) from None


def _is_data(name: str) -> bool:
    base = name.replace("\\", "/").rsplit("/", 1)[-1]
    hidden = base.startswith((".", "~$")) or "__MACOSX" in name
    return (
        not hidden
        and not re.match(r"(?i)read_?me|licen[cs]e", base)
        and bool(_ENDINGS.search(base))
    )


def stem_of(name: str) -> str:
    """Return a file's name without its folder and endings."""
    return _ENDINGS.sub("", name.replace("\\", "/").rsplit("/", 1)[-1])


def find_files(request: Request, folder: Path) -> list[Path]:
    """Return the files that the source's `file` names."""
    name = os.path.expanduser(request.source.file)  # noqa: PTH111 (never raises, unlike Path's)
    if "\0" in name:
        raise InputError(f"{name!r} is not a path", request.set("file"))
    with _reported(str(folder / name)):
        if "\\" in name and not (folder / name).exists():
            name = name.replace("\\", "/")
        path = folder / name
        request.file = str(path)
        if path.is_file():
            return [path]
        if path.is_dir():
            found = [file for file in path.iterdir() if _is_data(file.name)]
        elif re.search(r"[*?\[]", name):
            matches = glob.iglob(name, root_dir=folder, recursive=True)  # noqa: PTH207 (may be absolute)
            found = [folder / match for match in matches if not Path(match).name.startswith("~$")]
        else:
            nearby = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, sorted(nearby))
            fix = f"correct {request.key}.file" if request.key else "correct the path"
            raise request.error("there is no such file", f"{fix}; {hint}" if "?" in hint else fix)
        files = sorted(file for file in found if file.is_file())
    if not files:
        raise request.error("no data files are there", "give a CSV, workbook or Parquet file")
    limits.FILES.check(len(files), request.file)
    return files


def documents(path: Path) -> list[Document]:
    """Return the document that a file is, or those that it packs. Content decides, not endings."""
    label = str(path)
    with _reported(label):
        size = path.stat().st_size
        with path.open("rb") as stream:
            magic = stream.read(8)
            stream.seek(max(size - 4, 0))
            gzip_size = int.from_bytes(stream.read(4), "little")
        for mark, unpack in _PACKERS.items():
            if magic.startswith(mark):
                # A gzip that was cut short ends in noise, which deflate's best ratio shows up.
                stated = gzip_size if unpack is gzip.open and gzip_size < 1040 * size else size
                return [_document(label, path.name, stated, size, partial(unpack, path, "rb"))]
        if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")) and (members := _members(path)):
            return members
        return [
            replace(_document(label, path.name, size, size, lambda: path.open("rb")), path=path)
        ]


def _members(path: Path) -> list[Document] | None:
    with zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        if {"[Content_Types].xml", "content.xml", "xl/workbook.xml"} & set(archive.namelist()):
            return None
        limits.FILES.check(len(entries), str(path))
        limits.check_unpacked(sum(e.file_size for e in entries), path.stat().st_size, str(path))
        chosen = [entry for entry in entries if _is_data(entry.filename)] or entries[:1]
        if not chosen:
            raise InputError("the archive is empty", "give one that holds the readings", path)
    return [
        _document(
            f"{path}/{entry.filename}",
            entry.filename,
            entry.file_size,
            entry.compress_size,
            partial(_open_member, path, entry),
        )
        for entry in sorted(chosen, key=lambda entry: entry.filename)
    ]


def _open_member(path: Path, entry: zipfile.ZipInfo) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(entry)  # Keeps the file open until it is itself closed.


def _document(
    label: str, name: str, size: int, packed_size: int, opener: Callable[[], IO[bytes]]
) -> Document:
    limits.check_unpacked(size, packed_size, label)
    with opener() as stream:
        magic = stream.read(8)
    for mark, what in _FOREIGN.items():
        if magic.startswith(mark):
            raise InputError(f"this is {what}, not a table", "export the data as CSV", label)
    if magic.startswith(tuple(_PACKERS)):
        raise InputError("the file is packed twice", "unpack it once", label)
    kind: Literal["text", "workbook", "parquet"] = "text"
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        kind = "workbook"
    elif magic.startswith(b"PAR1"):
        kind = "parquet"
    return Document(label, stem_of(name), kind, size, packed_size, opener)
