"""Records by id, which remember what changed, so that a step stores only that."""

from typing import ClassVar, Generic, Self, TypeVar

from taxishare.domain.ride import Document


class Record(Document):
    stored_format: ClassVar[int] = 1
    """Raised to make earlier releases refuse it. A field that they can ignore needs no raise."""

    id: str

    def changed(self, **changes: object) -> Self:
        """A copy. Pydantic's own would take a misspelt field."""
        if unknown := changes.keys() - self.__dict__.keys():
            raise TypeError(f"{type(self).__name__} has no field {min(unknown)!r}")
        return self.model_copy(update=changes)


R = TypeVar("R", bound=Record)


class RecordStore(dict[str, R], Generic[R]):
    """Change it through `put` and `drop`. Plain assignment is for loading what was stored."""

    def __init__(self, kind: type[R]) -> None:
        self.kind = kind
        self._changed: dict[str, R | None] = {}

    def put(self, record: R, **changes: object) -> R:
        if changes:
            record = record.changed(**changes)
        self[record.id] = self._changed[record.id] = record
        return record

    def drop(self, record_id: str) -> None:
        if self.pop(record_id, None) is not None:
            self._changed[record_id] = None

    def take_changes(self) -> dict[str, R | None]:
        changes, self._changed = self._changed, {}
        return changes
