"""Learning the digits of a ride that an earlier release stored. Pricing has its quote."""

from collections.abc import Iterable, Mapping

from taxishare.rank.facts import RideProgressed
from taxishare.rank.matcher.state import MatcherState
from taxishare.rank.records import ReadingLimits


def ask(state: MatcherState, rides: Iterable[str]) -> None:
    """Pricing answers any news of such a ride with its terms."""
    for ride in map(state.rides.get, rides):
        if ride and ride.lacks_digits(state.settings.terminal.currency):
            state.facts.append(RideProgressed(booking=ride))


def hear(state: MatcherState, stated: Mapping[str, ReadingLimits]) -> None:
    for ride_id, terms in stated.items():
        ride = state.rides.get(ride_id)
        if ride and ride.lacks_digits(state.settings.terminal.currency):
            state.book(ride, terms=terms)
    ask(state, stated)  # these terms may be an earlier release's too
