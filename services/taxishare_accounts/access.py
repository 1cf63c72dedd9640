"""Who may open the books. These routes are of no one terminal."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from taxishare.runtime.http.guard import ANYONE, RIDER, KeyCheck
from taxishare.runtime.http.writes import Call
from taxishare.runtime.keys import EVERY_TERMINAL, TOKEN_PREFIX, Key, digest
from taxishare_accounts.bookkeeper import Bookkeeper
from taxishare_accounts.scope import Terminals


@dataclass(frozen=True, slots=True)
class Visitor:
    key: Key | None = None
    ticket_id: str = ""
    """The hash of a rider's token. Only the books know whether it was ever given out."""
    call: Call | None = None

    @property
    def name(self) -> str:
        return self.key.unique_name if self.key else RIDER

    @property
    def identity(self) -> str:
        return f"key {self.key.name}" if self.key else f"ticket {self.ticket_id}"

    @property
    def terminals(self) -> Terminals:
        own = self.key.terminals if self.key else []
        return None if EVERY_TERMINAL in own else own


class OfficeGuard:
    def __init__(self) -> None:
        self._keys = KeyCheck()

    async def admit(self, request: Request, secret: str | None, roles: Collection[str]) -> Visitor:
        if key := self._keys.key_of(request, secret):
            visitor, role = Visitor(key), str(key.role)
        else:
            visitor, role = Visitor(ticket_id=digest(secret or "")), RIDER
            is_token = secret is not None and secret.startswith(TOKEN_PREFIX)
            if ANYONE not in roles and not (is_token and RIDER in roles):
                fault = "this key is not known here" if secret else "send Authorization: Bearer KEY"
                raise HTTPException(401, fault, {"WWW-Authenticate": "Bearer"})
        if ANYONE not in roles and role not in roles:
            raise HTTPException(403, f"the role {role} may not do this")
        return visitor


async def _visitor(request: Request) -> Visitor:
    visitor: Visitor = request.state.caller
    return visitor


async def _current_books(request: Request) -> Bookkeeper:
    keeper: Bookkeeper = request.app.state.bookkeeper
    await keeper.catch_up()
    return keeper


Visiting = Annotated[Visitor, Depends(_visitor)]
Books = Annotated[Bookkeeper, Depends(_current_books)]
