"""The reading of a file that was chosen, for the user to check."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from taxishare.domain.errors import TaxishareError

_QUOTED_LENGTH = 40
_NAMES_LISTED = 25


class FileError(TaxishareError):
    """Nothing in the file can be used. Whoever opened the file adds its name."""


def too_many_rows(most: int) -> FileError:
    return FileError(f"it has more than the limit of {most:,} rows; split it")


def printable(text: str) -> str:
    """Control characters are spelled out, so that text can't steer a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    cut = text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "…"
    return f"'{printable(cut)}'"


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
    return ", ".join(map(quoted, names[:_NAMES_LISTED])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(slots=True)
class Interpretation:
    file: str
    form: list[str] = field(default_factory=list)
    """Such as gzip, UTF-16 and semicolons."""
    columns: dict[str, str] = field(default_factory=dict)
    """Where each meaning was found, and how it was read."""
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Reasons to doubt a result. They are saved with it, so none holds the file's name."""

    def __str__(self) -> str:
        width = max(map(len, self.columns), default=0)
        lines = [
            f"Read {self.file} ({', '.join(dict.fromkeys(self.form))})",
            *(f"  {meaning:{width}}  {how}" for meaning, how in self.columns.items()),
            *([f"  Not used: {listed(self.unused)}"] if self.unused else []),
            *(f"  Note: {note}" for note in self.notes),
            *(f"  Warning: {warning}" for warning in self.warnings),
        ]
        return "\n".join(map(printable, lines))
