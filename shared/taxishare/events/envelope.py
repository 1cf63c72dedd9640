"""CloudEvents 1.0 in structured JSON."""

import time
import uuid
from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import AwareDatetime, BaseModel, Field, ValidationError
from pydantic.json_schema import SkipJsonSchema
from pydantic_core import to_json

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.domain.event import Event
from taxishare.events.json import explain, parse_json

__all__ = ["Envelope", "Event", "Received", "decode", "encode", "source_of"]

E = TypeVar("E", bound=Event)
E_co = TypeVar("E_co", bound=Event, covariant=True)


class Envelope(BaseModel):
    specversion: Literal["1.0"]
    id: str = Field(min_length=1, description="Stable, so that a reader can drop a repeat")
    source: str = Field(min_length=1)
    type: str
    subject: str = Field(description="The terminal's id")
    time: Any = Field(default=None, description="RFC 3339. Not read from outside events")
    previoustime: Any = Field(
        default=None,
        description="On assignments and settlements: the `time` of the terminal's previous event "
        "on either topic, so that a reader can tell if one is missing. The first gives 1970",
    )
    replyby: AwareDatetime | None = Field(
        default=None, description="Set by ingest while an HTTP caller waits for the verdict"
    )
    data: dict[str, Any]
    # What ingest knows of a command's caller. These are not read from outside events.
    keyname: SkipJsonSchema[Any] = None
    keylabel: SkipJsonSchema[Any] = None
    keyrole: SkipJsonSchema[Any] = None
    callid: SkipJsonSchema[Any] = None
    """The hash of the caller and their idempotency key."""
    callhash: SkipJsonSchema[Any] = None
    """The hash of what they sent with it."""
    firstsource: SkipJsonSchema[Any] = None
    """Set by the matcher on a request that it passes to the right partition."""


@dataclass(frozen=True, slots=True)
class Received(Generic[E_co]):
    envelope: Envelope
    data: E_co

    @property
    def terminal(self) -> str:
        return self.envelope.subject

    def check_terminal(self, known: Container[str]) -> None:
        if self.terminal not in known:
            shown = self.terminal[: limits.ID_LENGTH]
            raise RefusedError(f"subject: there is no terminal {shown!r} here", "unknown")


def source_of(service: str) -> str:
    return f"/taxishare/{service}"


def encode(
    event: Event,
    *,
    terminal: str,
    service: str,
    id: str | None = None,
    at: float | None = None,
    reply_by: float | None = None,
    **extensions: str | None,
) -> bytes:
    envelope = {
        "specversion": "1.0",
        "id": id or uuid.uuid4().hex,
        "source": source_of(service),
        "type": event.event_type,
        "subject": terminal,
        "time": datetime.fromtimestamp(time.time() if at is None else at, UTC),
        "datacontenttype": "application/json",
        "data": event,
    }
    envelope |= {name: value for name, value in extensions.items() if value is not None}
    if reply_by is not None:
        envelope["replyby"] = datetime.fromtimestamp(reply_by, UTC)
    return to_json(envelope)


def decode(value: bytes | None, kinds: Iterable[type[E]]) -> Received[E]:
    """Raises `RefusedError` with the cause and the field."""
    document = parse_json(value or b"", limits.EVENT_BYTES, "the event")
    try:
        envelope = Envelope.model_validate(document)
    except ValidationError as error:
        raise RefusedError(f"not a CloudEvent of ours: {explain(error)}") from None
    known = {kind.event_type: kind for kind in kinds}
    if envelope.type not in known:
        shown = envelope.type[: limits.NAME_LENGTH]
        raise RefusedError(f"type: {shown!r} is not one of {', '.join(known)}")
    try:
        return Received(envelope, known[envelope.type].model_validate(envelope.data))
    except ValidationError as error:
        raise RefusedError(explain(error, "data")) from None
