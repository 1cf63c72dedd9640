"""Changes to aiokafka itself, which hold for every client in the process."""

from collections import deque
from typing import Any

from aiokafka.client import AIOKafkaClient
from aiokafka.consumer import fetcher
from aiokafka.errors import CorruptRecordException
from aiokafka.producer import sender
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from aiokafka.record.default_records import DefaultRecordBatch, _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy

_update_metadata = AIOKafkaClient._metadata_update


def apply() -> None:
    AIOKafkaClient._metadata_update = _try_to_update_metadata
    AIOKafkaClient.lost = False  # whether no broker answered its last look-up
    fetcher.PartitionRecords._contains_abort_marker = _is_abort_marker
    fetcher.MemoryRecords = _Batches
    # The wait for the last transaction's markers, which is 20 ms in aiokafka, is a step's latency.
    sender.BACKOFF_OVERRIDE = 0.005


async def _try_to_update_metadata(client: AIOKafkaClient, *arguments: Any) -> bool:
    """uvloop raises RuntimeError on a write to a connection that has just been reset.

    That would end the task that looks up the leaders, and whatever needed one would wait for ever.
    """
    try:
        answered = bool(await _update_metadata(client, *arguments))
    except Exception:
        answered = False
    client.lost = not answered
    return answered


def _is_abort_marker(_: fetcher.PartitionRecords, batch: Any) -> bool:
    """Compaction can leave a transaction's marker empty, and aiokafka would never read past it."""
    record = next(batch, None)
    return record is not None and bool(ControlRecord.parse(record.key) == ABORT_MARKER)


class _Batches(_MemoryRecordsPy):  # type: ignore[misc]
    """A broker stores a header whose name is not UTF-8, and aiokafka would never read past it.

    Trying each batch first costs a few microseconds, so it is done on every topic.
    """

    def next_batch(self) -> Any:
        raw, batch = self._next_slice, super().next_batch()
        try:
            if isinstance(batch, DefaultRecordBatch):
                deque(DefaultRecordBatch(raw), maxlen=0)
        except UnicodeDecodeError:
            return _LenientBatch(raw)
        except CorruptRecordException as error:  # as it is raised without aiokafka's C extension
            if isinstance(error.__cause__, UnicodeDecodeError):
                return _LenientBatch(raw)
        return batch


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    _buffer: bytes

    def _maybe_uncompress(self) -> None:
        super()._maybe_uncompress()
        self._buffer = _LenientBytes(self._buffer)


class _LenientBytes(bytes):
    def __getitem__(self, where: Any) -> Any:
        part = super().__getitem__(where)
        return _LenientBytes(part) if isinstance(where, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)
