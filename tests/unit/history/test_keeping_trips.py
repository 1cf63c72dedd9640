import gc
import subprocess
import sys
import weakref
from dataclasses import replace

import numpy as np
import pytest

from taxishare.history import neighbours
from taxishare.history.array_cache import ArrayCache
from taxishare.history.rows import NO_TRIPS, join, take
from taxishare.history.store import History
from tests.support.history import DAY, METERED, MONDAY_NOON, district, points, trips
from tests.support.terminals import ROOT


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"dropoff": (0, 0)}, "no place"),
        ({"pickup": (np.nan, np.inf)}, "no place"),
        ({"dropoff": points((400, 0))}, "outside the service radius"),
        ({"started_at": np.nan}, "no start time"),
        ({"started_at": 1e18}, "no start time"),
        ({"standard": False}, "flat or negotiated fare"),
        ({"fare": -5}, "no fare"),
        ({"fare": np.inf}, "no fare"),
        ({"km": 0}, "distance of zero or less"),
        ({"minutes": 0.2}, "under a minute"),
        ({"minutes": 1400}, "over six hours"),
        ({"dropoff": points((0, 0))}, "ends where it began"),
        ({"dropoff": points((0.3, 0))}, "never leaves the terminal"),
        ({"minutes": 2}, "impossible speed"),
        ({"km": 1}, "distance does not fit its ends"),
        ({"pickup": points((9, 0)), "dropoff": points((9, 0.2)), "km": 5}, "round trip"),
        ({"fare": 3}, "meter did not run"),
    ],
)
def test_what_cannot_be_a_metered_trip_is_dropped_and_the_others_are_kept(change, reason):
    dirty, history = trips(5), History(METERED)
    for column, value in change.items():
        getattr(dirty, column)[2] = value
    assert history.add(dirty) == {reason: 1}
    assert len(history.departures()) == 4


def test_a_file_loaded_twice_is_counted_once_though_it_lacks_distances():
    history, file = History(METERED), replace(trips(50), km=np.full(50, np.nan))
    assert not history.add(file)
    assert history.add(file) == {"duplicate": 50}
    assert len(history.departures()) == 50


def test_departures_are_the_terminals_own_trips_oldest_first():
    history = History(METERED)
    history.add(district())
    assert len(history.departures()) == 600
    assert (np.diff(history.departures().started_at) >= 0).all()


def test_the_oldest_trips_make_way_at_the_limit_of_count():
    history = History(METERED.replace(history={"max_trips": 30}))
    history.add(trips(30, at=MONDAY_NOON + DAY))
    assert history.add(trips(20)) == {"past max_trips": 20}
    assert history.departures().started_at.min() >= MONDAY_NOON + DAY


def test_an_old_file_goes_only_when_enough_fresh_trips_have_come():
    history = History(METERED.replace(history={"fresh_trips": 40}))
    years_on = trips(40, at=MONDAY_NOON + 4000 * DAY)
    history.add(trips(100))
    assert not history.add(take(years_on, slice(39)))
    assert history.add(take(years_on, slice(39, 40))) == {"past max_age_days": 100}


def test_what_is_kept_does_not_depend_on_the_order_of_loading():
    settings = METERED.replace(history={"fresh_trips": 25, "max_trips": 50, "max_age_days": 2})
    every = join([trips(20, at=MONDAY_NOON + day * DAY, seed=day) for day in range(8)])
    at_once, in_parts = History(settings), History(settings)
    at_once.add(every)
    for rows in np.array_split(np.random.default_rng(0).permutation(len(every)), 9):
        in_parts.add(take(every, rows))
    assert in_parts.departures().fare.tolist() == at_once.departures().fare.tolist()


def test_a_large_history_learns_a_few_trips_without_indexing_the_others_again(monkeypatch):
    history, far = History(METERED), points([(20, 10)])
    history.keep_indexed()
    history.add(old := trips(12_000))
    new = trips(40, at=MONDAY_NOON + DAY, dearer=2)
    new = replace(new, dropoff=np.tile(far, (40, 1)), km=np.full(40, np.nan))
    afresh = History(METERED)
    afresh.add(join([old, take(new, slice(1, None))]))
    expected = afresh.snapshot.estimates.outward(far, MONDAY_NOON).charge

    indexed, build = [], neighbours.cKDTree
    monkeypatch.setattr(
        neighbours, "cKDTree", lambda x, **how: indexed.append(len(x)) or build(x, **how)
    )
    assert history.add(join([new, take(old, slice(3))])) == {"duplicate": 3}
    history.add(NO_TRIPS, replaces=take(new, slice(1)))
    assert indexed == [40, 39]
    assert history.snapshot.trips.fare.tolist() == afresh.snapshot.trips.fare.tolist()
    learnt = history.snapshot.estimates.outward(far, MONDAY_NOON).charge
    assert learnt == pytest.approx(expected, rel=0.1)

    history.add(NO_TRIPS, replaces=take(old, slice(1)))
    assert len(history.snapshot) == 12_038


def test_the_first_legs_in_town_are_learnt_beside_many_departures():
    history, leg = History(METERED), points([(10, 0), (12, 0)])
    history.add(trips(12_000))
    history.add(trips(100, outward=False, at=MONDAY_NOON + DAY))
    charge = history.snapshot.estimates.onward(leg[:1], leg[1:], MONDAY_NOON).charge
    assert charge == pytest.approx(700, rel=0.15)


def test_a_cache_too_small_for_its_keys_still_gives_the_right_rows():
    memo, keys = ArrayCache(columns=1, bits=3), np.arange(1, 100)
    for asked in keys, keys[::-1].copy(), keys[::7].repeat(2):
        assert memo(asked, lambda keys: keys[:, None] * 2.0)[:, 0].tolist() == (asked * 2).tolist()


def test_fixed_fares_keep_history_without_loading_scipy():
    script = (
        "import sys; from tests.support.history import *; rules_with(trips(), settings=CITY); "
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


def test_replaced_indexes_are_freed_without_a_collection():
    history = History(METERED)
    history.add(trips())
    indexes = history.snapshot.estimates
    indexes.swings(MONDAY_NOON)
    held = [weakref.ref(indexes), weakref.ref(indexes._outward)]
    gc.disable()
    try:
        del indexes
        history.add(trips(at=MONDAY_NOON + 86_400))
        assert [each() for each in held] == [None, None]
    finally:
        gc.enable()
