"""How long to wait for the broker or another service, before taking it to be away."""

from pydantic import Field

from taxishare.runtime.environment import EnvSettings


class Timeouts(EnvSettings):
    """Each limit is a few seconds. A slow or busy machine can stall for longer than that."""

    timeout_factor: float = Field(default=1, ge=1, le=100)

    def scaled(self, seconds: float) -> float:
        return seconds * self.timeout_factor
