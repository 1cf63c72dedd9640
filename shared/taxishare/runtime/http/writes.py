"""What every route that writes has: an idempotency key, and word of the fields that it ignored."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Request, Response
from pydantic import BaseModel, Field

from taxishare.domain.errors import RefusedError
from taxishare.runtime.keys import digest

_KEY = re.compile(r"[ -~]{1,255}")
_VERSION = re.compile(r'(?:W/)?("?)([0-9]{1,9})\1')
_MOST_IGNORED = 20

IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "The same key from the same caller, within an hour, does nothing again and "
    "gets the first outcome. With another body it is a 422",
    "schema": {"type": "string", "pattern": f"^{_KEY.pattern}$"},
}


class WriteAnswer(BaseModel):
    ignored: list[str] = Field(
        default=[], description="The body's fields that we don't know. Left out if there are none"
    )


@dataclass(frozen=True, slots=True)
class Call:
    """A call that came with an idempotency key."""

    id: str
    """The hash of the caller and the key."""
    hash: str
    """Of the method, the path and the body."""
    secret: str
    """Only the caller knows it, and it is never stored."""


def call_of(request: Request, caller: str, secret: str | None, body: object) -> Call | None:
    if (key := request.headers.get("idempotency-key")) is None:
        return None
    if not _KEY.fullmatch(key):
        raise RefusedError("Idempotency-Key: give 1 to 255 characters of ASCII, such as a UUID")
    sent = json.dumps([request.method, request.scope["path"], body or {}], sort_keys=True)
    return Call(digest(json.dumps([caller, key]))[:32], digest(sent)[:32], f"{secret}/{key}")


async def _seen_version(
    if_match: Annotated[
        str | None, Header(description='Such as "7": a 412 unless the ride is at that `version`')
    ] = None,
) -> int | None:
    if if_match is None or if_match == "*":
        return None
    if not (version := _VERSION.fullmatch(if_match)):
        raise RefusedError('If-Match: give the one version that you saw, such as "7"')
    return int(version[2])


SeenVersion = Annotated[int | None, Depends(_seen_version)]


def telling_of_ignored(response: Response, body: object, known: Collection[str]) -> Response:
    ignored = [name for name in body if name not in known] if isinstance(body, dict) else []
    if ignored and response.status_code < 300 and response.media_type == "application/json":
        answer = json.loads(bytes(response.body)) | {"ignored": ignored[:_MOST_IGNORED]}
        response.body = json.dumps(answer).encode()
        response.headers["content-length"] = str(len(response.body))
    return response
