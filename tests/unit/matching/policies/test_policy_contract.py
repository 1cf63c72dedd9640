"""What holds under every policy, at every group size, with fixed fares and by chance."""

from functools import cache

import numpy as np
import pytest

from taxishare.simulation.city import STARTS_AT
from taxishare.simulation.simulate import simulate
from taxishare.wiring import Rules
from tests.support.history import METERED, district, rules_with
from tests.support.riders import rider

POLICIES = {
    "static": {"window_s": 90},
    "weighted static": {"window_s": 90, "weight_by_wait": True},
    "dynamic": {"policy": "dynamic"},
    "weighted dynamic": {"policy": "dynamic", "weight_by_wait": True},
    "lookahead": {"policy": "lookahead", "wait_cost_per_minute": 1.5},
}
CASES = [
    *((policy, size, "fixed") for policy in POLICIES for size in (2, 3, 4)),
    *((policy, size, "chance") for policy in ("static", "dynamic", "lookahead") for size in (2, 4)),
    ("lookahead", 3, "expectation"),
]
pytestmark = pytest.mark.parametrize(("policy", "size", "model"), CASES)

HALFWAY_S = 600
ROUNDING_MINUTES = 0.02
MOST_DETOUR_MINUTES = 4


def half(seed, after_s):
    """Riders of all kinds, some of whom come in the same second."""
    random = np.random.default_rng(seed)
    times = after_s + np.sort(random.integers(0, HALFWAY_S // 7, 30)) * 7
    return [
        rider(
            f"{seed}-{number}",
            *random.uniform((8, -3), (14, 3)) * random.choice([1, 0.1, -1], p=[0.85, 0.05, 0.1]),
            after_s=float(time),
            party=int(random.choice([1, 2, 3, 5], p=[0.7, 0.18, 0.08, 0.04])),
            bags=int(random.choice([0, 1, 3], p=[0.6, 0.25, 0.15])),
            wheelchairs=int(random.random() < 0.1),
            patience_s=random.choice([None, None, None, 0, 45, 200]),
            max_detour_share=random.choice([None, None, None, 0, 0.1]),
            max_detour_minutes=[None, 1, None, 60, None][number % 5],
            max_riders={2: 2, 3: 3, 6: 9, 10: 1}.get(number % 11),
        )
        for number, time in enumerate(times)
    ]


EARLY, LATE, OTHER_LATE = half(1, 0), half(2, HALFWAY_S), half(3, HALFWAY_S)[:10]
ASKED = {each.id: each for each in EARLY + LATE}


@cache
def history():
    return rules_with(district()).history


def rules(policy, size, model):
    settings = METERED.replace(
        matching=POLICIES[policy],
        sharing={"max_riders": size, "max_detour_minutes": MOST_DETOUR_MINUTES},
        pricing={"model": model},
    )
    return Rules(settings, history())


@cache
def rides(*case):
    return simulate(EARLY + LATE, rules(*case)).rides


def test_everyone_rides_once_and_within_their_own_patience(policy, size, model):
    stops = [stop for ride in rides(policy, size, model) for stop in ride.riders]
    assert sorted(stop.id for stop in stops) == sorted(ASKED)
    assert all(stop.wait_s <= ASKED[stop.id].patience_s for stop in stops)


def test_no_promise_is_broken(policy, size, model):
    shared = [ride for ride in rides(policy, size, model) if len(ride.riders) > 1]
    assert len(shared) >= 10
    assert model in {ride.priced_by for ride in shared}
    for ride in shared:
        assert len(ride.riders) <= size
        assert (np.sum([ASKED[stop.id].load for stop in ride.riders], axis=0) <= (4, 4, 1)).all()
        assert sum(stop.fare for stop in ride.riders) == ride.total_fare
        assert ride.priced_by != "chance" or ride.chance_all_gain >= 0.99
        for stop in ride.riders:
            assert stop.solo_fare - stop.fare >= max(2, stop.solo_fare / 10)
            most_minutes = stop.solo_minutes * (1 + ASKED[stop.id].max_detour_share)
            assert stop.minutes <= most_minutes + ROUNDING_MINUTES
            longest = min(ASKED[stop.id].max_detour_minutes or 99, MOST_DETOUR_MINUTES)
            assert round(stop.minutes - stop.solo_minutes, 2) <= longest
            assert len(ride.riders) <= (ASKED[stop.id].max_riders or size)


def test_no_decision_changes_when_later_arrivals_change(policy, size, model):
    def early(rides):
        return [ride for ride in rides if ride.decided_at.timestamp() < STARTS_AT + HALFWAY_S]

    expected = early(rides(policy, size, model))
    assert len(expected) >= 5
    assert early(simulate(EARLY + OTHER_LATE, rules(policy, size, model)).rides) == expected
