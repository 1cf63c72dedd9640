"""A rider's report, from their page to the marshal's and the office's."""

import pytest

from taxishare.domain import limits
from taxishare.domain.errors import RefusedError
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.rides import RideAssigned
from taxishare.rank.access import Sender
from taxishare.rank.commands import ReportProblem
from taxishare.rank.progress import MoveMade, ProblemReported
from taxishare_accounts import problems, story
from taxishare_accounts.office import site
from taxishare_accounts.office.timeline import Timeline
from taxishare_notifier.pages.screens.marshal import marshal
from taxishare_notifier.pages.screens.rider import trip
from tests.support.office import Office
from tests.support.screens import ShownRank

MARKUP = "<b>A red bag</b>"


def report(text=MARKUP, ticket="own"):
    return ReportProblem(id="a", ticket_id=ticket, text=text)


def reports(rank):
    return [event for event in rank.news if isinstance(event, ProblemReported)]


@pytest.fixture
def rank():
    rank = ShownRank(matching={"policy": "dynamic"})
    rank.drive(rank.pair(), 2000, 2500)
    return rank


def test_the_rider_and_the_marshal_see_a_report_as_text(rank):
    assert "Report a problem" in rank.text(trip, "own")
    rank.do(report())
    for page in rank.html(trip, "own"), rank.html(marshal, "", False):
        assert "&lt;b&gt;A red bag" in page
        assert MARKUP not in page
    assert "A001 · B-1" in rank.marshal("b1")
    assert "red bag" not in rank.marshal("A002")


def test_the_same_words_count_once_and_reports_are_few(rank):
    rank.do(*(report(f"number {n}") for n in range(limits.PROBLEMS)))
    rank.restart()
    rank.do(report("number 0"))
    with pytest.raises(RefusedError, match="at most 5"):
        rank.do(report("one more"))
    assert len(reports(rank)) == limits.PROBLEMS
    assert "Report a problem" not in rank.text(trip, "own")


def test_a_report_needs_a_ride_and_the_riders_own_ticket(rank):
    rank.ticket("other")
    rank.join("c", -10, 0)
    with pytest.raises(RefusedError, match="only its own"):
        rank.do(report(ticket="other"))
    with pytest.raises(RefusedError, match="needs a ride"):
        rank.do(ReportProblem(id="c", text="slow"))


def test_the_log_of_moves_names_the_key_and_not_the_words(rank):
    rank.do(report(ticket=None), sender=Sender("kerb-1"))
    (made,) = (event for event in rank.news if isinstance(event, MoveMade))
    assert (made.by, made.given) == ("kerb-1", {"id": "a"})


def test_the_rank_forgets_a_report_with_its_ride(rank):
    rank.do(report())
    rank.wait(rank.settings.queue.remember_s + 120)
    assert "red bag" not in rank.marshal()
    assert not any(b"red bag" in value for value in rank.stored["matcher"].values())


def test_the_office_sees_its_own_terminals_reports_until_their_topic_drops_them(rank):
    rank.do(report("first"), report())
    office, ride = Office(), rank.ride_of("a")
    quote = encode(RideAssigned(**vars(ride)), terminal="lga", service="notifier")
    office.hear(topics.ASSIGNMENTS, quote)
    sent = [
        encode(x, terminal="lga", service="matcher", at=n) for n, x in enumerate(reports(rank), 1)
    ]
    office.hear(topics.MOVES, *sent, *sent)

    told = office.story(ride.id)
    assert [(x.number, x.text) for x in told.problems] == [("A001", "first"), ("A001", MARKUP)]
    assert (MARKUP,) in [x.facts for x in Timeline(office.db, told).happenings]
    recent = problems.recent(office.db, ["lga"])
    assert [problem.text for _, problem in recent] == [MARKUP, "first"]
    page = site.Office({}).draw("views/problems", warnings=(), reports=recent, most=9)
    assert b"&lt;b&gt;A red bag" in page.body
    assert problems.recent(office.db, ["elsewhere"]) == []

    story.drop_before(office.db, topics.MOVES, 0, 4)
    assert problems.recent(office.db, None) == []
