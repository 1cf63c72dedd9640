"""The receivers that TAXISHARE_WEBHOOKS lists."""

import base64
from collections.abc import Container
from typing import Any, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    HttpUrl,
    Secret,
    SecretStr,
    TypeAdapter,
    ValidationError,
    field_validator,
)

from taxishare.domain.errors import TaxishareError
from taxishare.events.json import explain
from taxishare.events.rides import RideEvent
from taxishare.rank.progress import PROGRESS_EVENTS
from taxishare.runtime.environment import EnvSettings

_TYPES = tuple(kind.event_type for kind in get_args(RideEvent))
PROGRESS_TYPES = tuple(kind.event_type for kind in PROGRESS_EVENTS)
"""Sent only to a receiver that names them."""
_LEAST_SECRET_BYTES = 24


class Receiver(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")
    url: Secret[HttpUrl]
    secret: SecretStr
    terminals: tuple[str, ...] | None = Field(default=None, min_length=1)
    types: tuple[str, ...] = Field(default=_TYPES, min_length=1)
    timeout_s: float = Field(default=15, gt=0, le=60)
    give_up_after_s: float = Field(default=86_400, gt=0, le=7 * 86_400)

    @field_validator("secret")
    @classmethod
    def _is_a_signing_secret(cls, given: SecretStr) -> SecretStr:
        # The library skips what is not base64, and would sign with the rest.
        text = given.get_secret_value().removeprefix("whsec_").rstrip("=")
        try:
            key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
        except ValueError:
            key = b""
        if len(key) < _LEAST_SECRET_BYTES:
            raise ValueError(
                f"it must be whsec_ and then at least {_LEAST_SECRET_BYTES} bytes in base64, "
                "such as `openssl rand -base64 32` prints"
            )
        return given

    @field_validator("types")
    @classmethod
    def _are_public(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        if not set(given) <= {*_TYPES, *PROGRESS_TYPES}:
            raise ValueError(f"each must be one of {', '.join(_TYPES + PROGRESS_TYPES)}")
        return given

    def wants(self, terminal: str, event_type: str) -> bool:
        return event_type in self.types and (self.terminals is None or terminal in self.terminals)


class WebhookSettings(EnvSettings):
    webhooks: list[Any] = Field(default=[])


def load_receivers(terminals: Container[str]) -> list[Receiver]:
    try:
        receivers = TypeAdapter(list[Receiver]).validate_python(WebhookSettings().webhooks)
    except ValidationError as error:
        raise TaxishareError(explain(error, "TAXISHARE_WEBHOOKS")) from None
    names = [receiver.name for receiver in receivers]
    for receiver in receivers:
        if names.count(receiver.name) > 1:
            raise TaxishareError(f"TAXISHARE_WEBHOOKS: two receivers are named {receiver.name}")
        if unknown := [name for name in receiver.terminals or () if name not in terminals]:
            raise TaxishareError(
                f"TAXISHARE_WEBHOOKS: {receiver.name} asks for {unknown[0]!r}, "
                "which is not a terminal here"
            )
    return receivers
