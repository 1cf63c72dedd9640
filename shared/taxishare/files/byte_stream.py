"""A file's bytes, unpacked as they are read, and never past the limit."""

import gzip
import io
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from taxishare.files import limits
from taxishare.files.interpretation import FileError, quoted

STANDARD_INPUT = Path("-")
ZIP = b"PK\x03\x04"

_GZIP = b"\x1f\x8b"
_ENCRYPTED = 1
_MOST_LAYERS = 2
_TABLES = (".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx", ".gz")


def too_large(most_bytes: int, what: str = "it") -> FileError:
    return FileError(f"{what} unpacks to more than the limit of {most_bytes:,} bytes; split it")


class _Bounded(io.RawIOBase):
    def __init__(self, stream: IO[bytes], most_bytes: int) -> None:
        self._stream = stream
        self._left = self._most_bytes = most_bytes

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        self._left -= len(data)
        if self._left < 0:
            raise too_large(self._most_bytes)
        buffer[: len(data)] = data
        return len(data)


class ByteStream:
    """The kind of a file is told from its first bytes, because names lie and pipes have none."""

    def __init__(self, path: Path, closing: ExitStack) -> None:
        self._closing = closing
        self._most_bytes = limits.UNPACKED_BYTES
        self.layers: list[str] = []
        file = (
            sys.stdin.buffer if path == STANDARD_INPUT else closing.enter_context(path.open("rb"))
        )
        self._file = file if path != STANDARD_INPUT and path.is_file() else self._copy(file)
        self._unpack: Callable[[], object] | None = None
        likely = max(limits.PACKING * self._file.seek(0, io.SEEK_END), limits.ALWAYS_UNPACKED_BYTES)
        self._most_bytes = min(likely, limits.UNPACKED_BYTES)
        while self._peel():
            if len(self.layers) > _MOST_LAYERS:
                raise FileError("it is an archive within archives; unpack it first")

    def stream(self) -> IO[bytes]:
        """From the first byte. A stream that was handed out before is no longer good."""
        self._file.seek(0)
        return self._bounded(self._unpack()) if self._unpack else self._file

    def seekable(self) -> IO[bytes]:
        if self._unpack:
            self._file, self._unpack = self._copy(self.stream()), None
        return self.stream()

    def has_more_lines_than(self, most: int) -> bool:
        """Counting is many times quicker than parsing, and ends once the start looks far short."""
        if (size := self._file.seek(0, io.SEEK_END)) > limits.UNPACKED_BYTES:
            raise too_large(limits.UNPACKED_BYTES)
        stream, lines = self.stream(), 0
        while lines <= most and (data := stream.read(limits.MIB)):
            lines += data.count(b"\n") or data.count(b"\r")
            if 2 * lines * size < most * self._file.tell():
                break
        return lines > most

    def _bounded(self, stream: object) -> IO[bytes]:
        return io.BufferedReader(_Bounded(cast(IO[bytes], stream), self._most_bytes))

    def _copy(self, stream: IO[bytes]) -> IO[bytes]:
        copy = self._closing.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(self._bounded(stream), copy)
        return copy

    def _peel(self) -> bool:
        start = self.stream().read(len(ZIP))
        if start.startswith(_GZIP):
            file = self.seekable()
            self._unpack = lambda: gzip.GzipFile(fileobj=file, mode="rb")
            self.layers.append("gzip")
            return True
        if start != ZIP:
            return False
        archive = zipfile.ZipFile(self.seekable())
        _check_methods(archive)
        if "xl/workbook.xml" in archive.namelist():
            return False
        member = _only_table(archive)
        if member.file_size > self._most_bytes:
            raise too_large(self._most_bytes)
        self._unpack = lambda: archive.open(member)
        self.layers.append(f"{quoted(member.filename)} in a zip")
        return True


def _check_methods(archive: zipfile.ZipFile) -> None:
    for member in archive.infolist():
        if member.flag_bits & _ENCRYPTED:
            raise FileError("the zip has a password; unpack it first")
        # Python unpacks the other methods with no bound on memory.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise FileError("the zip is packed by a rare method; unpack it first")


def _only_table(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    if {"mimetype", "xl/workbook.bin", "[Content_Types].xml"} & set(archive.namelist()):
        raise FileError("it is an office document, but not xlsx; save it as xlsx or CSV")
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    tables = [member for member in files if member.filename.lower().endswith(_TABLES)] or files
    if len(tables) != 1:
        names = "".join(f", {quoted(member.filename)}" for member in tables[:5])
        raise FileError(f"the zip holds {len(tables)} tables{names}; unpack the one to read")
    return tables[0]
