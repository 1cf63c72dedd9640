"""A request joins the queue once, and whoever sent one that can't join is told."""

from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Rider
from taxishare.rank.admission import check_road, check_room
from taxishare.rank.commands import Join, Reject
from taxishare.rank.facts import Forgotten, RequestRejected
from taxishare.rank.matcher import tickets
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.progress import RequestEnded
from taxishare.rank.records import ID_IS_TAKEN, QueuedRequest, Rejection
from taxishare.routing.router import Router

_MOST_TURNED_AWAY = 10


def join(state: MatcherState, command: Join, router: Router, now: float) -> bool:
    """False for a repeat."""
    rider, ticket_id = command.rider, command.ticket_id
    if known := state.requests.get(rider.id):
        _check_is_repeat(state, command, known)
        return False
    ticket = tickets.free_ticket(state, ticket_id, now) if ticket_id else None
    if not command.vetted:
        check_room(len(state.waiting), state.settings)
        check_road(rider, router, state.settings)

    if rider.id in state.rejections:
        state.rejections.drop(rider.id)
        state.facts.append(Forgotten(table="rejections", ids=(rider.id,)))
    entry = QueuedRequest(
        id=rider.id,
        rider=rider,
        sequence=state.next_sequence(),
        number=ticket.number if ticket else state.next_number(),
        ticket=ticket_id,
        by=state.sender.name,
        source=state.sender.source,
        auto_accept=command.auto_accept,
        declines=ticket.declines if ticket else 0,
    )
    state.queue(state.note(entry).id)
    if ticket:
        state.note_ticket(ticket, request=rider.id)
    return True


def reject(state: MatcherState, command: Reject, now: float) -> None:
    by = state.sender.name
    if (known := state.requests.get(command.id)) is None:
        rejection = Rejection(id=command.id, reason=command.reason, at=now, by=by)
        state.facts.append(RequestRejected(rejection=state.rejections.put(rejection)))
        state.news.append(RequestEnded(id=command.id, reason="refused", by=state.sender.by))
    elif by and command.reason == ID_IS_TAKEN and by not in known.turned_away:
        state.note(known, turned_away=(*known.turned_away, by)[-_MOST_TURNED_AWAY:])


def _check_is_repeat(state: MatcherState, command: Join, known: QueuedRequest) -> None:
    if command.ticket_id and command.ticket_id != known.ticket:
        raise RefusedError(f"the id {known.id!r} is another request's", "conflict")
    sender, same_trip = state.sender, _trip(command.rider) == _trip(known.rider)
    if sender.is_booker or (sender.name and known.by):
        is_anothers = sender.name != known.by
    else:  # the topic names no key, and one system may well use both ways in
        other_way = known.source is not None and sender.source != known.source
        is_anothers = other_way and not same_trip
    if is_anothers:
        raise RefusedError(ID_IS_TAKEN, "conflict")
    if command.must_be_new and not same_trip:
        reason = f"request {known.id!r} stands with another trip; change it, or use a new id"
        raise RefusedError(reason, "conflict")


def _trip(rider: Rider) -> object:
    return rider.lat, rider.lon, rider.load
