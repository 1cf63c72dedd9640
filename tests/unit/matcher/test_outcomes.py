"""What the matcher remembers of calls that came with an idempotency key."""

import pytest

from taxishare.events import topics
from taxishare.events.requests import RequestSubmitted
from taxishare.rank.commands import IssueTicket
from taxishare_matcher import outcomes
from tests.kerb.stages import Stages
from tests.support.riders import CITY, place


@pytest.fixture
def stages():
    return Stages(CITY)


def take_ticket(stages, call, keyname="kiosk"):
    """Each sending would issue a new ticket, if it were not known for a repeat."""
    ticket = IssueTicket(ticket_id=f"t{len(stages.events[topics.REPLIES])}-{stages.now}-{call}")
    stages.send(ticket, reply_by=stages.now + 2, keyname=keyname, callid=call, callhash="same")


def numbers(stages):
    return [x["data"]["number"] for x in stages.events[topics.REPLIES] if "number" in x["data"]]


def kept(stages):
    keys = stages.stages["matcher"].stored
    return sorted(key.rpartition("/")[2] for key in keys if "/outcomes/" in key)


def test_a_repeat_that_waited_out_a_long_outage_is_known_though_it_is_fetched_late(stages):
    matcher = stages.stages["matcher"]
    take_ticket(stages, "first")
    stages.wait(5)
    take_ticket(stages, "first")
    repeat = matcher.inbox.pop()
    stages.now += 7200
    matcher.start(CITY)
    stages.wait(10)
    matcher.inbox.append(repeat)
    stages.settle()
    assert numbers(stages) == ["A001", "A001"]
    stages.wait(180)
    assert kept(stages) == []


def test_phones_cannot_fill_the_state_nor_push_out_the_calls_of_keys(stages, monkeypatch):
    monkeypatch.setattr(outcomes, "_MOST_OF_PHONES", 2)
    take_ticket(stages, "kiosk")
    for call in "abcd":
        take_ticket(stages, call, keyname=None)
        stages.wait(1)
        stages.stages["matcher"].start(CITY)
    assert kept(stages) == ["c", "d", "kiosk"]


def test_a_request_under_a_key_that_was_used_for_another_reads_as_refused(stages):
    for name in "first", "second":
        request = RequestSubmitted(id=name, **place(10, 0, CITY))
        stages.send(request, keyname="app", callid="one", callhash=name)
    stages.settle()
    assert [*stages.view.requests] == ["first"]
    assert "Idempotency-Key" in stages.view.rejections["second"].reason
