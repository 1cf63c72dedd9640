"""Tickets: a queue number for someone who is at the rank (section 5.4)."""

import math

from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import IssueTicket, OpenTicket
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.records import QueuedRequest, Ticket

_TRY_AGAIN_S = 30


def issue(state: MatcherState, command: IssueTicket, now: float) -> None:
    if command.ticket_id not in state.tickets:
        _check_address(state, command.address, now)
        expires_at = now + state.settings.queue.ticket_valid_s
        ticket = Ticket(
            id=command.ticket_id,
            number=state.next_number(),
            expires_at=expires_at,
            address=command.address,
        )
        state.note_ticket(ticket)


def note_opened(state: MatcherState, command: OpenTicket) -> None:
    if (ticket := state.tickets.get(command.ticket_id)) and not ticket.opened:
        state.note_ticket(ticket, opened=True)


def free_ticket(state: MatcherState, ticket_id: str, now: float) -> Ticket:
    """The ticket, if it may take a new request."""
    ticket = state.tickets.get(ticket_id)
    if ticket is None:
        raise RefusedError("this is not a ticket of this terminal", "forbidden")
    if now < ticket.locked_until:
        seconds = math.ceil(ticket.locked_until - now)
        reason = f"ticket {ticket.number} declined too many rides; it is locked for {seconds} s"
        raise RefusedError(reason, "locked", seconds)
    held = state.requests.get(ticket.request or "")
    if held and held.ticket == ticket.id and held.ending is None:
        raise RefusedError(f"ticket {ticket.number} already holds a request", "conflict")
    if now >= ticket.expires_at:
        raise RefusedError(f"ticket {ticket.number} has expired; take a new one", "forbidden")
    if not _is_open(state, ticket, now):
        _check_address(state, ticket.address, now)
    return ticket


def revoke(state: MatcherState, entry: QueuedRequest, now: float) -> None:
    if (ticket := state.tickets.get(entry.ticket or "")) and ticket.expires_at > now:
        state.note_ticket(ticket, expires_at=now)


def count_decline(state: MatcherState, entry: QueuedRequest, now: float) -> None:
    """The ticket keeps the count, so that cancelling and asking again does not clear it."""
    if (ticket := state.tickets.get(entry.ticket or "")) is None:
        return
    rules = state.settings.queue
    if entry.declines < rules.max_declines:
        state.note_ticket(ticket, declines=entry.declines)
    else:
        state.note_ticket(ticket, declines=0, locked_until=now + rules.lockout_s)


def _check_address(state: MatcherState, address: str | None, now: float) -> None:
    most, taken = (
        state.settings.queue.max_tickets_per_address,
        state.tickets_at.get(address or "", ()),
    )
    if len(taken) >= most and sum(_is_open(state, state.tickets[t], now) for t in taken) >= most:
        reason = f"this network already has {most:,} open tickets; ask the kiosk or the marshal"
        raise RefusedError(reason, "locked", _TRY_AGAIN_S)


def _is_open(state: MatcherState, ticket: Ticket, now: float) -> bool:
    """It is unused, or its holder stands at the rank."""
    held = ticket.request
    at_the_rank = held is None or held in state.waiting or state.ride_of.get(held) in state.line
    return at_the_rank and now < ticket.expires_at
