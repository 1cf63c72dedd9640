"""One OpenAPI document for ingest, notifier and accounts, which callers reach through one port."""

from functools import cache
from typing import Any

from fastapi import FastAPI

from taxishare.runtime.http.problems import MEDIA_TYPE, Problem
from taxishare_accounts import service as accounts
from taxishare_ingest import service as ingest
from taxishare_notifier import service as notifier

VERSION = "1"
_DESCRIPTION = (
    "Who shares a taxi, and what each pays. Money is a decimal string. `x-roles` lists who may "
    "call each route; an operator's key may call all. Ignore fields that you don't know."
)
_PROBLEMS = {
    "401": "No key or token, or one that is not known",
    "403": "Not allowed for this role, terminal or ticket",
    "404": "No such terminal, request or ride",
    "422": "A value that can't be used",
    "429": "Too many calls, a full queue or a locked ticket. See Retry-After",
    "503": "The broker or a service is away. See Retry-After",
}
_WHEN_WRITING = {"409": "Too late, or at odds with what has already happened"}
_WITH_A_BODY = {"400": "The body is not JSON", "413": "The body is too large"}


@cache
def openapi() -> dict[str, Any]:
    app = FastAPI(
        title="taxishare",
        version=VERSION,
        description=_DESCRIPTION,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for router in (*ingest.ROUTERS, *notifier.ROUTERS, *accounts.ROUTERS):
        app.include_router(router)
    document = app.openapi()
    components = document["components"]
    components["securitySchemes"] = {"bearer": {"type": "http", "scheme": "bearer"}}
    # FastAPI's own error format is never sent.
    del components["schemas"]["HTTPValidationError"], components["schemas"]["ValidationError"]
    components["schemas"]["Problem"] = Problem.model_json_schema()
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path in document["paths"].values():
        for method, operation in path.items():
            problems = _PROBLEMS | (_WHEN_WRITING if method != "get" else {})
            problems |= _WITH_A_BODY if "requestBody" in operation else {}
            for status, meaning in sorted(problems.items()):
                operation["responses"][status] = {"description": meaning, "content": content}
    return document
