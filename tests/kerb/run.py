"""One seeded day at a kerb: riders, drivers, a marshal and an operator, through every mishap.

They act on what the notifier last showed, which may be out of date, as real people do.
"""

import random
from decimal import Decimal
from itertools import combinations

from taxishare.events.requests import RequestSubmitted
from taxishare.rank import commands, moves
from taxishare.rank.access import Driver, phone_request_id
from tests.kerb.checks import Checks, can_surely_share
from tests.kerb.stages import Stages
from tests.support.riders import CITY, place

DAY_S = 86_400
PLACES = [place(*km, CITY) for km in (*[(12, 0)] * 5, (10, 1), (14, -1), (-9, 4))]
DRIVERS = [Driver(key="untied-1"), Driver(key="untied-2"), Driver(key="tied", taxi="T 3")]
_MOST_LOSSES = 2
_ENDS = {"arrived", "cancelled"}
_MOVES = {
    "arrive": 4,
    "answer": 7,
    "change_mind": 5,
    "marshal": 7,
    "drive": 12,
    "mend": 5,
    "pay": 3,
    "time_passes": 4,
    "mishap": 4,
}


class Run:
    def __init__(self, seed, log=lambda _line: None):
        self.random, self.log = random.Random(seed), log
        self.stages = Stages(self._settings())
        self.view, self.checks = self.stages.view, Checks(self.stages)
        self.stages.after_step = self.checks.after_step
        self._sent, self._losses = 0, 0

    def play(self, steps=40):
        self.arrive()
        for move in self.random.choices(list(_MOVES), list(_MOVES.values()), k=steps):
            getattr(self, move)()
            self._let_the_stages_work()
        self._finish()
        return self

    def send(self, command):
        self._sent += 1
        self.log(f"{self.stages.now % DAY_S:9.1f} {command!r}")
        amounts = [getattr(command, "amount", None), *getattr(command, "readings", {}).values()]
        self.checks.typed.setdefault(getattr(command, "ride", None), set()).update(amounts)
        self.stages.send(command, id=str(self._sent), reply_by=self.stages.now + 100 * DAY_S)
        return str(self._sent)

    def arrive(self):
        for _ in range(self.random.choice([1, 2, 3, 4, 5])):
            self._ask()

    def _ask(self):
        name, ticket, pick = f"r{self._sent}", None, self.random.choice
        if self._chance(0.25):
            ticket = f"t{self._sent}"
            name = phone_request_id(ticket, "mine")
            self.send(commands.IssueTicket(ticket_id=ticket, address=pick("ab")))
        asks = {"party": pick([1] * 8 + [2, 5]), "auto_accept": self._chance(0.2)}
        self.send(RequestSubmitted(id=name, ticket_id=ticket, **pick(PLACES), **asks))

    def answer(self):
        if booking := self._ride(lambda ride: not ride.boarded):
            rider = self.random.choice(booking.riders)
            if self._chance(0.5):
                self.send(commands.Accept(id=rider, ride=booking.id))
            else:
                self._decline(booking, rider)

    def change_mind(self):
        if not self.view.requests:
            return
        entry, to = self.random.choice([*self.view.requests.values()]), self.random.choice(PLACES)
        whose = {"id": "mine", "ticket_id": entry.ticket} if entry.ticket else {"id": entry.id}
        options = [
            commands.Cancel(**whose),
            commands.GoAlone(**whose),
            commands.Change(**whose, destination=(to["lat"], to["lon"])),
            commands.Change(**whose, party=self.random.randint(1, 4)),
            commands.Tip(**whose, amount=Decimal(self.random.randint(0, 5))),
        ]
        self.send(self.random.choice(options))

    def marshal(self):
        known = [*self.view.requests]
        options = [commands.CallNext(bay="1"), commands.Pause(paused=self._chance(0.3))]
        options += [commands.Clear(requests=self.random.sample(known, min(len(known), 2)))]
        if ride := self._ride(lambda ride: not ride.boarded):
            options += [moves.Board(ride=ride.id, taxi=self.random.choice(["t-3", "T4"]))] * 3
            options += [moves.Call(ride=ride.id, bay="2"), commands.CallNext(bay="3")]
            options += [moves.MarkNoShow(ride=ride.id, rider=self.random.choice(ride.riders))]
        self.send(self.random.choice(options))

    def drive(self):
        ride = self._ride(lambda ride: ride.boarded and not ride.settled) or self._ride()
        if ride is None:
            return
        driver = self._driver_of(ride)
        if not ride.boarded and self._chance(0.8):
            self.send(moves.Board(ride=ride.id, driver=driver, taxi=driver.taxi or driver.key))
            return
        inside = [rider for rider in ride.drop_order if rider not in ride.readings]
        rider = inside[0] if inside and self._chance(0.6) else self.random.choice(ride.riders)
        reading = moves.ReadMeter(
            ride=ride.id,
            driver=driver,
            rider=rider,
            amount=None if self._chance(0.1) else self._meter(ride),
            tolls=Decimal(len(ride.readings) * 2 + 5) if self._chance(0.3) else None,
            at=self.stages.now,
            **{flag: self._chance(0.3) for flag in ("reordered", "correction", "confirm")},
        )
        self._as_driver(reading)

    def mend(self):
        if ride := self._ride(lambda ride: ride.boarded):
            rider, why = self.random.choice(ride.riders), {"reason": "a mishap", "by": "staff"}
            own = {"ride": ride.id, "driver": self._driver_of(ride) if self._chance(0.5) else None}
            if ride.settled:
                order = self.random.sample(ride.drop_order, len(ride.drop_order))
                why |= {"order": order} if self._chance(0.3) else {}
                self.send(moves.Amend(ride=ride.id, readings={rider: self._meter(ride)}, **why))
                return
            options = [
                moves.Release(**own),
                moves.UndoStop(**own, rider=rider),
                moves.MarkNoShow(**own, rider=rider),
                moves.Close(**own, amount=self._meter(ride), **why),
            ]
            self._as_driver(self.random.choice(options))

    def pay(self):
        if ride := self._ride():
            rider = self.random.choice(ride.riders)
            states = ["paid_to_driver"] * 3 if ride.boarded else []
            state = self.random.choice([*states, "held", "failed", "paid_by_card"])
            self.send(moves.NotePayment(ride=ride.id, rider=rider, state=state))

    def time_passes(self):
        self.stages.wait(self.random.choice([2, 8, 31, 61, 130]))

    def mishap(self):
        stages, stage = self.stages, self.random.choice([*self.stages.stages.values()])
        kind = self.random.choice(["outage", "mended", "mended", "restart", "settings", "settings"])
        self.log(f"{stages.now % DAY_S:9.1f} {kind}: {stage.name}")
        if kind == "outage":
            stage.up = False
        elif kind == "mended":
            self._mend_outages()
        elif kind == "restart":
            stage.start(stage.settings)
        else:  # one service at a time, so they may disagree for a while
            settings = None if self._chance(0.1) else self._settings()
            for each in stages.stages.values():
                if each is stage or self._chance(0.85):
                    each.start(settings)

    def _let_the_stages_work(self):
        stages = self.stages
        if self._chance(0.7):
            for name in "matcher", "pricing", "notifier", "matcher":
                if name != "matcher" and self._losses < _MOST_LOSSES and self._chance(0.04):
                    self.log(f"{stages.now % DAY_S:9.1f} a batch is lost at {name}")
                    self._losses += 1
                    stages.spoil_next(name)
                if stages.stages[name].has_work(stages.now):
                    stages.step(name, self.random.choice([1, None, None]))
        stages.now += 0.25

    def _alone_at_the_matcher(self, command):
        """Returns the ride as it stood before, and the verdict. None if the matcher is away."""
        matcher = self.stages.stages["matcher"]
        if not matcher.up or matcher.settings is None:
            self.send(command)
            return None, None
        self.stages.step("matcher")
        before, sent = self.stages.state.rides.get(command.ride), self.send(command)
        self.stages.step("matcher")
        return before, self.checks.verdicts[sent]

    def _decline(self, ride, rider):
        before, verdict = self._alone_at_the_matcher(commands.Decline(id=rider, ride=ride.id))
        if before and verdict["cause"] is None:
            state = self.stages.state
            rest = [state.requests[other] for other in before.riders if other != rider]
            assert not any(a.id in b.apart or b.id in a.apart for a, b in combinations(rest, 2)), (
                "a decline set the others apart"
            )
            if 2 <= len(rest) <= state.settings.sharing.max_riders and can_surely_share(rest):
                (together,) = {state.ride_of.get(entry.id, entry.id) for entry in rest}
                assert state.rides[together].bay == before.bay, "the rest lost their bay"

    def _as_driver(self, command):
        before, verdict = self._alone_at_the_matcher(command)
        driver = command.driver
        if before and driver and not driver.taxi and before.driver not in (None, driver.key):
            assert verdict["cause"] == "forbidden", "a driver's key opened another's ride"

    def _finish(self):
        """Permitted moves alone bring every request to an end, and then all is forgotten."""
        stages, removed = self.stages, self._chance(0.1)
        self.log("the end, without the terminal" if removed else "the end")
        settings = None if removed else stages.stages["matcher"].settings or self._settings()
        for stage in stages.stages.values():
            stage.up = True
            stage.start(settings)
        if not removed:
            self._serve_everyone()
        stages.wait(3 * DAY_S)
        kept = [key for stage in stages.stages.values() for key in stage.stored]
        assert {key.split("/")[1] for key in kept} <= {"desk", "switches", "funds"}, kept

    def _serve_everyone(self):
        stages, view, checks = self.stages, self.view, self.checks
        self.send(commands.Pause(paused=False))
        for _ in range(10):
            stages.wait(130)
            for ride in [ride for ride in view.bookings.values() if not ride.settled]:
                if not ride.boarded:
                    self.send(moves.Board(ride=ride.id, taxi="the last"))
                ends = {
                    "amount": self._meter(ride, 1),
                    "confirm": True,
                    "reason": "late",
                    "by": "me",
                }
                self.send(moves.Close(ride=ride.id, **ends))
            stages.wait(10)
            if (
                not (stages.state.sent or stages.state.put_off)
                and set(checks.request_states.values()) <= _ENDS
            ):
                break
        state = stages.state
        assert set(checks.request_states.values()) <= _ENDS, checks.request_states
        assert checks.standing.keys() == checks.settlements.keys(), "a ride was never settled"
        shown = {rider: entry.ending for rider, entry in view.requests.items()}
        assert shown == {rider: entry.ending for rider, entry in state.requests.items()}
        assert {x: ride.state for x, ride in view.bookings.items()} == dict.fromkeys(
            state.rides, "settled"
        )
        for ride in state.rides.values():
            paid = checks.settlements[ride.id]
            assert paid["amendments"] == len(ride.amendments), "an amendment was lost"
            assert state.currency_of(ride).minor(Decimal(paid["meter"])) == ride.final_meter

    def _mend_outages(self):
        for stage in self.stages.stages.values():
            if not stage.up:
                stage.up = True
                stage.start(stage.settings)

    def _settings(self):
        pick = self.random.choice
        return CITY.replace(
            terminal={"currency": pick(["CNY", "CNY", "JPY"])},
            matching={"policy": pick(["static", "dynamic"]), "window_s": pick([1, 1, 60])},
            sharing={"max_riders": pick([2, 3, 4, 4]), "patience_s": 120},
            pricing={
                "charge": pick(["meter", "firm"]),
                "driver_bonus": pick([0, 1]),
                "cash_unit": pick([None, 1]),
            },
            queue={
                "accept_within_s": pick([0, 30]),
                "max_declines": 2,
                "line": pick(["arrival", "shared_first"]),
                "max_tickets_per_address": 3,
                "remember_s": pick([3600, DAY_S]),
            },
        )

    def _chance(self, share):
        return self.random.random() < share

    def _ride(self, suits=lambda _ride: True):
        rides = [ride for ride in self.view.bookings.values() if suits(ride)]
        shared = [ride for ride in rides if len(ride.riders) > 1]
        return self.random.choice(rides + shared * 3) if rides else None

    def _driver_of(self, ride):
        own = [driver for driver in DRIVERS if driver.key == ride.driver]
        return own[0] if own and self._chance(0.8) else self.random.choice(DRIVERS)

    def _meter(self, ride, typo=None):
        """Mostly a little over the last reading, and sometimes mistyped."""
        money = self.stages.view.ride(ride.id).ride.total_fare
        unit = Decimal(1).scaleb(money.as_tuple().exponent)
        last = max((reading.meter or 0 for reading in ride.readings.values()), default=0) * unit
        more = money * Decimal(self.random.uniform(0, 0.3 if last else 1.2))
        return (last + more).quantize(unit) * (typo or self.random.choice([1] * 12 + [100, 0]))
