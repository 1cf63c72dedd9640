"""The `[routing]` table."""

from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    Field,
    HttpUrl,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from taxishare.domain.ride import EngineName
from taxishare.registry import ROUTERS
from taxishare.settings.section import Section


class RoutingSettings(Section):
    engine: Annotated[EngineName, AfterValidator(ROUTERS.check)] = "straight"
    """What measures legs: `"straight"`, `"history"` or `"osrm"`."""
    circuity: float = Field(default=1.2, ge=1, le=100)
    """The distance by road, divided by the straight distance."""
    speed_kmh: float = Field(default=60, ge=0.1, le=1000)
    """The speed at which that distance is driven."""
    onward_circuity: float | None = Field(default=None, ge=1, le=100)
    """Replaces `circuity` for legs between stops."""
    onward_speed_kmh: float | None = Field(default=None, ge=0.1, le=1000)
    """Replaces `speed_kmh` for legs between stops."""

    url: str | None = None
    """The OSRM server, such as `http://127.0.0.1:5000`. Proxy variables are not used."""
    max_snap_m: float = Field(default=500, gt=0)
    """A point further than this from a road has no route."""
    max_points: int = Field(default=100, ge=2, le=1000)
    """The most origins plus destinations in one request to OSRM."""
    timeout_s: float = Field(default=2, gt=0, le=60)
    """The time limit of each request."""
    retries: int = Field(default=1, ge=0, le=5)
    """Further tries after a request fails."""
    recheck_s: float = Field(default=15, gt=0, le=3600)
    """How long a server that is down is left alone."""
    cache_legs: int = Field(default=250_000, ge=1)
    """The legs that each service remembers, for an hour at most."""

    @field_validator("url")
    @classmethod
    def _is_a_server(cls, given: str | None) -> str | None:
        if given is None:
            return None
        try:
            url = TypeAdapter(HttpUrl).validate_python(given)
        except ValidationError:
            raise ValueError("must be an address such as http://127.0.0.1:5000") from None
        if (url.username, url.password, url.query, url.fragment) != (None,) * 4:
            raise ValueError("must hold no user name, password, query or fragment")
        return str(url).rstrip("/")

    @model_validator(mode="after")
    def _has_the_url_that_it_needs(self) -> Self:
        chosen = "engine" in self.model_fields_set
        if chosen and self.url is None and ROUTERS.load(self.engine).needs_url:
            raise ValueError(f'engine = "{self.engine}" needs a url, such as http://127.0.0.1:5000')
        return self
