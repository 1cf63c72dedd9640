"""Where trips come from: events, files of joint records, and settled rides."""

import json
from dataclasses import replace

import numpy as np
import pytest

from taxishare.domain import limits
from taxishare.events.envelope import decode, encode
from taxishare.events.trips import HISTORY_EVENTS, TripsRecorded, batches
from taxishare.fares.settled_legs import settled_trips
from taxishare.fares.tariff import MeteredTariff
from taxishare.files.history import read_history
from taxishare.files.options import ReadOptions
from taxishare.history.store import History
from taxishare.runtime.history_feed import Learner
from tests.support.history import METERED, MONDAY_NOON, joint_records, points, trips

TRIP = {
    "started_at": "2015-11-02T12:00:00",
    **{"pickup_lat": 31.586, "pickup_lon": 120.304, "dropoff_lat": 31.6, "dropoff_lon": 120.4},
    "fare": "25.50",
}


@pytest.mark.parametrize(
    "table",
    [
        replace(trips(1200), km=np.full(1200, np.nan)),
        joint_records((10, 0), (11, 0), [(50 / 3, 60 / 7, 66.1)] * 1200, [(20 / 3, 22, 3)] * 1200),
    ],
    ids=["trips", "joint records"],
)
def test_rows_are_the_same_rows_after_the_topic(table):
    history = History(METERED)
    history.add(table)
    duplicates = 0
    for batch in batches(table):
        value = encode(batch, terminal="t", service="test")
        assert len(value) < limits.EVENT_BYTES
        heard = decode(value, HISTORY_EVENTS).data.table(METERED.terminal)
        duplicates += history.add(heard)["duplicate"]
    assert duplicates == 1200


def test_a_bad_trip_does_not_spoil_its_event_and_a_bare_time_is_local():
    rows = [TRIP | {"fare": "free"}, 7, TRIP, TRIP | {"started_at": "0001-01-01T00:00:00"}]
    event = TripsRecorded.model_validate_json(json.dumps({"trips": rows}))
    history = History(METERED)
    assert history.add(event.table(METERED.terminal)) == {"no start time": 1}
    assert history.departures().started_at.tolist() == [MONDAY_NOON]


def test_a_file_with_shared_fares_is_read_as_joint_records(tmp_path):
    (path := tmp_path / "joint.csv").write_text(
        "started_at,first_lat,first_lon,second_lat,second_lon,first_fare,second_fare,shared_fare,"
        "first_minutes,second_minutes,between_minutes\n"
        "2015-11-02 12:00,31.6,120.4,31.61,120.41,30,33,36,20,22,4\n"
        "2015-11-02 12:05,31.6,120.4,31.61,120.41,30,33,n/a,20,22,4\n"
    )
    history = History(METERED)
    assert history.add(read_history(path, METERED, ReadOptions()).trips) == {"no fare": 1}
    assert history.snapshot.records.fares.tolist() == [[30, 33, 36]]


def legs(places, meters, read_after_s, departed_at=None, **tariff):
    settings = METERED.replace(tariff={"surcharges": {"tax": 1}} | tariff)
    read_at = [MONDAY_NOON + seconds for seconds in read_after_s]
    tariff = MeteredTariff(settings)
    return settled_trips(
        settings, tariff, points(places), meters, MONDAY_NOON, read_at, departed_at
    )


def test_a_settled_leg_is_the_single_trip_that_it_would_have_been():
    added = legs([(10, 0), (12, 0)], [3100, 3700], [1260, 1560], MONDAY_NOON + 60)
    assert added.fare.tolist() == [30, 9]
    assert added.minutes.tolist() == [20, 5]
    assert not History(METERED).add(added)


def test_a_settled_ride_teaches_nothing_that_was_not_measured():
    added = legs([(10, 0), (12, 0), (12, 0)], [3100, 3700, 3700], [1200, 1203, 1204])
    assert len(added) == 2
    assert np.isnan([*added.minutes, *added.km]).all()


def test_a_flat_fare_teaches_nothing():
    flat = {"fare": 52, "zone": points([(8, -1), (8, 1), (11, 1), (11, -1)]).tolist()}
    assert not len(legs([(10, 0), (12, 0)], [5300, 6200], [1200, 1500], flat_fares=[flat]))


def test_a_file_is_learnt_at_once_and_a_trickle_as_the_minute_turns():
    learner = Learner(History(METERED))
    learner.waiting.hear(trips())
    assert learner.is_due(1)
    learner.learn()
    assert not learner.is_due(2)
    learner.waiting.hear(trips(2, seed=1))
    assert [learner.is_due(second) for second in (3, 59, 60)] == [False, False, True]
