"""A party that wants a taxi."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from taxishare.domain import limits


def _addressable(text: str) -> str:
    if not text.isprintable() or text != text.strip() or text in (".", ".."):
        raise ValueError("must be printable text with no space at either end, and not . or ..")
    return text


Id = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH), AfterValidator(_addressable)]


def not_a_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Name = Annotated[str, Field(max_length=limits.NAME_LENGTH)]


_NUMBER = BeforeValidator(not_a_truth_value)
_Party = Annotated[int, Field(ge=1, le=limits.PARTY), _NUMBER]
_Count = Annotated[int, Field(ge=0, le=limits.PARTY), _NUMBER]
_Limit = Annotated[float, Field(ge=0), _NUMBER]
_TIGHTER = "Counts where it is tighter than the terminal's"
_DetourMinutes = Annotated[_Limit | None, Field(description=_TIGHTER)]
_MaxRiders = Annotated[_Party | None, Field(description=f"Requests in the taxi. {_TIGHTER}")]


class ChangedNeeds(BaseModel):
    """None leaves a value as it is."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    party: _Party | None = None
    bags: _Count | None = None
    wheelchairs: _Count | None = None
    max_detour_minutes: _DetourMinutes = None
    max_riders: _MaxRiders = None


NEEDS = tuple(ChangedNeeds.model_fields)
"""What a rider may change until boarding. `Trip` and `Rider` have each under the same name."""


def needs_of(holder: "Trip | ChangedNeeds | Rider") -> dict[str, Any]:
    """Those that are given."""
    return {name: value for name in NEEDS if (value := getattr(holder, name)) is not None}


class Trip(BaseModel):
    """Where a party goes, and what it needs."""

    model_config = ChangedNeeds.model_config

    lat: Annotated[float, _NUMBER] = Field(description="The destination's latitude, in degrees")
    lon: Annotated[float, _NUMBER] = Field(description="The destination's longitude, in degrees")
    party: _Party = Field(default=1, description="Seats needed")
    bags: _Count = 0
    wheelchairs: _Count = 0
    max_detour_minutes: _DetourMinutes = None
    max_riders: _MaxRiders = None


class Request(Trip):
    """What a rider asks for. The same checks hold in a file, over HTTP and on the topic."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: Id
    max_detour_share: _Limit | None = Field(default=None, description=_TIGHTER)
    patience_s: _Limit | None = Field(
        default=None, description="Counts where it is shorter than the terminal's"
    )


@dataclass(frozen=True, slots=True)
class Rider:
    """An admitted request: in WGS 84, with the terminal's limits applied. Times are Unix time."""

    id: str
    lat: float
    lon: float
    requested_at: float
    party: int
    bags: int
    wheelchairs: int
    max_detour_share: float | None
    """None: no limit."""
    patience_s: float
    max_detour_minutes: float | None = None
    max_riders: int | None = None
    """These two are the rider's own. The terminal's are applied when a ride is formed."""

    @property
    def leaves_at(self) -> float:
        return self.requested_at + self.patience_s

    @property
    def load(self) -> tuple[int, int, int]:
        """In the order of `Sharing.capacity`."""
        return self.party, self.bags, self.wheelchairs
