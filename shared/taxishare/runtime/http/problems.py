"""Errors as RFC 9457 problem documents."""

import math
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field
from starlette.exceptions import HTTPException

from taxishare.domain.errors import Cause, RefusedError
from taxishare.events.json import explain_faults
from taxishare.runtime.kafka.connection import BrokerUnavailableError

MEDIA_TYPE = "application/problem+json"
_STATUS: dict[Cause, int] = {
    "invalid": 422,
    "unknown": 404,
    "forbidden": 403,
    "conflict": 409,
    "locked": 429,
    "full": 429,
    "stale": 412,
}


class Problem(BaseModel):
    model_config = ConfigDict(extra="allow")

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause, for a person to read")


def try_later(status: int, detail: str, seconds: float = 1) -> HTTPException:
    return HTTPException(status, detail, {"Retry-After": str(max(math.ceil(seconds), 1))})


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, **more: object
) -> Response:
    document = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, **more)
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


async def _answer(_request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return problem(error.status_code, error.detail, error.headers)
        case RefusedError() if error.retry_after_s:
            later = try_later(_STATUS[error.cause], str(error), error.retry_after_s)
            return await _answer(_request, later)
        case RefusedError():
            return problem(_STATUS[error.cause], str(error), None, **error.details)
        case RequestValidationError():
            return problem(422, explain_faults(error.errors()))
        case BrokerUnavailableError():
            return await _answer(_request, try_later(503, "the broker does not answer", 2))
    return problem(500, "the service failed; its log has the cause")


def install_problems(app: FastAPI) -> None:
    expected = HTTPException, RefusedError, RequestValidationError, BrokerUnavailableError
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _answer)
