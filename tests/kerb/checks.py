"""What must hold after every step, judged from what the stages wrote."""

import json
from datetime import datetime
from decimal import Decimal
from itertools import combinations

from taxishare.events import topics
from taxishare.rank.lifecycle import REQUEST_MOVES, request_state
from taxishare.rank.moves import MOVES
from taxishare.rank.records import RideRecord
from tests.kerb.amounts import Amounts
from tests.kerb.once import Once
from tests.support.audit import check_sums

_UNNOTICED_S = 3
"""The most of an outage that an offer may not get back."""


class Checks:
    def __init__(self, stages, network, night=None):
        self._stages, self._network, self._night = stages, network, night
        self.standing, self.assigned, self.settlements = {}, {}, {}
        self.once, self._amounts = Once(network), Amounts(self.assigned)
        self._offered, self.verdicts = {}, {}
        self.request_states, self.moves_seen = {}, set()
        self._ride_states, self._within_s, self._read, self._versions = {}, {}, {}, {}

    def after_step(self, stage, batch, step):
        self._hear_events()
        if stage.name == "matcher" and (state := self._stages.state):
            self._check_matcher(state, batch, step)

    def _hear_events(self):
        for event in self._new(topics.MOVES):
            self.once.hear_move(event["data"])
        for event in self._new(topics.REPLIES):
            if event["type"] == "taxishare.reply.verdict.v1":
                self.verdicts[event["data"]["command"]] = event["data"]
                if accepted := self.once.hear_verdict(event["data"]):
                    self._amounts.accept(accepted.command, self._stages.state.rides)
        for event in self._new(topics.ASSIGNMENTS):
            self._check_assignment(event["type"], event["data"])
        for event in self._new(topics.SETTLEMENTS):
            self._check_settlement(event["type"], event["data"])

    def _check_matcher(self, state, batch, step):
        sent = (json.loads(x.value) for x in step.outputs if x.topic == topics.MATCHES)
        for fact in (fact for each in sent for fact in each["data"]["facts"]):
            if "booking" in fact and not fact["attempt"]:
                self._check_ride(fact, RideRecord.model_validate(fact["booking"]), state)
        self._check_requests(state, one_move=len(batch) <= 1)
        self._check_nobody_is_overlooked(state)
        if self._night:
            self._night.check_waiting(state, self._stages.now, step.wake_at)
        has_come_through = state.serving and not (state.sent or state.put_off)
        if has_come_through:
            for settlement in self.settlements.values():
                self._amounts.check(settlement)

    def _new(self, topic):
        events, read = self._stages.events[topic], self._read.get(topic, 0)
        self._read[topic] = len(events)
        return events[read:]

    def _check_assignment(self, kind, ride):
        if kind == "taxishare.ride.withdrawn.v1":
            assert ride["id"] not in self.settlements, "a settled ride was withdrawn"
            assert self.standing.pop(ride["id"], None), "a ride that did not stand was withdrawn"
            return
        riders = {stop["id"] for stop in ride["riders"]}
        assert ride["id"] not in self.assigned, "a ride was assigned twice"
        assert not any(riders & other for other in self.standing.values()), (
            "a rider is in two rides"
        )
        assert sum(Decimal(stop["fare"]) for stop in ride["riders"]) == Decimal(ride["total_fare"])
        if self._night:
            self._night.check_quote(ride, datetime.fromisoformat(ride["decided_at"]).timestamp())
        self.standing[ride["id"]], self.assigned[ride["id"]] = riders, ride
        state, network = self._stages.state, self._network
        guarded = bool(state) and len(state.terminal.heard_at) == 2
        self._offered[ride["id"]] = self._stages.now, guarded, network.reachable_s, network.outages

    def _check_settlement(self, kind, paid):
        ride, first = self.assigned[paid["id"]], kind == "taxishare.ride.settled.v1"
        assert first == (paid["id"] not in self.settlements), "a ride is not settled exactly once"
        self.settlements[paid["id"]] = paid
        check_sums(paid)
        meter = Decimal(paid["meter"])
        assert meter == Decimal(paid["riders"][-1]["meter"]), "the meter is not the last stop's"
        assert paid["currency"] == ride["currency"]
        assert Decimal(paid["driver_bonus"]) <= Decimal(ride["driver_bonus"]), "an unquoted bonus"
        quoted = {stop["id"]: Decimal(stop["fare"]) for stop in ride["riders"]}
        booking = self._stages.view.bookings.get(paid["id"])
        for rider in paid["riders"]:
            fare = Decimal(rider["fare"]) - Decimal(rider["tolls"])
            if paid["charge"] == "firm":
                assert (
                    fare <= quoted[rider["id"]] if paid["closed"] else fare == quoted[rider["id"]]
                )
            elif booking and len(booking.amendments) == paid["amendments"]:
                there = booking.readings[rider["id"]].meter
                assert fare * booking.final_meter <= there * meter, "a fare is over the meter there"

    def _check_ride(self, fact, booking, state):
        was, now = self._ride_states.get(booking.id), booking.state
        if fact["fact"] == "proposed":
            self._within_s[booking.id] = state.settings.queue.accept_within_s
        elif fact["fact"] == "progressed" and booking.version > self._versions.get(booking.id, 1):
            self._versions[booking.id] = booking.version
            self.moves_seen.add(booking.last_move)
            ends = MOVES[booking.last_move].states
            assert now == was or was == "proposed" or now in ends[was], fact
        if fact.get("reason") == "unanswered":
            self._check_time_to_answer(booking.id)
        self._ride_states[booking.id] = now

    def _check_time_to_answer(self, ride):
        """An outage counts only once the matcher has heard that both services send heartbeats."""
        assert ride in self._offered, "an offer ran out before its time"
        at, guarded, reachable_s, outages = self._offered[ride]
        network, within_s = self._network, self._within_s[ride] - 1e-3
        assert self._stages.now - at >= within_s, "an offer ran out before its time"
        if guarded and self._stages.state.serving:
            unnoticed_s = _UNNOTICED_S * (network.outages - outages + 1)
            open_s = network.reachable_s - reachable_s
            assert open_s + unnoticed_s >= within_s, "an offer ran out in an outage"

    def _check_requests(self, state, one_move):
        seats = [rider for ride in state.rides.values() for rider in ride.drop_order]
        live = [entry.id for entry in state.requests.values() if entry.ending is None]
        assert sorted([*seats, *state.waiting]) == sorted(live), "a rider is lost, or is doubled"
        for entry in state.requests.values():
            now = request_state(entry, state.booking_of(entry.id))
            was = self.request_states.get(entry.id, now)
            if now != was and (one_move or not REQUEST_MOVES[was]):
                assert now in REQUEST_MOVES[was], f"{entry.id} went from {was} to {now}"
            self.request_states[entry.id] = now

    def _check_nobody_is_overlooked(self, state):
        if (
            state.settings.matching.policy != "dynamic"
            or state.terminal.paused
            or not state.serving
        ):
            return
        for one, other in combinations(state.waiting.values(), 2):
            parted = one.id in other.apart or other.id in one.apart
            assert parted or not can_surely_share([one, other]), "two to one place were left apart"


def can_surely_share(entries):
    riders = [entry.rider for entry in entries]
    light = all(rider.load == (1, 0, 0) for rider in riders)
    return light and len({(rider.lat, rider.lon) for rider in riders}) == 1
