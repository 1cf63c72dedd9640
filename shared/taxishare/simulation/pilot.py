"""A rank where only some will share, and all stand in one line for taxis."""

import random
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from taxishare.domain.errors import Refusal
from taxishare.domain.rider import Rider
from taxishare.rank.admission import NO_ROAD
from taxishare.rank.matcher.state import ride_id
from taxishare.rank.pricing.quoting import quoted_ride
from taxishare.rank.records import ENDINGS, RideRecord
from taxishare.settings.terminal import Settings
from taxishare.simulation.line import Line
from taxishare.simulation.outcome import Outcome
from taxishare.simulation.taxi_supply import TaxiSupply
from taxishare.simulation.waits import Wait
from taxishare.wiring import Rules


def draw_sharers(riders: Sequence[Rider], share: float, seed: int) -> frozenset[str]:
    """With one seed, a larger share holds everyone of a smaller one."""
    ids = [rider.id for rider in riders]
    # Not the bare seed, whose numbers also choose the no-shows.
    random.Random(f"sharers {seed}").shuffle(ids)
    return frozenset(ids[: round(share * len(ids))])


def go_alone(
    riders: Sequence[Rider],
    rules: Rules,
    *,
    but_for: Collection[str] = (),
    no_show_rate: float = 0,
    seed: int = 0,
    progress: Callable[[int], None] = lambda more: None,
) -> Outcome:
    """Rides of one, each decided at its request. The matcher must not take them for partners."""
    settings, absences = rules.settings, random.Random(f"no-shows {seed}")
    outcome = Outcome(settings.currency, [])
    for number, rider in enumerate(riders, 1):
        if rider.id in but_for:
            continue
        at = rider.requested_at
        if not (quote := rules.model.price([rider], at).quote((0,))):
            outcome.refused.append(Refusal(rider.id, NO_ROAD))
        elif absences.random() < no_show_rate:
            outcome.cancelled.append(Refusal(rider.id, ENDINGS["no_show"]))
        else:
            name = ride_id(settings, -number, at)  # the matcher counts upwards
            outcome.rides.append(quoted_ride(name, quote, [rider], [None], at, settings))
        progress(1)
    return outcome


def without(alone: Outcome, sharers: Collection[str]) -> Outcome:
    """So that rides of one are priced once for many runs."""
    return replace(
        alone,
        rides=[ride for ride in alone.rides if ride.riders[0].id not in sharers],
        refused=[refusal for refusal in alone.refused if refusal.id not in sharers],
    )


def in_one_line(
    sharers: Outcome,
    others: Outcome,
    riders: Sequence[Rider],
    settings: Settings,
    supply: TaxiSupply | None,
) -> Outcome:
    """Both together, with each rider's wait for a taxi."""
    places = {rider.id: (rider.requested_at, number) for number, rider in enumerate(riders)}

    def booking(name: str, members: tuple[str, ...], first: str, at: float) -> RideRecord:
        return RideRecord(
            id=name, riders=members, decided_at=at, place=places[first], changed_at=at
        )

    rides = sorted([*sharers.rides, *others.rides], key=lambda ride: ride.decided_at.timestamp())
    bookings = []
    alone: dict[str, RideRecord] = {}
    for ride in rides:
        members = tuple(stop.id for stop in ride.riders)
        first = sharers.placed_by.get(ride.id, members[0])
        bookings.append(booking(ride.id, members, first, ride.decided_at.timestamp()))
        alone |= {each: booking(each, (each,), each, places[each][0]) for each in members}
    line = Line(bookings, settings.queue, supply)
    unshared = Line(alone.values(), settings.queue, supply)

    waits = {}
    for ride, booked in zip(rides, bookings, strict=True):
        for stop in ride.riders:
            own, decided_at = alone[stop.id], booked.decided_at
            waits[stop.id] = Wait(
                opted_in=ride.id in sharers.placed_by,
                for_taxi_s=stop.wait_s + line.left_at[stop.id] - decided_at,
                without_sharing_s=unshared.left_at[stop.id] - own.decided_at,
                for_partner_s=stop.wait_s,
                past_turn_s=decided_at - line.turn_at(own, decided_at),
            )
    return replace(
        sharers,
        rides=rides,
        refused=[*sharers.refused, *others.refused],
        cancelled=[*sharers.cancelled, *others.cancelled],
        left_at={each.id: line.left_at[each.riders[0]] for each in bookings},
        waits=waits,
    )
