"""What the office's routes share: their prefix, their kinds of field, and pages of a list."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Protocol, TypeVar

from fastapi import Query, Request
from pydantic import AwareDatetime, BaseModel, BeforeValidator, Field, StringConstraints

from taxishare.domain import limits
from taxishare.domain.roles import Role
from taxishare.runtime.http.routes import open_to

ACCOUNTS = "/v1/accounts"
OPERATOR = open_to(Role.OPERATOR)
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def _day_or_moment(given: object) -> object:
    """Pydantic would take midnight for a day, and a day is included whole."""
    if isinstance(given, str) and _DAY.fullmatch(given):
        return date.fromisoformat(given)
    try:
        # An unescaped plus in a query arrives as a space.
        return _Moment(at=re.sub(r" (?=\d\d:\d\d$)(?<=:\d\d )", "+", str(given))).at
    except ValueError:
        raise ValueError("give a day, such as 2027-01-31, or a time with its offset") from None


class _Moment(BaseModel):
    at: AwareDatetime


When = Annotated[AwareDatetime | date, BeforeValidator(_day_or_moment)]
Words = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=limits.NAME_LENGTH)
]
Text = Annotated[str | None, Query(max_length=limits.ID_LENGTH)]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most in a page")]
After = Annotated[str | None, Query(max_length=limits.ID_LENGTH, description="Set by `next`")]
First = Annotated[When | None, Query(alias="from", description="A local day, or a time")]
Last = Annotated[When | None, Query(alias="to", description="Likewise. A day is included")]


class Page(BaseModel):
    next: str | None = Field(description="The path and query of the next page, if there is one")


class _Listed(Protocol):
    @property
    def id(self) -> str: ...


L = TypeVar("L", bound=_Listed)


def paged(request: Request, found: Sequence[L], limit: int) -> tuple[list[L], str | None]:
    """Give it one more than the limit, if there is one."""
    if len(found) <= limit:
        return list(found), None
    url = request.url.include_query_params(after=found[limit - 1].id)
    return list(found[:limit]), f"{url.path}?{url.query}"


def download(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
