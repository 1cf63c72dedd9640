"""The public topics, as AsyncAPI 3 with a JSON Schema for each event."""

import inspect
from typing import Any, Literal

from pydantic import create_model
from pydantic.json_schema import GenerateJsonSchema

from taxishare.domain.event import Event
from taxishare.events import rides, topics
from taxishare.events.dead_letter import DeadLetter
from taxishare.events.envelope import Envelope
from taxishare.events.requests import REQUEST_EVENTS
from taxishare.events.trips import TOPIC_EVENTS
from taxishare.rank.progress import PROGRESS_EVENTS, MoveMade, ProblemReported
from taxishare_cli.contracts.openapi import VERSION

_Action = Literal["receive", "send"]
PUBLIC: dict[str, tuple[_Action, tuple[type[Event], ...]]] = {
    topics.REQUESTS: ("receive", REQUEST_EVENTS),
    topics.TRIP_HISTORY: ("receive", TOPIC_EVENTS),
    topics.ASSIGNMENTS: ("send", (rides.RideAssigned, rides.RideWithdrawn)),
    topics.SETTLEMENTS: ("send", (rides.RideSettled, rides.RideAmended, rides.RideCollected)),
    topics.PROGRESS: ("send", PROGRESS_EVENTS),
    topics.MOVES: ("send", (MoveMade, ProblemReported)),
    topics.DEAD_LETTERS: ("send", (DeadLetter,)),
}
_DESCRIPTION = (
    "CloudEvents 1.0 in structured JSON. An event's `subject` and its Kafka key are the terminal's "
    "id. Read with `read_committed`, and ignore fields and types that you don't know."
)


def schemas() -> dict[str, dict[str, Any]]:
    """Of whole events, by type."""
    return {kind.event_type: _schema(kind) for _, kinds in PUBLIC.values() for kind in kinds}


def asyncapi() -> dict[str, Any]:
    channels, operations = {}, {}
    for topic, (action, kinds) in PUBLIC.items():
        name = topic.removeprefix("taxishare.")
        messages = {kind.event_type: _message(kind) for kind in kinds}
        channels[name] = {"address": topic, "messages": messages}
        operations[f"{action}-{name}"] = {
            "action": action,
            "channel": {"$ref": f"#/channels/{name}"},
        }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "taxishare", "version": VERSION, "description": _DESCRIPTION},
        "defaultContentType": "application/cloudevents+json",
        "servers": {"kafka": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": channels,
        "operations": operations,
    }


def _message(kind: type[Event]) -> dict[str, Any]:
    return {
        "name": kind.event_type,
        "description": inspect.getdoc(kind),
        "bindings": {"kafka": {"key": {"type": "string", "description": "The terminal's id"}}},
        "payload": _schema(kind),
    }


class _Draft7(GenerateJsonSchema):
    """AsyncAPI's dialect has no `prefixItems`."""

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        generated = super().tuple_schema(schema)
        if "prefixItems" in generated:
            generated["items"] = generated.pop("prefixItems")
        return generated


def _schema(kind: type[Event]) -> dict[str, Any]:
    name: Any = Literal.__getitem__(kind.event_type)
    whole = create_model(kind.event_type, __base__=Envelope, type=(name, ...), data=(kind, ...))
    schema = whole.model_json_schema(schema_generator=_Draft7)
    inlined = _inline(schema, schema.pop("$defs"))
    return {"$schema": "http://json-schema.org/draft-07/schema#", **inlined}


def _inline(node: Any, definitions: dict[str, Any]) -> Any:
    """Without references, one schema serves both in its own file and inside the document."""
    if isinstance(node, list):
        return [_inline(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    named = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
    return {key: _inline(v, definitions) for key, v in (named | node).items() if key != "$ref"}
