"""What the status routes answer."""

import time
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from taxishare.domain.ride import Amount, Ride, Stop
from taxishare.domain.settlement import Payment, Settlement
from taxishare.rank.line import place_of
from taxishare.rank.records import ENDINGS, PaymentState, QueuedRequest, RideState
from taxishare_notifier.status.view import RankView, StandingRide

RidePhase = Literal["assigned", "boarded", "settled"]


class Partner(BaseModel):
    """Another rider's stop, as a rider's token sees it."""

    id: str = Field(description="The queue number, in place of the request's id")
    number: str
    party: int
    fare: Amount
    minutes: float = Field(description="Whole minutes")


class SeenRide(Ride):
    riders: tuple[Stop | Partner, ...] = Field(description="In drop order")  # type: ignore[assignment]


class RequestStatus(BaseModel):
    id: str
    status: Literal["waiting", "assigned", "boarded", "settled", "cancelled", "refused"]
    ride: SeenRide | None = None
    number: str | None = Field(default=None, description="Null until the matcher has the request")
    reason: str | None = Field(default=None, description="Why it was cancelled or refused")
    accepted: bool = False
    accept_by: AwareDatetime | None = None
    bay: str | None = None
    taxi: str | None = None
    due: Amount | None = Field(default=None, description="From the meter, at the rider's stop")
    payment: PaymentState | None = None
    place_in_line: int | None = Field(
        default=None, description="Its ride's, from 1. Null with no ride, and once it has boarded"
    )
    wait_for_taxi_s: int | None = Field(
        default=None, description="At the pace of the latest boardings. Null with too few of them"
    )
    parted_by: str | None = Field(
        default=None,
        description="Why it lost its last ride through no act of its own. Declining is then free",
    )
    bill: Payment | None = Field(
        default=None, description="`due`, with its tolls and what was paid"
    )


class StopStatus(BaseModel):
    id: str = Field(description="The request's id")
    lat: float = Field(description="WGS 84")
    lon: float
    accepted: bool
    due: Amount | None
    payment: PaymentState | None


class RideStatus(BaseModel):
    status: RidePhase
    ride: Ride
    bay: str | None
    taxi: str | None
    stops: list[StopStatus] = Field(description="In drop order, without absent riders")
    state: RideState = Field(description="Finer than `status`")
    version: int = Field(description="For `If-Match`. It rises with each move that staff make")
    settlement: Settlement | None = None


class ListedRide(BaseModel):
    id: str
    state: RideState
    version: int
    riders: list[str] = Field(description="The requests' ids")
    numbers: list[str] = Field(description="Their queue numbers")
    people: int
    bags: int
    wheelchairs: int
    since: AwareDatetime = Field(description="In the line, its request's time; else its boarding")
    bay: str | None
    taxi: str | None


class RideList(BaseModel):
    rides: list[ListedRide]


def request_status(view: RankView, entry: QueuedRequest, for_rider: bool) -> RequestStatus:
    status = RequestStatus(id=entry.id, status="waiting", number=entry.number)
    status.parted_by = None if entry.ending else entry.parted_by
    if entry.ending:
        status.status, status.reason = "cancelled", ENDINGS[entry.ending]
    elif standing := view.ride_of(entry.id):
        ride, booking = standing.ride, standing.booking
        stops = [_partner(s) if for_rider and s.id != entry.id else s for s in ride.riders]
        status.status = phase_of(standing)
        # The exact length would tell a rider how far on their partner goes.
        km = round(ride.km) if for_rider and len(stops) > 1 else ride.km
        status.ride = SeenRide(**vars(ride) | {"riders": stops, "km": km})
        status.accepted = entry.id in booking.accepted
        if booking.accept_by is not None:
            status.accept_by = datetime.fromtimestamp(booking.accept_by, ride.decided_at.tzinfo)
        status.bay, status.taxi = booking.bay, booking.taxi
        status.due, status.payment = due_of(standing, entry.id), booking.payments.get(entry.id)
        status.bill = standing.due_of(entry.id)
        if place := view.line.place_of(booking):
            wait_s = view.line.wait_s(place, time.time())
            status.place_in_line, status.wait_for_taxi_s = (
                place,
                None if wait_s is None else round(wait_s),
            )
    return status


def listed_rides(view: RankView, rides: Iterable[str]) -> RideList:
    return RideList(
        rides=[_listed(view, standing) for standing in map(view.ride, rides) if standing]
    )


def _listed(view: RankView, standing: StandingRide) -> ListedRide:
    booking = standing.booking
    stops = [stop for stop in standing.ride.riders if stop.id in booking.drop_order]
    entries = [view.requests[stop.id] for stop in stops if stop.id in view.requests]
    since = place_of(booking)[0] if booking.in_line else booking.boarded_at or booking.changed_at
    return ListedRide(
        id=booking.id,
        state=booking.state,
        version=booking.version,
        bags=sum(entry.rider.bags for entry in entries),
        wheelchairs=sum(entry.rider.wheelchairs for entry in entries),
        riders=[stop.id for stop in stops],
        numbers=[stop.number or "" for stop in stops],
        people=sum(stop.party for stop in stops),
        since=datetime.fromtimestamp(since, standing.ride.decided_at.tzinfo),
        bay=booking.bay,
        taxi=booking.taxi,
    )


def ride_status(view: RankView, standing: StandingRide) -> RideStatus:
    booking = standing.booking
    stops = [
        StopStatus(
            id=entry.id,
            lat=entry.rider.lat,
            lon=entry.rider.lon,
            accepted=entry.id in booking.accepted,
            due=due_of(standing, entry.id),
            payment=booking.payments.get(entry.id),
        )
        for entry in map(view.requests.get, booking.drop_order)
        if entry
    ]
    phase = phase_of(standing)
    return RideStatus(
        status=phase,
        ride=standing.ride,
        bay=booking.bay,
        taxi=booking.taxi,
        stops=stops,
        state=booking.state,
        version=booking.version,
        settlement=standing.bill.settlement if standing.bill else None,
    )


def phase_of(standing: StandingRide) -> RidePhase:
    if standing.bill and standing.bill.settled:
        return "settled"
    return "assigned" if standing.booking.in_line else "boarded"


def due_of(standing: StandingRide, request_id: str) -> Amount | None:
    due = standing.due_of(request_id)
    return due.fare if due else None


def _partner(stop: Stop) -> Partner:
    number = stop.number or ""
    minutes = round(stop.minutes)
    return Partner(id=number, number=number, party=stop.party, fare=stop.fare, minutes=minutes)
