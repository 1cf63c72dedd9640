"""A rank where only some will share, and all stand in one line for taxis."""

import random
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from taxishare.domain.errors import Refusal
from taxishare.domain.ride import Ride
from taxishare.domain.rider import Rider
from taxishare.rank.admission import NO_ROAD
from taxishare.rank.matcher.state import ride_id
from taxishare.rank.pricing.quoting import quoted_ride
from taxishare.rank.records import ENDINGS, RideRecord
from taxishare.settings.terminal import Settings
from taxishare.simulation.line import SimulatedLine
from taxishare.simulation.outcome import Outcome
from taxishare.simulation.remembered_prices import remembering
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
    outcome, model = Outcome(settings.currency, []), remembering(rules, riders).model
    for number, rider in enumerate(riders, 1):
        if rider.id in but_for:
            continue
        at = rider.requested_at
        if not (quote := model.price([rider], at).quote((0,))):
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


class OneLine:
    """Where those who share and the rest wait for taxis. It may serve many runs of its riders."""

    def __init__(
        self, riders: Sequence[Rider], settings: Settings, supply: TaxiSupply | None
    ) -> None:
        self._places = {rider.id: (rider.requested_at, n) for n, rider in enumerate(riders)}
        self._settings, self._supply = settings, supply
        self._alone: dict[str, RideRecord] = {}
        self._unshared = SimulatedLine([], settings, supply)

    def together(self, sharers: Outcome, others: Outcome) -> Outcome:
        """One outcome, with each rider's wait for a taxi."""
        rides = sorted([*sharers.rides, *others.rides], key=lambda r: r.decided_at.timestamp())
        self._without_sharing({stop.id for ride in rides for stop in ride.riders})
        records = [self._record_of(ride, sharers.placed_by.get(ride.id)) for ride in rides]
        line = SimulatedLine(records, self._settings, self._supply)

        waits, left_at = {}, {}
        for ride, record in zip(rides, records, strict=True):
            decided_at, left_at[ride.id] = record.decided_at, line.left_at[record.riders[0]]
            for stop in ride.riders:
                own = self._alone[stop.id]
                waits[stop.id] = Wait(
                    opted_in=ride.id in sharers.placed_by,
                    for_taxi_s=stop.wait_s + left_at[ride.id] - decided_at,
                    without_sharing_s=self._unshared.left_at[stop.id] - own.decided_at,
                    for_partner_s=stop.wait_s,
                    past_turn_s=0 if own is record else decided_at - line.turn_at(own, decided_at),
                )
        return replace(
            sharers,
            rides=rides,
            refused=[*sharers.refused, *others.refused],
            cancelled=[*sharers.cancelled, *others.cancelled],
            left_at=left_at,
            waits=waits,
        )

    def _without_sharing(self, served: set[str]) -> None:
        if served != self._alone.keys():
            self._alone = {
                each: self._record(each, (each,), each, self._places[each][0]) for each in served
            }
            self._unshared = SimulatedLine(self._alone.values(), self._settings, self._supply)

    def _record_of(self, ride: Ride, placed_by: str | None) -> RideRecord:
        if placed_by is None:
            return self._alone[ride.riders[0].id]
        members = tuple(stop.id for stop in ride.riders)
        return self._record(ride.id, members, placed_by, ride.decided_at.timestamp())

    def _record(self, name: str, members: tuple[str, ...], first: str, at: float) -> RideRecord:
        place = self._places[first]
        return RideRecord(id=name, riders=members, decided_at=at, place=place, changed_at=at)
