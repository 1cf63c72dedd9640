"""The screen of one ticket."""

from typing import Literal

from taxishare.domain.settlement import receipt_number, receipt_of
from taxishare.rank.moves import GiveCard
from taxishare.rank.records import QueuedRequest, Ticket
from taxishare_notifier.pages.screens.terminal import (
    Passenger,
    Scene,
    ShownRide,
    ShownTerminal,
    is_taken_uncalled,
)

TripPhase = Literal[
    "ready", "expired", "locked", "ended", "waiting", "offer", "accepted", "boarded", "receipt"
]


def trip(ticket_id: str, rank: ShownTerminal, now: float) -> Scene:
    """A ticket that has not reached us yet is as good as a fresh one: the matcher knows it."""
    view = rank.view
    ticket = view.tickets.get(ticket_id)
    entry = view.requests.get(ticket.request or "") if ticket else None
    if entry and entry.ticket != ticket_id:  # forgotten, and its id taken by someone else
        entry = None
    job = rank.job(view.ride_of(entry.id)) if entry else None
    own = next(p for p in job.passengers if p.entry is entry) if job else None
    place = view.line.place_of(job.booking) if job else None
    wait_s = view.line.wait_s(place, now) if place else None
    closed = rank.closed(now)
    closes_at = None if closed else rank.settings.next_turn(now, to_open=False)
    held = entry.held_with if entry else ()
    return {
        "stage": _stage_in_ride(job, own) if job and own else _stage(ticket, entry, now),
        "ticket": ticket,
        "receipt_number": receipt_number(receipt_of(ticket_id)),
        "entry": entry,
        "job": job,
        "own": own,
        "may_add_card": _may_add_card(entry, job),
        "place_in_line": place,
        "wait_minutes": None if wait_s is None else round(wait_s / 60),
        "taken_uncalled": job is not None and is_taken_uncalled(job.booking),
        "paused": view.paused,
        "closed": closed,
        "alone_at": entry and min(entry.rider.leaves_at, closes_at or entry.rider.leaves_at),
        "partners_here": len(held) if all(other in view.waiting for other in held) else 0,
    }


def trip_beside_card(ticket_id: str, rank: ShownTerminal, now: float) -> Scene:
    """The same scene, for the template of the card's page."""
    return trip(ticket_id, rank, now)


def _may_add_card(entry: QueuedRequest | None, job: ShownRide | None) -> bool:
    if entry is None or entry.ending:
        return False
    return job is None or GiveCard.has_room(job.booking, entry.id)


def _stage(ticket: Ticket | None, entry: QueuedRequest | None, now: float) -> TripPhase:
    if entry and entry.ending is None:
        return "waiting"
    if ticket and now < ticket.locked_until:
        return "locked"
    if ticket and now >= ticket.expires_at:
        return "expired"
    return "ended" if entry else "ready"


def _stage_in_ride(job: ShownRide, own: Passenger) -> TripPhase:
    if own.due is not None:
        return "receipt"
    if not job.booking.in_line:
        return "boarded"
    return "accepted" if own.accepted else "offer"
