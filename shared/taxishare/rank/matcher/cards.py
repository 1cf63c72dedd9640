"""A card that a rider adds at any time from joining to their stop."""

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.rank.commands import AddCard, BeginCardSetup
from taxishare.rank.matcher.lookup import own_request
from taxishare.rank.matcher.moving import make_move
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.moves import GiveCard
from taxishare.rank.records import ENDINGS, QueuedRequest


def begin_setup(state: MatcherState, command: BeginCardSetup) -> None:
    """Counts the tries, so that a ticket is of little use for testing stolen cards."""
    entry = own_request(state, command)
    _require_room(state, entry)
    if entry.card_setups >= limits.CARD_SETUPS:
        reason = f"a rider can try at most {limits.CARD_SETUPS} cards; pay the driver"
        raise RefusedError(reason, "conflict")
    state.note(entry, card_setups=entry.card_setups + 1)


def add(state: MatcherState, command: AddCard, now: float) -> None:
    """The card stays with the request until its rider has a ride that they have agreed to."""
    entry = own_request(state, command)
    if entry.card == command.card:
        return
    _require_room(state, entry)
    if (ride := state.booking_of(entry.id)) and ride.published and ride.is_agreed_by(entry.id):
        make_move(state, GiveCard(ride=ride.id, rider=entry.id, card=command.card), now)
    state.note(entry, card=command.card)


def _require_room(state: MatcherState, entry: QueuedRequest) -> None:
    if entry.ending:
        raise RefusedError(f"request {entry.id!r} was {ENDINGS[entry.ending]}", "conflict")
    if ride := state.booking_of(entry.id):
        GiveCard.require_room(ride, entry.id)
