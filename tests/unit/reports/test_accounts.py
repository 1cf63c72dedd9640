import csv
import io
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from taxishare.books import decisions
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.events.message import Message
from taxishare.events.rides import RideCollected
from taxishare.files.settings import load_settings
from taxishare.reports.accounts.journal import Journal
from taxishare.reports.accounts.page import as_page
from taxishare.reports.accounts.sheets import as_csv, as_workbook
from taxishare.reports.accounts.totals import add_up
from taxishare_accounts import balances
from taxishare_cli.accounts.printing import print_accounts
from tests.kerb.run import Run
from tests.support.accounts import amended, as_values, assigned, event, reported, settled, summed
from tests.support.office import Office, settlement
from tests.support.terminals import TERMINALS

WUXI = load_settings(TERMINALS / "wuxi.toml")
MONDAY, TUESDAY = date(2026, 3, 2), date(2026, 3, 3)
NOON, NEXT_NOON = "2026-03-02T12:00:00+08:00", "2026-03-03T12:00:00+08:00"


def journal_of(events, first=MONDAY, last=MONDAY, settings=WUXI):
    journal, key = Journal(settings, first, last), settings.terminal.id.encode()
    for offset, value in enumerate(as_values(events)):
        journal.add(Message(topics.SETTLEMENTS, 0, offset, 0, key, value))
    return journal


def report(*given, **options):
    return add_up(journal_of(*given, **options), {}).to_dict()


def some(row, **expected):
    assert {name: row[name] for name in expected} == expected


def test_the_totals_of_days_at_a_kerb_equal_an_independent_sum():
    names = set()
    for seed in range(15):
        stages = Run(seed).play().stages
        written = stages.events[topics.ASSIGNMENTS], stages.events[topics.SETTLEMENTS]
        settings = WUXI.replace(terminal={"id": stages.terminal})
        document = report([*written[0], *written[1]], date.min, date.max, settings)
        assert document["complete"], document["notes"]
        assert reported(document) == summed(*written), seed
        names |= {name for *_, name in summed(*written)}
    assert names >= {"fares", "tolls", "tips", "balance"}


def test_a_firm_ride_with_a_toll_a_card_and_a_tip_is_accounted_for_to_the_cent():
    card = {"paid_to": "operator", "tip": "3.00", "tolls": "2.00", "solo_fare": "30.00"}
    cash = {"paid": "26.00", "tolls": "2.00", "solo_fare": "32.00"}
    parts = {"meter": "41.80", "tolls": "4.00", "driver_bonus": "1.00", "fund": "-2.80"}
    ride = settled("x", NOON, ("17.00", "27.00"), riders=[card, cash], **parts)
    ride["data"] |= {"taxi": "B 7", "charge": "firm", "expected_meter": "38.00"}
    document = report([ride])
    some(document["summary"], fares="44.00", tips="3.00", firm_rides=1, **parts)
    some(document["summary"], by_card="20.00", unpaid="1.00", saving="22.00", meter_over_quote=1.1)
    some(document["taxis"][0], taxi="B 7", owed="49.80", collected="26.00", balance="23.80")


def test_a_settlement_of_the_first_release_counts_against_its_assignments_quote():
    document = report([assigned("x", NOON), settled("x", NOON, ("15.00", "35.00"))])
    some(document["summary"], meter="50.00", fund="0.00", saving="10.00", meter_over_quote=1.25)
    some(document["taxis"][0], taxi=None, owed="50.00", balance="0.00")


def test_a_withdrawn_ride_counts_for_nothing():
    withdrawn = event("withdrawn", {"id": "x", "reason": "declined"}, NEXT_NOON)
    alone = assigned("z", NOON, ["30.00"], wait_s=300)
    summary = report([assigned("x", NOON), assigned("y", NOON), alone, withdrawn])["summary"]
    some(summary, rides=2, riders=3, shared_riders=2, quoted_saving="20.00", mean_wait_s=160)
    some(summary, unsettled_rides=2)


def test_neither_a_lone_ride_nor_a_closed_one_is_a_saving():
    alone = [assigned("x", NOON, ["30.00"]), settled("x", NOON, ["24.00"])]
    closed = [assigned("y", NOON), settled("y", NOON, ["1.00", "2.00"], closed="puncture")]
    some(report(alone + closed)["summary"], saving="0.00", closed_rides=1, meter_over_quote=0.8)


def test_a_ride_across_the_terminals_midnight_is_paid_for_on_the_second_day():
    events = [assigned("x", "2026-03-02T15:59:59Z"), settled("x", "2026-03-02T16:00:00Z")]
    some(report(events)["summary"], rides=1, settled_rides=0, unsettled_rides=0)
    some(report(events, TUESDAY, TUESDAY)["summary"], rides=0, settled_rides=1, meter_over_quote=1)


@pytest.mark.parametrize("settled_at", [NOON, NEXT_NOON, None])
def test_an_amendment_changes_the_day_of_its_ride_and_no_other(settled_at):
    typo = settled("x", NOON, ("15.00", "2500.00"))
    events = [typo, amended("x", NEXT_NOON, ("15.00", "25.00"), settled_at=settled_at), typo]
    monday, tuesday = report(events), report(events, TUESDAY, TUESDAY)
    some(monday["summary"], settled_rides=1, fares="40.00")
    some(monday["amendments"][0], by="office", fares_before="2515.00", fares="40.00")
    assert (tuesday["summary"]["fares"], tuesday["amendments"]) == ("0.00", [])


def test_one_taxi_is_one_account_however_its_plate_was_typed():
    rides = [settled(taxi, NOON, taxi=taxi) for taxi in ("B 7K21", "b-7k21", "B 7K22")]
    taxis = [(row["taxi"], row["settled_rides"]) for row in report(rides)["taxis"]]
    assert taxis == [("B 7K21", 2), ("B 7K22", 1)]


def test_currencies_are_never_added_together():
    document = report([settled("x", NOON, ["1200"], currency="JPY"), settled("y", NOON)])
    some(document["summary"], currency="CNY", fares="40.00")
    some(document["other_currencies"][0], currency="JPY", fares="1200")
    assert [row["owed"] for row in document["taxis"]] == ["40.00", "1200"]
    assert [row["fares"] for row in document["days"]] == ["40.00", "1200"]


@pytest.mark.parametrize(
    "spoilt",
    [
        None,
        b"\xff{",
        b'{"data": ' + b"[" * 5000,
        event("settled", {"id": "x"}, NOON),
        settled("x", NOON, currency="???"),
        settled("x", NOON, ["1.00001"]),
        settled("x", NOON, total_fare="1e999999999"),
        settled("x", NOON, total_fare="NaN"),
        settled("x", NOON, settled_at="9999-12-31T23:59:59Z"),
        assigned("x", NOON, wait_s=1e300),
        assigned("x", NOON, []),
    ],
    ids=lambda spoilt: repr(spoilt)[-25:],
)
def test_a_spoilt_record_is_named_and_the_others_count(spoilt):
    document = report([settled("y", NOON), spoilt, settled("z", NOON)])
    some(document["summary"], fares="80.00", rides=0)
    (note,) = document["notes"]
    assert not document["complete"]
    assert "partition 0, offset 1: " in note


def test_other_terminals_and_unknown_events_are_passed_over_in_silence():
    elsewhere = settled("x", NOON, currency="???") | {"subject": "wuxi-east"}
    document = report([elsewhere, event("rated", {"id": "x"}, NOON)])
    assert (document["complete"], document["summary"]["settled_rides"]) == (True, 0)


def test_it_says_so_only_when_the_range_reaches_past_what_is_held():
    journal = journal_of([])
    assert add_up(journal, {topics.SETTLEMENTS: journal.starts_at}).complete
    (note,) = add_up(journal, {topics.SETTLEMENTS: journal.starts_at + 3600}).notes
    assert note.startswith(
        "taxishare.settlements no longer holds what came before 2026-03-02 01:00"
    )


def kerb_days():
    """The settings, and the events of each topic, with the time of the last."""
    for seed in range(4):
        stages = Run(seed).play().stages
        events = stages.events[topics.ASSIGNMENTS], stages.events[topics.SETTLEMENTS]
        last = max(datetime.fromisoformat(x["time"]) for each in events for x in each)
        yield WUXI.replace(terminal={"id": stages.terminal}), *events, last.timestamp()


def test_the_loss_of_any_one_event_is_noticed_unless_the_books_hold_it():
    tried = 0
    for settings, assignments, settlements, last in kerb_days():

        def whole(events, settings=settings, last=last):
            journal = journal_of(events, date.min, date.max, settings)
            journal.chain.ends_at = last
            return add_up(journal, {}).to_dict()

        events = assignments + settlements
        assert whole(events)["complete"]
        for lost in events:
            assert not whole([x for x in events if x is not lost])["complete"], lost
        office = Office()
        office.hear(topics.SETTLEMENTS, *as_values(settlements))
        half = len(settlements) // 2
        for books, topic in (office.books, []), (office.books[:half], settlements):
            assert whole(assignments + books + topic) == whole(events)
        tried += len(settlements)
    assert tried > 4


def test_a_loss_counts_only_from_the_ranges_start_and_until_the_reading_began():
    noon = datetime.fromisoformat(NOON)
    after_a_loss = [settled("x", NEXT_NOON) | {"previoustime": NOON}]
    assert not report(after_a_loss, MONDAY, TUESDAY)["complete"]
    assert report(after_a_loss, TUESDAY, TUESDAY)["complete"]
    before = settled("w", (noon - timedelta(hours=1)).isoformat())
    journal = journal_of([before | {"previoustime": "1970-01-01T00:00:00Z"}, *after_a_loss])
    journal.chain.ends_at = noon.timestamp() - 3600
    assert add_up(journal, {}).complete


def test_only_a_chain_with_a_known_end_vouches_for_a_topic_that_has_dropped_records():
    journal = journal_of([assigned("x", NOON) | {"previoustime": "1970-01-01T00:00:00Z"}])
    dropped = {topics.SETTLEMENTS: journal.starts_at + 1}
    assert not add_up(journal, dropped).complete
    journal.chain.ends_at = datetime.fromisoformat(NOON).timestamp()
    assert add_up(journal, dropped).complete


@pytest.mark.parametrize("settled_at", [None, datetime.fromisoformat(NOON)])
def test_a_lost_settlement_of_an_earlier_release_is_noticed_while_its_ride_is_remembered(
    settled_at,
):
    journal = journal_of([assigned("x", NOON), assigned("y", NOON), settled("y", NOON)])
    journal.billed = dict.fromkeys("xy", settled_at)
    assert add_up(journal, {}).notes == ["taxishare.settlements has lost 1 settled ride or more."]


LGA = WUXI.replace(terminal={"id": "lga", "currency": "USD", "timezone": "America/New_York"})


def test_balances_follow_refunds_and_reviews_as_the_books_do():
    office = Office()
    for ride, meter in ("r1", "41.80"), ("r2", "999.00"), ("r3", "99.00"):
        office.settle(settlement(ride, meter))
    office.settle(settlement("elsewhere"), "jfk")
    office.adjust("r1", "r1-a", "2.00")
    loser = office.decided(office.on("r1", decisions.adjust, "r1-b", Decimal(9), "taxi", "late"))
    office.adjust("elsewhere", "elsewhere-a", "1.00")
    office.write(loser)
    office.adjust("r1", "r1-b", "3.00", "taxi")
    office.adjust("r3", "r3-b", "4.00", "taxi")
    office.review("r2", "14.00")
    document = report(office.books, date.min, date.max, LGA)
    (books,) = balances.balances(office.db, ("lga",))
    figures = {"balance": books.accounts["taxis"], "fund": books.accounts["fund"]}
    figures = {name: str(amount) for name, amount in (figures | {"held": books.held}).items()}
    some(document["summary"], **figures, adjustments="9.00", deducted="967.00")
    some(document["taxis"][0], balance="97.80", held="70.00", settled_rides=3)
    (held,) = document["held"]
    some(held, ride="r3", balance="70.00", reasons=["meter_over_quote"])

    # A refund counts on the day on which it is given, by when its ride may be long past.
    refunds = [x for x in office.books if b"books.adjusted" in x]
    later = report(refunds, TUESDAY, date.max, LGA)
    some(later["taxis"][0], taxi="B 7K21", settled_rides=0, balance="-7.00")
    some(report(office.books, settings=LGA)["summary"], adjustments="0.00", balance="104.80")


@pytest.mark.parametrize("granted", [None, "10.00"])
def test_a_refund_and_a_cut_follow_a_ride_to_its_taxi_on_the_same_days_as_in_the_books(granted):
    office = Office()
    office.settle(settlement(taxi=None, driver=None))
    office.review("r1", granted, is_seen=True)
    office.adjust("r1", "r1-b", "5.00", "taxi")
    office.settle(settlement(kind=RideCollected, driver=None))
    for first, last, balance in (MONDAY, MONDAY, granted or "16.80"), (TUESDAY, date.max, "-5.00"):
        closed = [(x.taxi, str(x.balance)) for x in office.close(last).taxis if x.balance]
        taxis = report(office.books, first, last, LGA)["taxis"]
        assert closed == [(x["taxi"], x["balance"]) for x in taxis] == [("B 7K21", balance)]


def test_a_doubtful_ride_is_named_in_every_format_with_no_books_at_all(capsys):
    slip = encode(settlement("r999", "999.00"), terminal="lga", service="notifier")
    journal = journal_of([slip], settings=LGA)
    accounts = add_up(journal, {})
    print_accounts(accounts)
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(as_workbook(accounts))).get_sheet_by_name
    texts = as_page(accounts, journal), as_csv(accounts).decode(), str(sheet("Held").to_python())
    for text in *texts, capsys.readouterr().out:
        assert "r999" in text
        assert "The meter is far over its quote" in text


def test_users_text_stays_text_in_every_format(capsys):
    taxi, reason = "=1+1", "<script>[bold]\x1b[2J 堵车"
    loss = {"taxi": taxi, "meter": "45.00", "fund": "-5.00"}
    events = [assigned("x", NOON), settled("x", NOON), settled("y", NEXT_NOON, taxi="苏B 1")]
    journal = journal_of(
        [*events, amended("x", NOON, ["40.00"], reason=reason, **loss)], last=TUESDAY
    )
    accounts = add_up(journal, {})

    rows = list(csv.DictReader(io.StringIO(as_csv(accounts).decode("utf-8-sig"))))
    assert [row["row"] for row in rows] == ["total", "day", "day", "taxi", "taxi"]
    assert (rows[0]["fund"], rows[3]["taxi"], rows[4]["taxi"]) == ("-5.00", "'=1+1", "苏B 1")

    sheet = CalamineWorkbook.from_filelike(io.BytesIO(as_workbook(accounts))).get_sheet_by_name
    assert ["Fund", -5] in sheet("Summary").to_python()
    assert sheet("Taxis").to_python()[1][:4] == [taxi, "CNY", 1, 45]
    assert "<script>[bold]\\x1b[2J 堵车" in sheet("Amendments").to_python()[1]

    page = as_page(accounts, journal)
    assert (page.count("<svg"), page.count("<script"), page.count("&lt;script")) == (3, 0, 1)

    print_accounts(accounts)
    assert "<script>[bold]\\x1b[2J" in capsys.readouterr().out


def test_a_day_with_no_rides_still_gives_every_format():
    journal = journal_of([])
    accounts = add_up(journal, {})
    assert "No ride was settled" in as_page(accounts, journal)
    assert as_csv(accounts).count(b"\n") == 2
    assert as_workbook(accounts).startswith(b"PK")
