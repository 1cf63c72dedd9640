"""One seeded day at a kerb: riders, drivers, two marshals and an operator, through every mishap.

They act on what their screens last showed, which may be out of date, as real people do. Most send
an idempotency key and the version that they saw. The rest are clients of an earlier release.
"""

import random
from decimal import Decimal
from functools import partial
from itertools import combinations

from taxishare.events.requests import RequestSubmitted
from taxishare.rank import commands, moves
from taxishare.rank.access import Driver, phone_request_id
from taxishare.simulation.city import STARTS_AT
from tests.kerb.checks import Checks, can_surely_share
from tests.kerb.eventful_night import EventfulNight
from tests.kerb.network import DAY_S, Network
from tests.kerb.office import Accounts
from tests.kerb.stages import Stages
from tests.support.riders import CITY, place

PLACES = [place(*km, CITY) for km in (*[(12, 0)] * 5, (10, 1), (14, -1), (-9, 4))]
DRIVERS = [Driver(key="untied-1"), Driver(key="untied-2"), Driver(key="tied", taxi="T 3")]
MARSHALS = "north", "south"
_MOST_LOSSES = 2
_ENDS = {"arrived", "cancelled"}
_MOVES = {
    "arrive": 4,
    "answer": 7,
    "change_mind": 5,
    "marshal": 7,
    "call": 5,
    "drive": 14,
    "mend": 6,
    "pay": 5,
    "tip": 4,
    "time_passes": 4,
    "mishap": 4,
}


class Run:
    def __init__(self, seed, log=lambda _line: None):
        self.random, self.log = random.Random(seed), log
        self.night = EventfulNight(seed) if seed % 4 == 0 else None
        self.stages = Stages(self._settings(), self.night.starts_at if self.night else STARTS_AT)
        self.network = Network(self.stages, self._chance, log)
        self.view, self.checks = self.stages.view, Checks(self.stages, self.network, self.night)
        self.stages.after_step = self.checks.after_step
        self.accounts = Accounts(self.stages, seed, log)
        self._screens, self._losses = {}, 0

    def play(self, steps=50, with_accounts=True):
        self.arrive()
        for move in self.random.choices(list(_MOVES), list(_MOVES.values()), k=steps):
            getattr(self, move)()
            self._let_the_stages_work()
            if with_accounts:
                self.accounts.step()
        self._finish()
        if with_accounts:
            self.accounts.finish()
        return self

    def send(self, command, key="app", seen=None, delay=0.1):
        """`seen` is the ride as its sender's screen showed it."""
        has_headers = self._chance(0.8)
        if has_headers and seen:
            command = command.model_copy(update={"version": seen.version})
        key = None if getattr(command, "ticket_id", None) else key
        return self.network.call(command, key, has_headers, delay, lost_answer=0.2)

    def arrive(self):
        for _ in range(self.random.choice([1, 2, 3, 4, 5])):
            self._ask()

    def _ask(self):
        number, pick = len(self.network.calls), self.random.choice
        name, ticket = f"r{number}", None
        if self._chance(0.25):
            ticket = f"t{number}"
            name = phone_request_id(ticket, "mine")
            self.send(commands.IssueTicket(ticket_id=ticket, address=pick("ab")), delay=0)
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
        ]
        self.send(self.random.choice(options))

    def tip(self):
        if ride := self._ride(self._is_unsettled_or_rare):
            self.send(commands.Tip(id=self.random.choice(ride.riders), amount=self._tip()))

    def marshal(self):
        name, known = self._a_marshal(), [*self.view.requests]
        options = [commands.CallNext(bay="1"), commands.Pause(paused=self._chance(0.3))]
        options += [commands.Clear(requests=self.random.sample(known, min(len(known), 2)))]
        if ride := self._ride(lambda ride: not ride.readings, self._screens[name]):
            pick, at = self.random.choice, {"ride": ride.id}
            options += [moves.MarkNoShow(**at, rider=pick(ride.riders))]
            if ride.boarded:
                options += [moves.Release(**at)] * 2
            else:
                careful = self._chance(0.3)
                options += [moves.Board(**at, taxi=pick(["t-3", "T4"]), only_if_free=careful)] * 4
        command = self.random.choice(options)
        self.send(command, name, ride if isinstance(command, moves.Move) else None)

    def call(self):
        name = self._a_marshal()
        if ride := self._ride(lambda ride: ride.in_line, self._screens[name]):
            to = {"bay": self.random.choice("23"), "only_if_free": self._chance(0.3)}
            back = ride.bay and self._chance(0.7)
            move = moves.Uncall(ride=ride.id) if back else moves.Call(ride=ride.id, **to)
            self.send(move, name, ride)

    def drive(self):
        ride = self._ride(lambda ride: ride.on_the_road) or self._ride(self._is_unsettled_or_rare)
        if ride is None:
            return
        driver = self._driver_of(ride)
        if not ride.boarded and self._chance(0.8):
            taxi = driver.taxi or driver.key
            self.send(moves.Board(ride=ride.id, driver=driver, taxi=taxi), driver.key, ride)
            return
        inside = [rider for rider in ride.drop_order if rider not in ride.readings]
        rider = inside[0] if inside and self._chance(0.6) else self.random.choice(ride.riders)
        reading = moves.ReadMeter(
            ride=ride.id,
            driver=driver,
            rider=rider,
            amount=None if self._chance(0.1) else self._meter(ride),
            tolls=self._tolls(ride),
            at=self.stages.now,
            **{flag: self._chance(0.3) for flag in ("reordered", "correction", "confirm")},
        )
        self._as_driver(reading, ride)

    def mend(self):
        if ride := self._ride(lambda ride: ride.boarded and self._is_unsettled_or_rare(ride)):
            rider, why = self.random.choice(ride.riders), {"reason": "a mishap", "by": "staff"}
            own = {"ride": ride.id, "driver": self._driver_of(ride) if self._chance(0.5) else None}
            if ride.settled:
                order = self.random.sample(ride.drop_order, len(ride.drop_order))
                why |= {"order": order} if self._chance(0.3) else {}
                why |= {"tolls": {rider: self._tip()}} if self._chance(0.3) else {}
                amend = moves.Amend(ride=ride.id, readings={rider: self._meter(ride)}, **why)
                self.send(amend, "operator", ride)
                return
            options = [
                moves.Release(**own),
                moves.UndoStop(**own, rider=self.random.choice([*ride.readings, rider])),
                moves.MarkNoShow(**own, rider=rider),
                moves.Close(**own, amount=self._meter(ride), tolls=self._tolls(ride), **why),
            ]
            self._as_driver(self.random.choice(options), ride)

    def pay(self):
        ride = self._ride(lambda ride: ride.boarded or self._chance(0.3))
        if ride is None:
            return
        whose = {"ride": ride.id, "rider": self.random.choice([*ride.readings, *ride.riders])}
        if not ride.boarded or self._chance(0.3):
            state = self.random.choice(["held", "failed", "paid_by_card"])
            self.send(moves.NotePayment(**whose, state=state), key=None)
            return
        cash = moves.NotePayment(
            **whose,
            state="paid_to_driver",
            amount=self._meter(ride, self.random.choice([1, 1, 100]))
            if self._chance(0.5)
            else None,
            tip=self._tip() if self._chance(0.4) else None,
            tolls=self._tolls(ride),
            confirm=self._chance(0.3),
        )
        self._as_driver(cash, ride)

    def time_passes(self):
        self.network.wait(self.random.choice([2, 8, 31, 61, 130]))

    def mishap(self):
        stages, stage = self.stages, self.random.choice([*self.stages.stages.values()])
        kinds = ["outage", "no ingest", *["mended"] * 3, "restart", "settings", "settings"]
        kind = self.random.choice(kinds)
        self.log(f"{stages.now % DAY_S:9.1f} {kind}: {stage.name}")
        if kind == "outage":
            stage.up = False
            self.network.outages += 1
        elif kind == "no ingest":
            self.network.ingest_up = False
            self.network.outages += 1
            self.time_passes()
            self.network.ingest_up = True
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
        self.network.deliver(0.3)
        if self._chance(0.7):
            for name in "matcher", "pricing", "notifier", "matcher":
                if name != "matcher" and self._losses < _MOST_LOSSES and self._chance(0.04):
                    self.log(f"{stages.now % DAY_S:9.1f} a batch is lost at {name}")
                    self._losses += 1
                    stages.spoil_next(name)
                if stages.stages[name].has_work(stages.now):
                    stages.step(name, self.random.choice([1, None, None]))
        self.network.let_pass(0.25)

    def _alone_at_the_matcher(self, command, key="app", seen=None):
        """Returns the ride as it stood before, and the verdict. None if it waits among others."""
        matcher = self.stages.stages["matcher"]
        if not matcher.up or matcher.settings is None or self._chance(0.2):
            self.send(command, key, seen)
            return None, None
        self.stages.step("matcher")
        before = self.stages.state.rides.get(command.ride)
        sent = self.send(command, key, seen, delay=0)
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
            is_open = not (self.night and self.night.is_closed(self.stages.now))
            if (
                is_open
                and 2 <= len(rest) <= state.settings.sharing.max_riders
                and can_surely_share(rest)
            ):
                (together,) = {state.ride_of.get(entry.id, entry.id) for entry in rest}
                assert state.rides[together].bay == before.bay, "the rest lost their bay"

    def _as_driver(self, command, seen):
        driver = command.driver
        key = driver.key if driver else "dispatcher"
        before, verdict = self._alone_at_the_matcher(command, key, seen)
        if before and driver and not driver.taxi and before.driver not in (None, driver.key):
            assert verdict["cause"] in ("forbidden", "stale"), (
                "a driver's key opened another's ride"
            )

    def _finish(self):
        """Permitted moves alone bring every request to an end, and then all is forgotten."""
        stages, removed = self.stages, self._chance(0.1)
        self.log("the end, without the terminal" if removed else "the end")
        settings = None if removed else stages.stages["matcher"].settings or self._settings()
        for stage in stages.stages.values():
            stage.up = True
            stage.start(settings)
        self.network.deliver(1)
        if not removed:
            self._serve_everyone()
        self.network.wait(3 * DAY_S)
        kept = [key for stage in stages.stages.values() for key in stage.stored]
        assert {key.split("/")[1] for key in kept} <= {"desk", "switches", "funds"}, kept

    def _serve_everyone(self):
        stages, view, checks = self.stages, self.view, self.checks
        send = partial(self.network.call, key="operator", has_headers=False)
        send(commands.Pause(paused=False))
        for _ in range(10):
            self.network.wait(130)
            for ride in [ride for ride in view.bookings.values() if not ride.settled]:
                if not ride.boarded:
                    send(moves.Board(ride=ride.id, taxi="the last"))
                ends = {
                    "amount": self._meter(ride, 1),
                    "confirm": True,
                    "reason": "late",
                    "by": "me",
                }
                send(moves.Close(ride=ride.id, **ends))
            self.network.wait(10)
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
        settings = CITY.replace(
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
                "drivers_take": pick(["any", "any", "next"]),
                "line": pick(["arrival", "shared_first"]),
                "max_tickets_per_address": 3,
                "remember_s": pick([3600, DAY_S]),
            },
        )
        return self.night.applied_to(settings) if self.night else settings

    def _chance(self, share):
        return self.random.random() < share

    def _ride(self, suits=lambda _ride: True, screen=None):
        rides = [ride for ride in (screen or self.view.bookings).values() if suits(ride)]
        shared = [ride for ride in rides if len(ride.riders) > 1]
        return self.random.choice(rides + shared * 3) if rides else None

    def _a_marshal(self):
        name = self.random.choice(MARSHALS)
        if name not in self._screens or self._chance(0.7):
            self._screens[name] = dict(self.view.bookings)
        return name

    def _is_unsettled_or_rare(self, ride):
        return not ride.settled or self._chance(0.25)

    def _driver_of(self, ride):
        own = [driver for driver in DRIVERS if driver.key == ride.driver]
        return own[0] if own and self._chance(0.8) else self.random.choice(DRIVERS)

    def _tolls(self, ride):
        return Decimal(len(ride.readings) * 2 + 5) if self._chance(0.3) else None

    def _tip(self):
        return Decimal(self.random.randint(0, 5))

    def _meter(self, ride, typo=None):
        """Mostly a little over the last reading, and sometimes mistyped."""
        money = self.stages.view.ride(ride.id).ride.total_fare
        unit = Decimal(1).scaleb(money.as_tuple().exponent)
        last = max((reading.meter or 0 for reading in ride.readings.values()), default=0) * unit
        more = money * Decimal(self.random.uniform(0, 0.3 if last else 1.2))
        return (last + more).quantize(unit) * (typo or self.random.choice([1] * 12 + [100, 0]))
