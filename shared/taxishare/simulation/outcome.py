"""What a plan or a simulation came to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from pydantic import AwareDatetime, Field

from taxishare.domain.errors import Refusal
from taxishare.domain.money import Currency
from taxishare.domain.ride import Amount, Document, Ride
from taxishare.simulation.waits import Wait, Waits

_TAKINGS = "What the driver gets: the expected meter and the bonus"


class SimulatedRide(Ride):
    left_at: AwareDatetime = Field(description="When its taxi left the rank")
    takings: Amount = Field(description=_TAKINGS)


class Summary(Document):
    riders: int
    taxis: int
    solo_fare: Amount
    fare: Amount
    mean_wait_s: float
    elsewhere: int = Field(description="Rows of a trip file that began somewhere else")
    currency: str
    shared: int = Field(description="Riders who share a taxi")
    solo_km: float
    km: float
    refused: int
    unknown_origin: int = Field(
        description="Of the refused, rows of a trip file that may have begun anywhere"
    )
    cancelled: int
    saving_bound: Amount | None = Field(description="No plan saves more, where it was asked for")
    opted_in: int = Field(description="Riders who would share, whether or not they did")
    mean_wait_for_taxi_s: float = Field(description="From the request to leaving, over everyone")
    mean_wait_for_taxi_without_sharing_s: float = Field(description="Had nobody shared")
    sharers: Waits = Field(description="Those who opted in")
    others: Waits
    takings: Amount = Field(description=f"{_TAKINGS}, over all rides")
    shared_taxis: int
    shared_takings: Amount = Field(description="The same, over the shared taxis")


class JsonResult(Document):
    """The object that `--json` prints. Cancelled riders are in `refused`, so none is missing."""

    rides: tuple[SimulatedRide, ...]
    refused: tuple[Refusal, ...]
    summary: Summary
    warnings: tuple[str, ...] = Field(description="Reasons to doubt this result")


@dataclass(frozen=True)
class Outcome:
    currency: Currency
    rides: list[Ride]
    refused: list[Refusal] = field(default_factory=list)
    cancelled: list[Refusal] = field(default_factory=list)
    saving_bound: Decimal | None = None
    placed_by: dict[str, str] = field(default_factory=dict)
    """For each of the matcher's rides, the request whose place in the line it has."""
    left_at: dict[str, float] = field(default_factory=dict)
    """By ride. Without a line, each leaves when it is decided."""
    waits: dict[str, Wait] = field(default_factory=dict)
    """By rider. Without a line, there are only waits for partners."""

    @cached_property
    def summary(self) -> Summary:
        stops = [stop for ride in self.rides for stop in ride.riders]
        shared = [ride for ride in self.rides if len(ride.riders) > 1]
        waits = [*self.waits.values()] or [
            Wait(True, s.wait_s, 0, s.wait_s, s.wait_s) for s in stops
        ]
        everyone, sharers = Waits.of(waits), Waits.of([wait for wait in waits if wait.opted_in])
        nothing = self.currency.decimal(0)
        return Summary(
            riders=len(stops),
            taxis=len(self.rides),
            solo_fare=sum((stop.solo_fare for stop in stops), nothing),
            fare=sum((stop.fare for stop in stops), nothing),
            mean_wait_s=everyone.mean_wait_for_partner_s,
            elsewhere=0,
            currency=self.currency.code,
            shared=sum(len(ride.riders) for ride in shared),
            solo_km=round(sum(stop.solo_km for stop in stops), 1),
            km=round(sum(ride.km for ride in self.rides), 1),
            refused=len(self.refused),
            unknown_origin=0,
            cancelled=len(self.cancelled),
            saving_bound=self.saving_bound,
            opted_in=sharers.riders,
            mean_wait_for_taxi_s=everyone.mean_wait_for_taxi_s,
            mean_wait_for_taxi_without_sharing_s=everyone.mean_wait_for_taxi_without_sharing_s,
            sharers=sharers,
            others=Waits.of([wait for wait in waits if not wait.opted_in]),
            takings=sum(map(_takings, self.rides), nothing),
            shared_taxis=len(shared),
            shared_takings=sum(map(_takings, shared), nothing),
        )

    def result(
        self,
        refused_rows: Sequence[Refusal] = (),
        elsewhere: int = 0,
        unknown_origin: int = 0,
        warnings: Sequence[str] = (),
    ) -> JsonResult:
        """With the rows of the file that never became riders."""
        rows = {"elsewhere": elsewhere, "unknown_origin": unknown_origin}
        rows["refused"] = len(refused_rows) + len(self.refused)
        return JsonResult(
            rides=tuple(map(self._simulated, self.rides)),
            refused=(*refused_rows, *self.refused, *self.cancelled),
            summary=self.summary.model_copy(update=rows),
            warnings=tuple(warnings),
        )

    def _simulated(self, ride: Ride) -> SimulatedRide:
        left_at = ride.decided_at
        if ride.id in self.left_at:
            left_at = datetime.fromtimestamp(self.left_at[ride.id], left_at.tzinfo)
        return SimulatedRide(**dict(ride), left_at=left_at, takings=_takings(ride))


def _takings(ride: Ride) -> Decimal:
    if ride.expected_meter is None:
        return ride.total_fare
    return ride.expected_meter + ride.driver_bonus
