"""Every amount that was accepted is in the settlement, unless a later call replaced it."""

from collections import defaultdict
from decimal import Decimal

from taxishare.rank import commands, moves


class Amounts:
    """A book of what people were told was accepted, kept from their calls alone."""

    def __init__(self, assigned):
        self._assigned = assigned
        self._stops = defaultdict(lambda: defaultdict(dict))
        """By ride and rider: `meter`, `tolls`, `paid` and the driver's note of a `tip`."""
        self._own_tips, self._confirmed = {}, defaultdict(int)

    def accept(self, command, rides):
        """`rides` only says who got out where a ride was closed, and which tips are late."""
        if isinstance(command, commands.Tip):
            if any(x.tip_on_its_way(command.id) == command.amount for x in rides.values()):
                return  # it waits for a second charge of the card, and the kerb has no bank
            self._own_tips[command.id] = command.amount
            for stops in self._stops.values():
                stops.get(command.id, {}).pop("tip", None)
        elif isinstance(command, moves.UndoStop):
            self._stops[command.ride].pop(command.rider, None)
        elif isinstance(command, moves.Move) and command.ride in rides:
            closing = rides[command.ride].closing
            together = closing.riders if closing else ()
            for named, kind, amount in _typed(command, together):
                if amount is not None:
                    self._check_is_likely(command, kind, amount)
                    shared = named in together and kind in ("meter", "tolls")
                    for rider in together if shared else (named,):
                        self._stops[command.ride][rider][kind] = amount

    def check(self, settlement):
        stops, riders = self._stops[settlement["id"]], {x["id"]: x for x in settlement["riders"]}
        tolls = max(stop.get("tolls", 0) for stop in stops.values())
        assert Decimal(settlement["tolls"]) == tolls, f"the tolls of {tolls} are not settled"
        for rider in stops.keys() | riders.keys():
            accepted = dict(stops.get(rider, {}), tolls=None)
            if self._has_kept_one_currency(rider):
                accepted.setdefault("tip", self._own_tips.get(rider, 0))
            # No event tells of a late entry that moves no money.
            shown = riders[rider] | {"paid": riders[rider]["paid"] or riders[rider]["fare"]}
            if settlement["charge"] == "firm" and rider != settlement["riders"][-1]["id"]:
                shown["meter"] = shown["meter"] or accepted.get("meter")
            for kind, amount in accepted.items():
                settled = shown[kind]
                assert amount in (None, settled and Decimal(settled)), (
                    f"{rider}'s {kind} of {amount} is settled as {settled}"
                )

    def _check_is_likely(self, command, kind, amount):
        """Loosely: it is meant to catch a point that was left out."""
        ride = command.ride
        if command.confirm:
            self._confirmed[ride] = max(self._confirmed[ride], amount)
        quoted = Decimal(self._assigned[ride]["total_fare"])
        most = max(10 * quoted, self._confirmed[ride]) + quoted
        assert amount <= most, f"an unlikely {kind} of {amount} needed no confirming"

    def _has_kept_one_currency(self, rider):
        rides = (x for x in self._assigned.values() if any(y["id"] == rider for y in x["riders"]))
        return len({ride["currency"] for ride in rides}) == 1


def _typed(move, together):
    """The rider, the kind and the amount of all that may come with a move."""
    match move:
        case moves.ReadMeter(rider=rider):
            return [(rider, "meter", move.amount), (rider, "tolls", move.tolls)]
        case moves.Close():
            return [(together[0], "meter", move.amount), (together[0], "tolls", move.tolls)]
        case moves.NotePayment(rider=rider):
            given = {"paid": move.amount, "tip": move.tip, "tolls": move.tolls}
            return [(rider, kind, amount) for kind, amount in given.items()]
        case moves.Amend():
            given = {"meter": move.readings, "tolls": move.tolls}
            return [(rider, kind, x) for kind in given for rider, x in given[kind].items()]
    return []
