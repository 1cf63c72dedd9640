"""Bytes as people save them, turned into whole lines of UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from taxishare.files import limits
from taxishare.files.interpretation import FileError, quoted

CHUNK_BYTES = 4 * limits.MIB
GUESSED = "by its look; --encoding names another"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
    "\ufeff".encode("gb18030"): "gb18030",
}
_SAMPLE_BYTES = 64 * 1024
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_CODE_FENCE = re.compile(rb"^```\w*$", re.MULTILINE)
_STRAY_BYTES = "taxishare.stray-bytes"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """A letter that an old editor put into a file of UTF-8."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("windows-1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_1252)


class Decoder:
    """Settles on an encoding at the first byte that is not ASCII, however late that comes."""

    def __init__(self, stated: str | None = None) -> None:
        try:
            b" ".decode(stated or "utf-8", "replace")
        except (LookupError, ValueError):
            raise FileError(
                f"--encoding {quoted(stated or '')} is not known; try cp1252 or gb18030"
            ) from None
        self._stated = stated
        self._decoder: codecs.IncrementalDecoder | None = None
        self._begun = False
        self.encoding = "UTF-8"
        self.guessed = False

    def __str__(self) -> str:
        return f"{self.encoding} {GUESSED}" if self.guessed else self.encoding

    def utf8(self, data: bytes, final: bool = False) -> bytes:
        if not self._begun:
            self._begun = True
            if marked := _marked(data):
                self._use(marked)
        if self._decoder is None:
            if data.isascii():
                return data
            self._settle(data)
        assert self._decoder is not None
        return self._decoder.decode(data, final).replace("\ufeff", "").encode(errors="replace")

    def _settle(self, data: bytes) -> None:
        first = _HIGH_BYTE.search(data)
        sample = data[first.start() if first else 0 :][:_SAMPLE_BYTES]
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
        damaged = text.count("\ufffd") - sample.count("\ufffd".encode())
        sound = len(text) - len(text.encode("ascii", "ignore")) - damaged
        if sound > 5 * damaged:
            self._use("utf-8")
        elif self._stated:
            self._use(self._stated)
        else:
            self._use(_guess(sample, mostly_utf8=sound >= damaged > 0))
            self.guessed = True

    def _use(self, encoding: str) -> None:
        errors = _STRAY_BYTES if encoding == "utf-8" else "replace"
        self._decoder = codecs.getincrementaldecoder(encoding)(errors)
        self.encoding = encoding.upper()


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:512:2], start[1:512:2]
    if odd.count(0) > len(odd) / 3 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 > odd.count(0):
        return "utf-16-be"
    return None


def _guess(sample: bytes, mostly_utf8: bool) -> str:
    """A table has too little prose for statistics, so the two usual pages are known by shape."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    lone = sum(len(run) == 1 for run in runs)
    text = codecs.getincrementaldecoder("gb18030")("replace").decode(sample)
    wide = re.sub(r"[\x00-\x7f]", "", text)
    common = len(wide.encode("gb2312", "ignore")) // 2
    if lone < len(runs) / 2 and "\ufffd" not in wide and common >= 0.75 * len(wide):
        return "gb18030"
    if mostly_utf8:
        return "utf-8"
    if lone >= len(runs) / 2:
        return "windows-1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else "windows-1252"


def json_document(stream: IO[bytes], advice: str) -> bytes:
    """Its bytes, once they are known not to grow into gigabytes of small values."""
    data = stream.read(limits.JSON_BYTES + 1)
    if len(data) > limits.JSON_BYTES:
        raise FileError(f"a JSON document may have at most {limits.JSON_BYTES:,} bytes{advice}")
    if data.count(b"[") + data.count(b"{") > limits.JSON_GROUPS:
        raise FileError(
            f"a JSON document may have at most {limits.JSON_GROUPS:,} lists and objects{advice}"
        )
    return data


def line_chunks(stream: IO[bytes], decoder: Decoder) -> Iterator[bytes]:
    """Megabytes of whole lines at a time. Every line ends in one line feed."""
    rest, lines = b"", 0
    while True:
        data = stream.read(CHUNK_BYTES)
        final = len(data) < CHUNK_BYTES
        text = rest + decoder.utf8(data, final)
        # A carriage return at the very end may be half of a pair.
        held = b"\r" if not final and text.endswith(b"\r") else b""
        text = plain_lines(text.removesuffix(held))
        _check_lines(text, lines)
        if final:
            # DOS ends a file with Ctrl-Z.
            if last := text.rstrip(b"\x1a"):
                yield last.removesuffix(b"\n") + b"\n"
            return
        end = text.rfind(b"\n") + 1
        if end:
            yield text[:end]
        rest, lines = text[end:] + held, lines + text.count(b"\n")


def plain_lines(text: bytes) -> bytes:
    """Without the padding of fixed-width exports, or the fence around text copied from a page."""
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in text:
        text = text.replace(b"\0", b"")
    return _CODE_FENCE.sub(b"", text) if b"`" in text else text


def _check_lines(text: bytes, lines_before: int) -> None:
    start = 0
    while len(text) - start > limits.LINE_BYTES:
        end = text.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            line = lines_before + text.count(b"\n", 0, start) + 1
            raise FileError(f"line {line:,} is longer than {limits.LINE_BYTES:,} bytes")
        start = end + 1
