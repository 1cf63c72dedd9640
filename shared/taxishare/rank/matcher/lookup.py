"""Finds the request that a command names, and refuses a caller to whom it is not open."""

from taxishare.domain.errors import RefusedError
from taxishare.rank.access import check_booker, phone_request_id
from taxishare.rank.commands import OfRequest
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.records import ID_IS_TAKEN, QueuedRequest


def own_request(state: MatcherState, command: OfRequest) -> QueuedRequest:
    if ticket_id := command.ticket_id:
        for request in command.id, phone_request_id(ticket_id, command.id):
            if (entry := state.requests.get(request)) and entry.ticket == ticket_id:
                return entry
        raise RefusedError("a ticket opens only its own request", "forbidden")
    if (entry := state.requests.get(command.id)) is None:
        raise RefusedError(f"there is no request {command.id!r}", "unknown")
    check_booker(state.sender, entry.by)
    if state.sender.name in entry.turned_away:  # they mean their own, which never joined
        raise RefusedError(ID_IS_TAKEN, "conflict")
    return entry
