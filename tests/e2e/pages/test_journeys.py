"""From the queue to the receipt, and each way off that road."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.support.browser import PLACES, amount, ask, enter, reaches, tap, unfold
from tests.support.processes import wait_until


def take_ticket(kiosk):
    with kiosk.expect_response("**/tickets") as issued:
        tap(kiosk, "Take a ticket")
    ticket = issued.value.json()
    expect(kiosk.locator("#number")).to_have_text(ticket["number"])
    expect(kiosk.locator("#code svg")).to_be_visible()
    return ticket


@pytest.mark.terminal(terminal=PLACES, queue={"tickets": "required", "accept_within_s": 600})
def test_two_riders_go_from_their_tickets_to_receipts_that_add_up_to_the_meter(
    people, system, audit
):
    kiosk = people.staff("kiosk")
    tickets = [take_ticket(kiosk)]
    audit(kiosk)
    tap(kiosk, "Done")
    expect(kiosk.locator("#code")).to_be_empty()
    audit(kiosk)
    tickets.append(take_ticket(kiosk))

    first = people.rider("Junlai Hotel", tickets[0]["url"])
    assert first.url == people.site
    reaches(first, "waiting")
    audit(first)
    second = people.rider("Zuibaxian Hotel", tickets[1]["url"])
    expect(first.locator("#offer")).to_contain_text(re.compile(r"13\.30.*You save.*A002", re.S))
    audit(first)
    tap(first, "Accept")
    expect(first.locator("h2").first).to_have_text("Waiting for the others to accept")
    tap(second, "Accept")
    expect(first.locator("h2").first).to_have_text("Your ride is confirmed")

    marshal, board = people.staff("marshal"), people.open(f"{people.site}/board")
    enter(marshal, "bay", "3")
    expect(second.locator("#bay")).to_have_text("Go to bay 3")
    expect(board.locator("main")).to_have_text(
        "Go to your bay A001 A002 Bay 3", use_inner_text=True
    )
    for page in (second, marshal, board):
        audit(page)
    enter(marshal, "taxi", "B-7K21")
    reaches(first, "boarded")
    audit(first)
    expect(board.locator("main")).not_to_contain_text("A001")

    driver = people.driver("b 7k21")
    expect(driver.locator(".job .place")).to_have_text(["Junlai Hotel", "Zuibaxian Hotel"])
    enter(driver, "meter", "19.50")
    expect(driver.locator(".due")).to_have_count(1)
    audit(driver)
    enter(driver, "meter", "27,41")
    for rider in (first, second):
        reaches(rider, "receipt")
    dues = [amount(rider.locator(".due")) for rider in (first, second)]
    assert sum(dues) == Decimal("27.41")
    assert all(due > 13 for due in dues)
    expect(driver.locator(".due")).to_have_text([f"CN¥{due}" for due in dues])
    expect(first.locator("#receipt .tag")).to_have_text("Pay the driver")
    tap(driver, "Mark as paid")
    expect(first.locator("#receipt .tag")).to_have_text("Paid to the driver")
    audit(first)

    for ticket in tickets:
        assert ticket["token"] not in system.output
        assert not [url for url in people.urls if ticket["token"] in url.partition("#")[0]]


@pytest.mark.terminal(terminal=PLACES)
def test_three_taps_lead_from_the_queue_to_a_taxi(people, api):
    api.ask("partner", -6, 0)
    rider = people.open(people.site)
    for words in ("Zoo", "Find a shared taxi", "Accept"):
        tap(rider, words)
    reaches(rider, "accepted")


def test_each_decline_sends_both_back_and_the_fifth_locks_the_ticket(people, api, audit):
    ticket = api.do("POST", "tickets")
    rider = people.rider("31.58600, 120.41000", ticket["url"])
    for turn in range(5):
        reaches(rider, "waiting")
        api.ask(f"partner-{turn}", 11, 0)
        tap(rider, "Decline")
        expect(rider.locator("#offer")).to_have_count(0)
        api.until(f"partner-{turn}", "waiting")
        api.do("DELETE", f"requests/partner-{turn}")
    reaches(rider, "locked")
    expect(rider.locator("[data-until]")).to_have_text(re.compile(r"5:00|4:\d\d"))
    expect(rider.locator("#finder")).to_be_hidden()
    audit(rider)
    again = api.call("POST", "requests", api.request("again", 10, 0), ticket["token"])
    assert again.status_code == 429


@pytest.mark.terminal(queue={"accept_within_s": 2})
def test_a_rider_who_forgets_the_offer_is_dropped_and_may_ask_again(people, api, audit):
    api.ask("partner", 11, 0, auto_accept=True)
    rider = people.rider("31.58600, 120.41000")
    expect(rider.locator("#trip")).to_contain_text("The offer ran out")
    api.until("partner", "waiting")
    audit(rider)
    api.do("DELETE", "requests/partner")
    tap(rider, "Find a shared taxi")
    reaches(rider, "waiting")
    expect(rider.locator("#number")).to_have_text("A002")


def test_a_no_show_is_told_so_and_the_other_goes_back_to_the_queue(people, api):
    api.ask("partner", 11, 0)
    rider, marshal = people.rider("31.58600, 120.41000"), people.staff("marshal")
    tap(unfold(marshal.locator("article"), "A002"), "No-show")
    expect(rider.locator("#trip")).to_contain_text("You were not at the taxi")
    expect(marshal.locator("#zone-e .number")).to_have_text(["A001"])
    expect(marshal.locator("article")).to_have_count(0)


@pytest.mark.terminal(terminal=PLACES, queue={"tickets": "required"})
def test_a_destination_saved_on_the_plane_is_asked_for_when_the_ticket_arrives(people, api, audit):
    rider = people.rider("Zoo")
    rider.reload()
    expect(rider.locator("#saved")).to_contain_text("Zoo")
    audit(rider)
    assert not [url for url in people.urls if url.endswith(("/requests", "/ticket"))]
    rider.goto(api.do("POST", "tickets")["url"])
    reaches(rider, "waiting")
    expect(rider.locator("#trip")).to_contain_text("Zoo")


@pytest.mark.terminal(terminal=PLACES, queue={"accept_within_s": 600})
def test_people_with_no_phone_get_a_number_and_need_not_accept(people, audit):
    kiosk, marshal = people.staff("kiosk"), people.staff("marshal")
    tap(marshal, "Pause matching")
    tap(kiosk, "I have no phone")
    ask(kiosk, "Junlai Hotel")
    expect(kiosk.locator("#number")).to_have_text("A001")
    tap(marshal, "Add a walk-up")
    expect(marshal.locator("#found button").first).to_be_visible()
    audit(marshal)
    ask(marshal, "Zuibaxian Hotel")
    expect(marshal.locator("#number")).to_have_text("A002")
    tap(marshal, "Close")
    expect(marshal.locator("#queue h3")).to_have_text(["South", "South-west"])
    audit(marshal)
    tap(marshal, "Resume matching")
    expect(marshal.locator("article .number")).to_have_text(["A001", "A002"])
    expect(marshal.locator("article")).not_to_contain_text("Deciding")
    shown = re.compile(r"About CN¥\d+\.\d\d\s+No phone: show the fare")
    expect(marshal.locator("article summary")).to_contain_text([shown, shown])


def test_a_driver_sees_destinations_only_after_taking_the_ride_and_can_mend_a_reading(
    people, api, audit
):
    ride = api.pair()
    driver = people.driver("B-1")
    expect(driver.locator("article")).to_have_text("A001 + A002 2 people Take this ride")
    audit(driver)
    tap(driver, "Take this ride")
    expect(driver.get_by_role("link", name="Amap")).to_have_count(2)
    enter(driver, "meter", "1,250")
    expect(driver.locator("#trouble")).to_contain_text("no thousands mark")
    enter(driver, "meter", "215")
    expect(driver.locator("#doubt-typed")).to_have_text("CN¥215.00")
    tap(driver, "It is right")
    enter(unfold(driver, "Wrong reading"), "meter", "21,5")
    expect(driver.locator(".job")).to_contain_text("The meter read CN¥21.50")
    enter(driver, "meter", "20")
    expect(driver.locator("#notices")).to_contain_text("the meter can’t fall")
    enter(driver, "meter", "30")
    wait_until(lambda: api.do("GET", f"rides/{ride['id']}")["status"] == "settled")
    expect(driver.locator(".job h2")).to_have_text("Ride finished CN¥30.00")
    expect(driver.get_by_role("link")).to_have_count(0)
