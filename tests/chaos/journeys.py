"""The ways in which a ride can go, from the line to the last payment."""

from decimal import Decimal

from tests.chaos.audit import Outcome

_TOLL, _TIP, _TYPO = Decimal("6.55"), Decimal("1.50"), Decimal(7)
_TAXIS = 9


class RideGoneError(Exception):
    """A rider left before the ride boarded, so it was withdrawn."""


class Journey:
    """Each way ends in an `outcome`.

    `post(path, body)` sends a move until its outcome is known, and `give_card(rider)` accepts the
    ride. Each move on the ride names the version that the one before it left.
    """

    def __init__(self, ride, chance, post, give_card):
        self.ride, self._chance, self._post, self._give_card = ride["id"], chance, post, give_card
        self._order = [stop["id"] for stop in ride["riders"]]
        self._meter = round(Decimal(ride["expected_meter"]) * Decimal(chance.uniform(0.9, 1.1)), 2)
        self._tolls = self._tips = 0
        self._version, self.absent = 1, None

    @property
    def outcome(self):
        return Outcome(self._order, self._meter, self._tolls, self._tips)

    def never_boarded(self):
        """As a client of the first release: readings alone, in any order, and some twice."""
        stops = self._chance.sample(self._order, len(self._order))
        for rider in stops + self._chance.sample(stops, self._chance.randint(0, 1)):
            reading = {"rider": rider, "meter": self._meter_at(rider)}
            self._post(f"rides/{self.ride}/meter-readings", reading, plain=True)

    def with_a_toll_and_a_tip(self):
        self._board()
        self._tolls, self._tips = _TOLL, _TIP
        self._read_each(tolls=str(_TOLL))
        self._move("payments", rider=self._order[0], tip=str(_TIP))

    def paid_by_card(self):
        """With a tip. Half are then amended, so that the card is refunded the difference."""
        rider = self._chance.choice(self._order)
        self._give_card(rider)
        self._board()
        self._tips = _TIP
        self._post(f"requests/{rider}/tip", {"amount": str(_TIP)})
        if self._chance.random() < 0.5:
            self._read_each()
        else:
            self._mistype()
            self._amend()

    def in_the_wrong_taxi_at_first(self):
        self._board()
        self._move("release")
        self._board()
        self._read_each()

    def broken_down(self):
        self._board()
        self._meter = round(self._meter / 2, 2)
        if len(self._order) > 1:
            self._read(self._order[0])
        self._move("close", meter=str(self._meter), reason="a puncture")

    def amended(self):
        self._board()
        self._mistype()
        self._move("payments", rider=self._order[-1])
        self._amend()

    def reordered(self):
        self._board()
        self._order.reverse()
        self._read_each(reordered=True)

    def with_a_rider_absent(self):
        self._board()
        self.absent = self._order.pop(self._chance.randrange(len(self._order)))
        self._move("no-shows", rider=self.absent)
        self._read_each()

    def _board(self):
        self._post("line/next", {"bay": "1"}, may_refuse=[409])
        plate = self._chance.choice(["B {}", "b-{}"]).format(self._chance.randrange(_TAXIS))
        # Any marshal may have called this ride since it was seen, but only once.
        if self._move("board", may_refuse=[412], taxi=plate).status_code == 412:
            self._move("board", taxi=plate)

    def _mistype(self):
        self._meter += _TYPO
        self._read_each(confirm=True)
        self._meter -= _TYPO

    def _amend(self):
        readings = {rider: self._meter_at(rider) for rider in self._order}
        self._move("amendments", readings=readings, reason="mistyped")

    def _read_each(self, **more):
        for rider in self._order:
            self._read(rider, **more)

    def _read(self, rider, **more):
        self._move("meter-readings", rider=rider, meter=self._meter_at(rider), **more)

    def _meter_at(self, rider):
        return f"{self._meter * (self._order.index(rider) + 1) / len(self._order):.2f}"

    def _move(self, name, may_refuse=(), **body):
        answer = self._post(f"rides/{self.ride}/{name}", body, self._version, may_refuse)
        self._version = answer.json()["version"]
        return answer


FOR_ANY_RIDE = (
    Journey.never_boarded,
    Journey.with_a_toll_and_a_tip,
    Journey.paid_by_card,
    Journey.in_the_wrong_taxi_at_first,
    Journey.broken_down,
    Journey.amended,
)
FOR_A_SHARED_RIDE = (Journey.reordered, Journey.with_a_rider_absent, *FOR_ANY_RIDE)
