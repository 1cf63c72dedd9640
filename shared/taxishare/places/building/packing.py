"""Tells an extract that unpacks to far more than any map would, before it is parsed."""

import bz2
import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

MOST_TIMES = 100
"""Real maps unpack to between 2 and 20 times their size."""
_HARMLESS_BYTES = 64 * 1024**2
_BLOCK_BYTES = 1024**2
_LONGEST_HEADER = 64 * 1024
_BLOB_SIZE, _UNPACKED_SIZE = 3, 2
"""The numbers of these fields in a PBF file's BlobHeader and Blob."""


def unpacks_too_far(path: Path, form: str) -> bool:
    """`form` is pbf, osm, osm.gz or osm.bz2."""
    unpacked = 0
    with path.open("rb") as file:
        try:
            for size in _pbf_sizes(file) if form == "pbf" else _xml_sizes(file, form):
                unpacked += size
                if unpacked > _HARMLESS_BYTES + MOST_TIMES * file.tell():
                    return True
        except (OSError, EOFError, zlib.error):
            pass  # the parser meets the same damage, and names it
    return False


def _xml_sizes(file: BinaryIO, form: str) -> Iterator[int]:
    if form != "osm":
        with gzip.open(file) if form == "osm.gz" else bz2.open(file) as text:
            while block := text.read(_BLOCK_BYTES):
                yield len(block)


def _pbf_sizes(file: BinaryIO) -> Iterator[int]:
    while 0 < (length := int.from_bytes(file.read(4))) <= _LONGEST_HEADER:
        size = _field(file, file.tell() + length, _BLOB_SIZE)
        yield _field(file, file.tell() + size, _UNPACKED_SIZE)


def _field(file: BinaryIO, end: int, wanted: int) -> int:
    """A whole number in the protobuf message that ends at `end`. The file is left there."""
    found = 0
    while file.tell() < end:
        key, value = _varint(file), _varint(file)
        if key == wanted << 3:
            found = value
        elif key & 7 == 2:
            file.seek(min(file.tell() + value, end))
        elif key & 7 or key < 8:
            raise EOFError
    return found


def _varint(file: BinaryIO) -> int:
    value = 0
    for shift in range(0, 35, 7):
        if not (byte := file.read(1)):
            break
        value |= (byte[0] & 127) << shift
        if byte[0] < 128:
            return value
    raise EOFError
