"""What a release has stored opens in every later one. Add a file for a format; never change one."""

import json
from dataclasses import replace

import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.events.envelope import decode
from taxishare.events.fact_batch import FactBatch
from taxishare.rank.moves import Amend, Board, ReadMeter
from taxishare.rank.record_store import Record
from taxishare.rank.records import RideRecord, TerminalState
from taxishare.runtime import records
from taxishare_notifier.status.answers import request_status
from taxishare_notifier.status.records import TABLES
from taxishare_notifier.status.view import RankView
from tests.kerb.stages import Stages
from tests.support.rank import Rank
from tests.support.riders import CITY
from tests.support.terminals import ROOT

FORMATS = range(1, max(kind.stored_format for kind in Record.__subclasses__()) + 1)


def stored(version, of):
    lines = (ROOT / f"tests/data/stored/format-{version}.jsonl").read_text().splitlines()
    rows = map(json.loads, lines)
    return {row["key"]: json.dumps(row["value"]).encode() for row in rows if row["of"] == of}


@pytest.mark.parametrize("version", FORMATS)
def test_a_stored_queue_carries_on(version):
    rank = Rank(matching={"policy": "dynamic"})
    rank.stored = {service: stored(version, service) for service in ("matcher", "pricing")}
    rank.restart()
    rank.wait(100)
    rank.join("new", -11, 0)
    rank.do(ReadMeter(ride=rank.state.ride_of["riding-2"], rider="riding-2", meter=3000, at=0))
    assert [(s.id, s.wait_s) for s in rank.ride_of("new").riders] == [("waiting", 100), ("new", 0)]
    assert [settlement.total_fare for settlement in rank.settlements] == [30]


@pytest.mark.parametrize("version", FORMATS)
def test_stored_statuses_and_facts_on_their_way_are_read(version):
    view = RankView(CITY)
    for key, value in stored(version, "notifier").items():
        _, table, record_id = records.parts_of(key)
        view.apply(table, record_id, records.unpack(value, TABLES[table]))
    names = "settled-1", "riding-2", "waiting", "cancelled"
    statuses = [request_status(view, view.requests[name], False).status for name in names]
    assert statuses == ["settled", "boarded", "waiting", "cancelled"]
    (batch,) = stored(version, "quotes").values()
    assert len(decode(batch, [FactBatch]).data.facts) == 8


@pytest.mark.parametrize("kind", [TerminalState, RideRecord])
def test_a_later_releases_state_is_refused_rather_than_misread(kind):
    later = json.dumps({"format": kind.stored_format + 1, "record": {}}).encode()
    with pytest.raises(TaxishareError, match="run the release that wrote it"):
        records.unpack(later, kind)


def as_version_0_1_wrote_it(message):
    """A batch of proposals, without what that version did not know."""
    event = json.loads(message.value)
    for fact in event["data"]["facts"]:
        del fact["serial"]
        fact.get("booking", {}).pop("published", None)
    return replace(message, value=json.dumps(event).encode())


def test_a_ride_of_version_0_1s_matcher_is_never_quoted_firm():
    stages = Stages(CITY.replace(matching={"policy": "dynamic"}, pricing={"charge": "firm"}))
    stages.ask("a", 10), stages.ask("b", 12)
    stages.step("matcher")
    inbox = stages.stages["pricing"].inbox
    inbox.append(as_version_0_1_wrote_it(inbox.pop()))
    stages.settle()
    assert stages.view.ride_of("a").ride.charge == "meter"


def test_a_ride_that_version_0_1_priced_for_a_new_matcher_can_board_after_the_upgrade():
    """As when every service is replaced at once, and the matcher happens to be first."""
    stages = Stages(CITY.replace(matching={"policy": "dynamic"}))
    stages.ask("a", 10), stages.ask("b", 12)
    stages.step("matcher"), stages.step("pricing")
    pricing = stages.stages["pricing"]
    ((key, value),) = pricing.stored.items()
    account = json.loads(value)
    del account["record"]["terms"]
    pricing.stored[key] = json.dumps(account).encode()
    pricing.start(pricing.settings)
    stages.stages["notifier"].inbox.clear()  # that version confirms nothing
    stages.wait(6)
    stages.send(Board(ride=stages.state.ride_of["a"], taxi="T"))
    stages.settle()
    assert stages.view.ride_of("a").booking.boarded


def test_a_ride_that_version_0_1_settled_keeps_its_day_when_it_is_amended():
    rank = Rank(matching={"policy": "dynamic"})
    rank.stored = {service: stored(1, service) for service in ("matcher", "pricing")}
    rank.restart()
    booking = rank.state.booking_of("settled-2")
    rank.now += 80_000
    rank.do(Amend(ride=booking.id, readings={"settled-2": 29}, reason="a slip", by="office"))
    settlement = rank.pricing.accounts[booking.id].settlement
    assert settlement.settled_at.timestamp() == booking.readings["settled-2"].at


def test_a_stored_outcome_answers_the_repeat_of_its_call():
    stages = Stages(CITY)
    matcher = stages.stages["matcher"]
    matcher.stored = stored(3, "matcher") | stored(3, "outcomes")
    matcher.start(CITY)
    stages.send(
        Board(ride="gone", taxi="T"), reply_by=stages.now, callid="c" * 32, callhash="d" * 32
    )
    stages.step("matcher")
    assert stages.events["taxishare.replies"][0]["data"]["ride"] == "8788b299d2458f2d"
