"""How a state machine's tables are stored: one key a record, so a step writes what it changed."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import from_json, to_json

from taxishare.domain.errors import TaxishareError
from taxishare.rank.record_store import R, Record, RecordStore


def key_of(terminal: str, table: str, record_id: str) -> str:
    return f"{terminal}/{table}/{record_id}"


def parts_of(key: str) -> tuple[str, str, str]:
    terminal, table, record_id = key.split("/", 2)
    return terminal, table, record_id


def pack(record: Record | None) -> bytes | None:
    if record is None:
        return None
    return to_json({"format": record.stored_format, "record": record}, by_alias=True)


def unpack(value: bytes, kind: type[R]) -> R:
    """Each earlier format is read by the model's defaults."""
    stored, latest = from_json(value), kind.stored_format
    if stored["format"] not in range(1, latest + 1):
        raise TaxishareError(
            f"the stored state has format {stored['format']}, and this release reads {latest}; "
            "run the release that wrote it, or a later one"
        )
    return kind.model_validate(stored["record"])


def load(state: Mapping[str, bytes], tables: Mapping[str, Mapping[str, RecordStore[Any]]]) -> None:
    """Fills the tables of the terminals that are given, and passes over all else."""
    for key, value in state.items():
        terminal, name, record_id = parts_of(key)
        if terminal in tables:
            table = tables[terminal][name]
            table[record_id] = unpack(value, table.kind)


def changes(terminal: str, tables: Mapping[str, RecordStore[Any]]) -> dict[str, bytes | None]:
    return {
        key_of(terminal, name, record_id): pack(record)
        for name, table in tables.items()
        for record_id, record in table.take_changes().items()
    }
