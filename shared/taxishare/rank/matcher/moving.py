"""The one way in which a standing ride changes: a move is checked, applied and checked again."""

from taxishare.domain.errors import RefusedError
from taxishare.rank.facts import RideProgressed
from taxishare.rank.lifecycle import REQUEST_MOVES, request_state
from taxishare.rank.matcher.handover import handed_over
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.moves import Move
from taxishare.rank.moves.amounts import check_new_amounts
from taxishare.rank.moves.move import RideChange, Withdrawn
from taxishare.rank.progress import progress_between
from taxishare.rank.records import RideRecord, RideState


def make_move(state: MatcherState, move: Move, now: float) -> None:
    """A `RefusedError` means that nothing has changed."""
    ride = _ride_as_seen(state, move)
    if move.is_repeat(ride, state):
        return
    for rider in move.riders:
        if rider not in ride.drop_order:
            raise RefusedError(f"rider {rider!r} is not in ride {ride.id}")
    move.require(ride)
    if move.driver and state.settings.queue.drivers_take == "next":
        move.check_turn(move.driver, ride, state)

    change = move.change(ride, state, now)
    if isinstance(change, Withdrawn):
        _check_end(move, ride, "withdrawn")
        state.withdraw(ride, change.reason, change.leavers)
        state.news += progress_between(ride, None, state.sender.by)
    elif change and (after := ride.changed(**_taken_by(move, ride) | change)) != ride:
        _replace(state, move, ride, after, now)


def _replace(
    state: MatcherState, move: Move, ride: RideRecord, after: RideRecord, now: float
) -> None:
    _check_end(move, ride, after.state)
    _check_requests(state, ride, after)
    if not move.confirm and (after.readings or after.tips):
        check_new_amounts(ride, after, move.if_unlikely)

    if ride.in_line and (handed := handed_over(after, state.requests)):
        after = after.changed(**handed)
    if move.is_by_staff:
        by = state.sender.by
        after = after.changed(version=ride.version + 1, last_move=move.name, last_by=by)
    if _is_news(state, ride, after):
        state.facts.append(RideProgressed(booking=state.book(after, changed_at=now)))
    else:
        state.book(after)
    state.news += progress_between(ride, after, state.sender.by)


def _is_news(state: MatcherState, before: RideRecord, after: RideRecord) -> bool:
    """The notifier knows that it has published a ride, so most need not be told of again."""
    if before.published or not after.published:
        return after.published
    timed = state.settings.queue.accept_within_s or after.offered_at
    return bool(timed or after.cards or after.tips)


def _ride_as_seen(state: MatcherState, move: Move) -> RideRecord:
    ride = state.rides.get(move.ride)
    if ride is None:
        raise RefusedError(f"there is no standing ride {move.ride!r}", "unknown")
    if move.version not in (None, ride.version):
        reason = f"ride {ride.id} is at version {ride.version}, not {move.version}"
        if ride.last_move:
            reason += f"; the last move was {ride.last_move}, by {ride.last_by or 'an unnamed key'}"
        details = {"version": ride.version, "last_move": ride.last_move, "last_by": ride.last_by}
        raise RefusedError(reason, "stale", details=details)
    move.check_sender(ride)
    return ride


def _taken_by(move: Move, ride: RideRecord) -> RideChange:
    """A driver's move closes the ride to other drivers."""
    if move.driver is None:
        return {}
    return {"driver": ride.driver or move.driver.key, "taxi": ride.taxi or move.driver.taxi}


def _check_end(move: Move, ride: RideRecord, end: RideState) -> None:
    if end != ride.state and end not in move.states[ride.state]:
        reason = f"{move.name} can't take ride {ride.id} from {ride.state} to {end}"
        raise RefusedError(reason, "conflict")


def _check_requests(state: MatcherState, before: RideRecord, after: RideRecord) -> None:
    for entry in map(state.requests.__getitem__, after.drop_order):
        was, now = request_state(entry, before), request_state(entry, after)
        if now != was and now not in REQUEST_MOVES[was]:
            raise RefusedError(f"request {entry.id!r} can't go from {was} to {now}", "conflict")
