"""The promise, checked from the public topics and the clients' own record. None of our code."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from tests.support.audit import check_sums


class Outcome(NamedTuple):
    riders: list
    """As they got out."""
    meter: Decimal
    tolls: Decimal = 0
    tips: Decimal = 0


@dataclass
class Ledger:
    """What the clients were told. Ids are unique across terminals."""

    taken: set = field(default_factory=set)
    """Requests that got a 202, or the broker's acknowledgement."""
    cancelled: set = field(default_factory=set)
    """The matcher said that the cancel was carried out."""
    perhaps_cancelled: set = field(default_factory=set)
    """A cancel was sent, and its verdict never heard."""
    absent: set = field(default_factory=set)
    """They were taken out of a ride that had boarded. Its assignment still names them."""
    outcomes: dict = field(default_factory=dict)
    """Of each ride whose every move was answered."""
    ways: dict = field(default_factory=dict)
    """How each of those rides went."""
    failures: list = field(default_factory=list)
    """Each call that got a wrong answer, or none."""
    moves: list = field(default_factory=list)
    """The ride and the name of each call, boarding and release that was said to be carried out."""

    def copy(self):
        """One that can be read while the clients go on."""
        return Ledger(**{name: entries.copy() for name, entries in vars(self).items()})


@dataclass
class Findings:
    counts: dict
    breaches: dict
    """For each way to break the promise, the ids that did."""

    @property
    def kept(self):
        return not any(self.breaches.values())


def audit(ledger, assignments, settlements, charges=(), moves=()):
    """`charges` are Stripe's own record: the ride, the rider and the cents that a card lost."""
    standing, doubled, withdrawals = _follow(assignments)
    riding = {rider for riders in standing.values() for rider in riders}
    settled = Counter(x["data"]["id"] for x in settlements if x["type"].endswith("settled.v1"))
    latest = {event["data"]["id"]: event["data"] for event in settlements}
    driven = {ride: outcome for ride, outcome in ledger.outcomes.items() if ride in standing}
    payments = [(ride, rider) for ride, paid in latest.items() for rider in paid["riders"]]
    by_card = {
        (ride, rider["id"], 100 * (_due_from_card(rider) + Decimal(rider["tip"])))
        for ride, rider in payments
        if rider["paid_to"] == "operator"
    }
    charged = [(ride, rider, cents) for ride, rider, cents in charges if cents]
    times_paid = Counter(rider for _, rider, _ in charged)
    times_paid.update(rider["id"] for _, rider in payments if rider["paid_to"] == "driver")
    events = Counter(event["id"] for event in assignments + settlements)
    ways = Counter(ledger.ways.get(ride) for ride in driven if ride in settled)
    told = Counter(ledger.moves)
    made = Counter((x["data"]["ride"], x["data"]["move"]) for x in moves)
    made = Counter({x: times for x, times in made.items() if x[1] in ("call", "board", "release")})
    counts = {
        "Requests taken": len(ledger.taken),
        "Riders in a standing ride": len(riding),
        "Riders cancelled": len((ledger.cancelled | ledger.perhaps_cancelled) - riding),
        "Standing rides": len(standing),
        "Shared rides": sum(len(riders) > 1 for riders in standing.values()),
        "Rides withdrawn by a cancel": withdrawals["cancelled"],
        "Rides withdrawn by a decline": withdrawals["declined"],
        "Rides withdrawn by going alone": withdrawals["went_alone"],
        "Rides withdrawn by a change": withdrawals["changed"],
        "Rides called to a bay": sum(move == "call" for _, move in ledger.moves),
        **{f"Rides {way}": times for way, times in ways.items()},
        "Rides settled": len(settled),
        "Rides settled at firm fares": sum(paid["charge"] == "firm" for paid in latest.values()),
        "Rides settled with tolls": sum(Decimal(paid["tolls"]) > 0 for paid in latest.values()),
        "Amendments": sum(event["type"].endswith("amended.v1") for event in settlements),
        "Cards charged": len(charged),
    }
    breaches = {
        "Lost": ledger.taken - riding - ledger.cancelled - ledger.perhaps_cancelled,
        "In two standing rides": doubled,
        "Cancelled, yet riding": ledger.cancelled & riding - ledger.absent,
        "Announced twice": {event for event, times in events.items() if times > 1},
        "Not moved as often as was told": {ride for ride, _ in (made - told) + (told - made)},
        "Settled twice": {ride for ride, times in settled.items() if times > 1},
        "Not settled as it was driven": {
            ride for ride in driven if ride not in settled or _outcome(latest[ride]) != driven[ride]
        },
        "Charged twice": {rider for rider, times in times_paid.items() if times > 1},
        "A card's charge differs from its settlement": {
            rider for _, rider, cents in by_card ^ set(charged) if cents
        },
        "The money does not add up": {x["id"] for x in settlements if not _adds_up(x["data"])},
        "Firm, yet not charged as quoted": {
            ride
            for ride, rider in payments
            if ride in standing and latest[ride]["charge"] == "firm" and not latest[ride]["closed"]
            if Decimal(rider["fare"]) - Decimal(rider["tolls"]) != standing[ride][rider["id"]]
        },
        "Settled, yet not standing": settled.keys() - standing.keys(),
    }
    return Findings(counts, breaches)


def _due_from_card(rider):
    """What is over the hold stays owed if it is under Stripe's least charge."""
    return min(Decimal(rider["fare"]), Decimal(rider.get("paid") or rider["fare"]))


def _outcome(paid):
    riders, tips = zip(*((x["id"], Decimal(x["tip"])) for x in paid["riders"]), strict=True)
    return Outcome(list(riders), Decimal(paid["meter"]), Decimal(paid["tolls"]), sum(tips))


def _adds_up(paid):
    try:
        check_sums(paid)
    except AssertionError:
        return False
    return True


def _follow(assignments):
    """Event by event, since a rider may be in two rides for only a moment."""
    standing, rides_of, doubled, withdrawals = {}, {}, set(), Counter()
    for event in assignments:
        ride = event["data"]["id"]
        if event["type"] == "taxishare.ride.withdrawn.v1":
            withdrawals[event["data"]["detail"]] += 1
            for rider in standing.pop(ride, ()):
                rides_of[rider].discard(ride)
            continue
        standing[ride] = {stop["id"]: Decimal(stop["fare"]) for stop in event["data"]["riders"]}
        for rider in standing[ride]:
            rides_of.setdefault(rider, set()).add(ride)
            if len(rides_of[rider]) > 1:
                doubled.add(rider)
    return standing, doubled, withdrawals
