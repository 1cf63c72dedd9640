"""What can become of a ride before it boards (section 5.4)."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import needs_of
from taxishare.rank import commands
from taxishare.rank.matcher import tickets
from taxishare.rank.matcher.dispatch import Dispatcher
from taxishare.rank.matcher.lookup import own_request
from taxishare.rank.matcher.moving import make_move
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.moves import AcceptOffer, Publish, SetTip, Withdraw
from taxishare.rank.records import (
    ENDINGS,
    Ending,
    QueuedRequest,
    ReadingLimits,
    RideRecord,
    Withdrawal,
)

_ANSWERED = {"parted_by": None, "had_accepted": False}


class Offers:
    def __init__(self, state: MatcherState, dispatcher: Dispatcher) -> None:
        self._state, self._dispatcher = state, dispatcher

    def publish(self, rides: Mapping[str, ReadingLimits], now: float) -> None:
        for ride, terms in rides.items():
            if (booking := self._state.rides.get(ride)) and Publish.allows(booking):
                make_move(self._state, Publish(ride=ride, terms=terms), now)

    def accept(self, command: commands.Accept, now: float) -> None:
        entry, booking = self._offer(command)
        if booking.state == "proposed":
            raise RefusedError(f"ride {booking.id} has not been published yet", "conflict")
        make_move(self._state, AcceptOffer(ride=booking.id, rider=entry.id, card=command.card), now)
        self._note(entry.id, **_ANSWERED)

    def tip(self, command: commands.Tip, now: float) -> None:
        rider = own_request(self._state, command).id
        if (ride := self._state.ride_of.get(rider)) is None:
            raise RefusedError("a tip needs a ride", "conflict")
        tip = SetTip(ride=ride, rider=rider, amount=command.amount, confirm=command.confirm)
        make_move(self._state, tip, now)

    def decline(self, command: commands.Decline, now: float) -> None:
        state = self._state
        entry, booking = self._offer(command)
        rest = self._withdraw_ride(booking, "declined", [entry.id], now)
        self._keep_apart(entry.id, rest)
        counts = entry.parted_by is None
        entry = self._note(entry.id, declines=entry.declines + counts, alone=False, **_ANSWERED)
        if counts:
            tickets.count_decline(state, entry, now)
            if entry.declines >= state.settings.queue.max_declines:
                state.end(entry.id, "declined", now)
        self._dispatcher.keep_together(booking, rest, now)

    def cancel(self, command: commands.Cancel, now: float) -> None:
        entry = own_request(self._state, command)
        if entry.ending is None:
            self.end([entry.id], "cancelled", "cancelled", now)

    def clear(self, command: commands.Clear, now: float) -> None:
        """Whoever has boarded or gone since the marshal looked is left alone."""
        state = self._state
        here = [
            request
            for request in dict.fromkeys(command.requests)
            if request in state.waiting or state.ride_of.get(request) in state.line
        ]
        self.end(here, "cleared", "cancelled", now)
        for request in here:
            tickets.revoke(state, state.requests[request], now)

    def go_alone(self, command: commands.GoAlone, now: float) -> None:
        entry, booking = self._at_the_rank(command)
        if booking and len(booking.riders) == 1:
            self._note(entry.id, alone=True, **_ANSWERED)
            make_move(self._state, AcceptOffer(ride=booking.id, rider=entry.id), now)
            return
        rest = self._withdraw_ride(booking, "went_alone", [entry.id], now) if booking else []
        self._note(entry.id, alone=True, **_ANSWERED)
        self._state.propose([entry.id], now)
        if booking:
            self._dispatcher.keep_together(booking, rest, now)

    def go_now(self, command: commands.GoNow, now: float) -> None:
        """One rider's word is enough, because the others can decline the offer."""
        entry, booking = self._at_the_rank(command)
        # With a ride, a partner has asked first.
        if booking is None and not self._dispatcher.let_go([entry.id, *entry.held_with], now):
            raise RefusedError(f"no partner is waiting to leave with {entry.id!r}", "conflict")

    def change(self, command: commands.Change, now: float) -> None:
        state = self._state
        entry, booking = self._at_the_rank(command)
        was = entry.rider
        lat, lon = command.destination or (was.lat, was.lon)
        rider = replace(was, lat=lat, lon=lon, **needs_of(command))
        if rider == was:
            return
        shared = booking is not None and len(booking.riders) > 1
        if shared and command.ticket_id and entry.changes >= state.settings.queue.max_declines:
            raise RefusedError("this request has changed too often; ask the marshal", "conflict")
        rest = self._withdraw_ride(booking, "changed", [entry.id], now) if booking else []
        self._note(entry.id, rider=rider, changes=entry.changes + shared, **_ANSWERED)
        state.queue(entry.id)
        if booking and not shared and (entry.alone or booking.bay is not None):
            state.propose([entry.id], now, booking)
        elif booking:
            self._dispatcher.keep_together(booking, rest, now, rejoining=entry.id)

    def end(self, requests: Collection[str], ending: Ending, why: Withdrawal, now: float) -> None:
        """Cancels them all before any partner is given a new ride."""
        state = self._state
        rides = {ride.id: ride for ride in map(state.booking_of, requests) if ride}
        left = [(ride, self._withdraw_ride(ride, why, requests, now)) for ride in rides.values()]
        for request in requests:
            state.end(request, ending, now)
        spoken_for = {request for _, rest in left for request in rest}
        for ride, rest in left:
            spoken_for.difference_update(rest)
            self._dispatcher.keep_together(ride, rest, now, spoken_for)

    def give_up(self, ride: str, why: Withdrawal, now: float) -> None:
        """For a ride that pricing vetoed, or that could not be published. Nobody has seen it."""
        state = self._state
        if (booking := state.line.get(ride)) is None or (booking.published and why != "vetoed"):
            return
        self._withdraw_ride(booking, why, booking.riders, now)
        if len(booking.riders) == 1:
            state.end(booking.riders[0], "no_road" if why == "vetoed" else "unpublished", now)
        for place, request in enumerate(booking.riders[:-1]):
            self._keep_apart(request, booking.riders[place + 1 :])

    def drop_unanswered(self, rides: Iterable[str], now: float) -> None:
        """Whoever had accepted the ride that they lost is taken to accept this one."""
        state, silent = self._state, []
        for ride in map(state.rides.__getitem__, rides):
            for rider in (rider for rider in ride.riders if rider not in ride.accepted):
                if state.requests[rider].had_accepted:
                    make_move(state, AcceptOffer(ride=ride.id, rider=rider), now)
                else:
                    silent.append(rider)
        self.end(silent, "unanswered", "unanswered", now)

    def _withdraw_ride(
        self, booking: RideRecord, why: Withdrawal, leavers: Collection[str], now: float
    ) -> list[str]:
        """Returns those who did not leave it."""
        own = tuple(rider for rider in booking.drop_order if rider in leavers)
        make_move(self._state, Withdraw(ride=booking.id, reason=why, leavers=own), now)
        return [request for request in booking.drop_order if request not in leavers]

    def _note(self, request: str, **changes: object) -> QueuedRequest:
        entry = self._state.requests[request]
        same = all(getattr(entry, name) == value for name, value in changes.items())
        return entry if same else self._state.note(entry, **changes)

    def _offer(
        self, command: commands.Accept | commands.Decline
    ) -> tuple[QueuedRequest, RideRecord]:
        entry = own_request(self._state, command)
        booking = self._state.booking_of(entry.id)
        if booking is None or booking.id != command.ride:
            reason = f"ride {command.ride!r} is not on offer to {command.id!r}"
            raise RefusedError(reason, "conflict")
        return entry, booking

    def _at_the_rank(self, command: commands.OfRequest) -> tuple[QueuedRequest, RideRecord | None]:
        entry = own_request(self._state, command)
        if entry.ending:
            raise RefusedError(f"request {command.id!r} was {ENDINGS[entry.ending]}", "conflict")
        booking = self._state.booking_of(entry.id)
        if booking:
            Withdraw.require(booking)
        return entry, booking

    def _keep_apart(self, request: str, others: Collection[str]) -> None:
        """One side of a pair is enough to part it. They all wait."""
        state = self._state
        entry = state.requests[request]
        # Those who have ended can't be offered anyway, so the list stays short.
        known = (state.requests.get(other) for other in (*entry.apart, *others))
        apart = {other.id for other in known if other and other.ending is None}
        state.requests.put(entry, apart=tuple(sorted(apart)))
        state.queue(request)
