"""Who is calling, whether they may, and whether they call too often."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass

from fastapi import HTTPException, Request
from pydantic import Field

from taxishare.domain.roles import Role
from taxishare.rank.access import Driver, Sender
from taxishare.runtime.http.rate_limit import RateLimit
from taxishare.runtime.http.writes import Call
from taxishare.runtime.keys import TOKEN_PREFIX, Key, Keyring, KeySettings, digest
from taxishare.settings.terminal import Settings

RIDER = "rider"
"""Beside the roles of keys: the holder of a ticket's token."""
ANYONE = "anyone"


class AccessSettings(KeySettings):
    key_requests_per_s: int = Field(default=2000, ge=1)
    phone_requests_per_s: int = Field(default=200, ge=1)


@dataclass(frozen=True, slots=True)
class Caller:
    role: str
    settings: Settings
    ticket_id: str | None = None
    """Set for a rider, who may touch only what this ticket holds."""
    key: Key | None = None
    call: Call | None = None
    """Set for a write that came with an idempotency key."""

    @property
    def identity(self) -> str:
        """Whose idempotency keys these are. All who have neither key nor token share theirs."""
        return f"key {self.key.name}" if self.key else f"ticket {self.ticket_id}"

    @property
    def sender(self) -> Sender:
        return Sender(self.key.name if self.key else None, self.role == Role.BOOKER)

    @property
    def name(self) -> str:
        return self.key.unique_name if self.key else self.role

    @property
    def driver(self) -> Driver | None:
        """Set for a driver, who may touch only the rides that no other driver has taken."""
        key = self.key
        return Driver(key=key.name, taxi=key.taxi) if key and key.role == Role.DRIVER else None

    @property
    def terminal(self) -> str:
        return self.settings.terminal.id


class KeyCheck:
    def __init__(self) -> None:
        settings = AccessSettings()
        self._keyring = Keyring(settings)
        self._key_rate = RateLimit(settings.key_requests_per_s)
        self._phone_rate = RateLimit(settings.phone_requests_per_s)

    def key_of(self, request: Request, secret: str | None) -> Key | None:
        """It also counts the call, and raises a 429 if that is one too many."""
        if key := self._keyring.find(secret) if secret else None:
            self._key_rate.count(key.sha256)
        else:
            # By address, as each guess at a token would otherwise be a new client.
            self._phone_rate.count(request.client.host if request.client else "")
        return key


class Guard:
    def __init__(
        self,
        terminals: Mapping[str, Settings],
        knows_ticket: Callable[[str, str], Awaitable[bool]],
    ) -> None:
        self._terminals, self._knows_ticket = terminals, knows_ticket
        self._keys = KeyCheck()

    async def admit(self, request: Request, secret: str | None, roles: Collection[str]) -> Caller:
        """An operator may do all that a key can."""
        terminal = request.path_params["terminal"]
        if key := self._keys.key_of(request, secret):
            if not key.opens(terminal):
                raise HTTPException(403, "this key is not for this terminal")
            role, ticket_id = str(key.role), None
        else:
            if ANYONE in roles:
                return Caller(ANYONE, self._settings(terminal))
            role, ticket_id = RIDER, await self._ticket(terminal, secret)
        if ANYONE not in roles and role not in roles and role != Role.OPERATOR:
            raise HTTPException(403, f"the role {role} may not do this")
        return Caller(role, self._settings(terminal), ticket_id, key)

    async def ticket_id(self, terminal: str, token: str) -> str | None:
        if terminal in self._terminals and token.startswith(TOKEN_PREFIX):
            ticket_id = digest(token)
            if await self._knows_ticket(terminal, ticket_id):
                return ticket_id
        return None

    async def _ticket(self, terminal: str, secret: str | None) -> str:
        if secret and (ticket_id := await self.ticket_id(terminal, secret)):
            return ticket_id
        fault = (
            "this key or token is not known here" if secret else "send Authorization: Bearer KEY"
        )
        raise HTTPException(401, fault, {"WWW-Authenticate": "Bearer"})

    def _settings(self, terminal: str) -> Settings:
        if terminal not in self._terminals:
            raise HTTPException(404, f"there is no terminal {terminal!r}")
        return self._terminals[terminal]
