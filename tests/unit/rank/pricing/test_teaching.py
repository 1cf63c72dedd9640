"""What settled rides teach the history, and what their meters say of the tariff."""

import json
import tomllib
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import structlog
from prometheus_client import REGISTRY

from taxishare.events import topics
from taxishare.events.message import Message
from taxishare.history.changes import Changes
from taxishare.rank.access import Driver
from taxishare.rank.moves import Board, NotePayment, ReadMeter
from taxishare.rank.pricing.drift import Drift
from taxishare.runtime.history_reading import gather
from taxishare_pricing import telemetry
from tests.kerb.stages import Stages
from tests.support.history import METERED, trips

SETTINGS = METERED.replace(pricing={"model": "expectation"})


class Rank(Stages):
    """Pricing learns each ride before it quotes the next."""

    def __init__(self, past=600, dearer=1.0, settings=SETTINGS):
        super().__init__(settings)
        model = self.stages["pricing"].worker._pricing[self.terminal]._models.usual
        self.history, self._past, self._rides = model.history, past, 0
        known = trips(past)
        self.history.add(replace(known, km=np.full(past, np.nan), fare=dearer * known.fare))

    def ride(self, times, taxi=None, key=None):
        """Returns its quote."""
        self._rides += 1
        self.ask(name := str(self._rides), 10, party=4)
        self.wait(1)
        self.last = self.view.ride_of(name).ride
        self.by = {"ride": self.last.id, "driver": key and Driver(key=key)}
        if taxi:
            self.send(Board(taxi=taxi, **self.by))
        self.wait(900)
        self.meter = f"{times * float(self.last.total_fare):.2f}"
        self.do(ReadMeter, rider=name, amount=self.meter, at=self.now)
        return float(self.last.total_fare)

    def do(self, move, **fields):
        self.send(move(**self.by, **fields))
        self.wait(1)
        changes, events = Changes(), self.events.pop(topics.TRIP_HISTORY, [])
        messages = [Message("", 0, 0, self.now, None, json.dumps(x).encode()) for x in events]
        gather(messages, {self.terminal: SETTINGS}, {self.terminal: changes})
        changes.apply(self.history)

    @property
    def settled(self):
        return self.stages["pricing"].worker._pricing[self.terminal].accounts[self.last.id].settled

    @property
    def learnt(self):
        return len(self.history.snapshot) - self._past


@pytest.mark.parametrize(
    ("times", "who"),
    [
        (2.99, lambda _: {"taxi": "7K21"}),
        (1.4, lambda n: {"taxi": "7K21" if n % 2 else "7-k21"}),
        (1.4, lambda n: {"taxi": f"plate {n}", "key": "one key"}),
        (1.4, lambda _: {}),
    ],
    ids=["far over", "one plate", "one key with many plates", "no taxi named"],
)
def test_forty_readings_from_one_taxi_move_its_place_by_under_a_tenth(times, who):
    rank = Rank()
    quotes = [rank.ride(times, **who(n)) for n in range(40)]
    assert rank.learnt == (40 if times < 2 else 0)
    assert max(quotes) < 1.1 * quotes[0]


def test_many_taxis_do_teach_but_the_limit_on_a_reading_does_not_rise_with_the_quote():
    rank = Rank(past=40)
    quotes = [rank.ride(1.49, taxi=f"plate {n}") for n in range(40)]
    by_tariff = 3 + 2 * 10 * SETTINGS.routing.circuity
    assert quotes[-1] > 1.1 * quotes[0]
    assert 0 < rank.learnt < 40
    assert rank.history.snapshot.trips.fare[-rank.learnt :].max() <= 3 * by_tariff


@pytest.mark.parametrize(
    ("dearer", "times", "settles"),
    [(1, 2, True), (1.25, 1.4, True), (1.25, 2, False), (4, 1.4, True), (4, 1.6, False)],
)
def test_a_quote_that_has_risen_does_not_raise_the_reading_that_needs_confirming(
    dearer, times, settles
):
    rank = Rank(dearer=dearer)
    rank.ride(times, taxi="7K21")
    assert rank.settled == settles
    assert rank.learnt == (dearer < 2 and times < 1.5)
    if not settles:
        rank.do(ReadMeter, rider="1", amount=rank.meter, at=rank.now, confirm=True)
        assert rank.settled


def test_the_limit_by_the_tariff_counts_the_rates_for_more_passengers():
    periods = [{"min_passengers": 4, "multiplier": 2}]
    rank = Rank(settings=SETTINGS.replace(tariff={"periods": periods}))
    rank.ride(2, taxi="7K21")
    assert rank.settled


def test_a_doubtful_claim_teaches_nothing_even_if_the_doubt_comes_later():
    rank = Rank()
    rank.ride(1, key="never boarded")
    assert rank.learnt == 0
    rank.ride(1, taxi="7K21", key="short payment")
    assert rank.learnt == 1
    rank.do(NotePayment, rider="2", state="paid_to_driver", amount=1)
    assert rank.learnt == 0


def test_a_rise_that_nobody_entered_is_told_once_a_day_with_its_setting(monkeypatch):
    monkeypatch.setattr(telemetry, "_drifts", {})
    monkeypatch.setattr(telemetry, "_drift_told_on", {})
    monkeypatch.setattr("taxishare.rank.pricing.drift._FEWEST_RIDES", 20)
    rank = Rank()
    rank.after_step = lambda _stage, _batch, step: [report() for report in step.after_commit]
    day = datetime.fromtimestamp(rank.now, SETTINGS.terminal.zone).date()
    with structlog.testing.capture_logs() as logs:
        for n in range(22):
            rank.ride(1.07, taxi=f"plate {n}")
    (told,) = [line for line in logs if "if_tariff_has_the_new_rates" in line]
    advice = tomllib.loads(told["if_tariff_has_the_new_rates"].replace("] ", "]\n", 1))
    assert advice["history"]["old_tariffs"] == [{"until": day, "factor": 1.07}]
    ratio = REGISTRY.get_sample_value("taxishare_meter_drift_ratio", {"terminal": rank.terminal})
    assert ratio == pytest.approx(1.07, abs=0.001)


def test_drift_dates_a_change_among_noisy_meters_and_one_taxi_is_no_drift():
    drift, random = Drift(), np.random.default_rng(0)
    for at in range(1000):
        honest = at % 2
        drift.hear(at, str(at % 200) if honest else "liar", random.normal(1, 0.12) if honest else 3)
    assert drift.ratio == pytest.approx(1, abs=0.02)
    for at in range(1000, 1800):
        drift.hear(at, str(at % 200), random.normal(0.9, 0.12))
    assert drift.change == (pytest.approx(1000, abs=50), pytest.approx(0.9, abs=0.02))
