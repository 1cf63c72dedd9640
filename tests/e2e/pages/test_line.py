"""The line for taxis, and the ways out of a ride that does not go as planned."""

import re
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.support.browser import PLACES, amount, ask, enter, reaches, tap, unfold

EAST = "31.58600, 120.41000"
WIDE = {"viewport": {"width": 1280, "height": 720}}


def test_with_no_taxis_sixty_riders_keep_their_order_on_every_screen(people, api, audit):
    for number in range(58):
        api.ask(f"r{number}", 10, 0)
    api.until("r57")
    api.ask("partner", 11, 0)
    rider = people.rider(EAST)
    tap(rider, "Accept")
    reaches(rider, "accepted")
    line = [ride["numbers"] for ride in api.do("GET", "line")["rides"]]
    assert (len(line), sorted(line[-1])) == (30, ["A059", "A060"])
    expect(rider.locator("#place")).to_have_text("30")

    marshal, board = people.staff("marshal"), people.open(f"{people.site}/board", **WIDE)
    expect(marshal.locator("#next")).to_contain_text("60 people are waiting")
    expect(marshal.locator("#rides h2")).to_contain_text("30 rides · 60 people")
    expect(board.locator(".coming b")).to_have_text([n for ride in line[:10] for n in sorted(ride)])

    enter(marshal.locator("#next"), "bay", "1")
    for taxi, numbers in enumerate(line[:3]):
        expect(board.locator(".called .numbers b")).to_have_text(sorted(numbers))
        enter(marshal.locator("article", has_text=numbers[0]), "taxi", f"B-{taxi}")
        expect(rider.locator("#place")).to_have_text(str(29 - taxi))
        tap(marshal, "Call to 1")
    expect(rider.locator("#wait")).to_have_text(re.compile(r"About \d+ min to wait"))
    expect(board.locator(".called .numbers b")).to_have_text(sorted(line[3]))
    for page in (rider, board, marshal):
        audit(page)
    marshal.fill("#find", "a060")
    expect(marshal.locator("article .turn")).to_have_text(["27"])


def test_after_the_wrong_taxi_and_a_breakdown_everyone_has_a_receipt(people, api, audit):
    api.ask("partner", 12, 0)
    rider, marshal = people.rider(EAST), people.staff("marshal")
    enter(marshal, "taxi", "WRONG-1")
    reaches(rider, "boarded")
    tap(unfold(unfold(marshal, "On the road"), "WRONG-1"), "Back to the line")
    expect(rider.locator("#place")).to_have_text("1")

    driver = people.driver("B-2")
    tap(driver, "Take this ride")
    trouble = unfold(driver, "Breakdown")
    trouble.get_by_label("Reason").fill("A flat tyre")
    audit(driver)
    enter(trouble, "meter", "9")
    expect(rider.locator("#receipt")).to_contain_text("The ride ended early: A flat tyre")
    expect(driver.locator(".due")).to_have_count(2)
    dues = [amount(due) for due in driver.locator(".due").all()]
    assert (sum(dues), dues[0]) == (9, amount(rider.locator(".due")))
    audit(rider)


def test_riders_who_get_out_in_another_order_each_see_their_due_at_their_stop(people, api, audit):
    api.ask("partner", 8, 0)
    rider, driver = people.rider(EAST), people.driver("B-1")
    tap(driver, "Take this ride")
    expect(driver.locator(".job .number")).to_have_text(["A001", "A002"])
    out_of_turn = unfold(driver.locator(".job article").last, "out of turn")
    audit(driver)
    enter(out_of_turn, "meter", "23")
    reaches(rider, "receipt")
    own = amount(rider.locator(".due"))
    expect(driver.locator(".job .number")).to_have_text(["A002", "A001"])
    enter(driver, "meter", "28")
    other = Decimal(api.until("partner", "settled")["due"])
    assert (own + other, amount(rider.locator(".due"))) == (28, own)
    assert own <= 23


def test_an_absent_rider_is_removed_and_the_marshal_closes_a_ride_with_no_reading(
    people, api, audit
):
    ride = api.pair()
    driver, marshal = people.driver("B-1"), people.staff("marshal")
    tap(driver, "Take this ride")
    tap(unfold(driver, "absent"), "Not in the taxi")
    api.until("a", "cancelled")
    marshal.fill("#find", "b1")
    expect(marshal.locator("#on-the-road")).to_have_attribute("open", "")
    gone = unfold(marshal, "B-1")
    gone.get_by_label("Reason").fill("The driver went home")
    audit(marshal)
    enter(gone, "meter", "27")
    assert api.until("b", "settled")["due"] == "27.00"
    assert api.do("GET", f"rides/{ride['id']}")["settlement"]["closed"] == "The driver went home"


@pytest.mark.terminal(terminal=PLACES)
def test_a_rider_changes_their_trip_and_goes_alone_without_losing_their_place(people, api, audit):
    rider = people.rider("Junlai Hotel")
    reaches(rider, "waiting")
    api.ask("later", 10, 0, party=4)
    tap(unfold(rider, "Change or leave"), "Change destination")
    expect(rider.locator("#chosen")).to_have_text("Junlai Hotel")
    rider.select_option("[name=party]", "2")
    audit(rider)
    rider.click("#change")
    ask(rider, "Zoo")
    expect(rider.locator("#waiting")).to_contain_text(re.compile("Zoo.*2 people", re.S))

    marshal = people.staff("marshal")
    tap(unfold(marshal, "A001"), "Change")
    marshal.click("#change")
    ask(marshal, "Baijin Hotel")
    expect(rider.locator("#waiting")).to_contain_text("Baijin Hotel")
    api.do("POST", "requests/later/go-alone")
    tap(rider, "Go alone now")
    expect(rider.locator("#place")).to_have_text("1")
    expect(marshal.locator("article .number")).to_have_text(["A001", "A002"])


def test_the_marshal_clears_a_burst_from_one_address_and_leaves_the_others(people, api, audit):
    api.do("PUT", "matching", {"paused": True})
    api.ask("real", 10, 0)
    tokens = [api.do("POST", f"/t/{api.terminal}/ticket", key=None)["token"] for _ in range(15)]
    with ThreadPoolExecutor(len(tokens)) as at_once:
        list(at_once.map(lambda token: api.ask("false", 10, 0, key=token), tokens))
    marshal = people.staff("marshal")
    expect(marshal.locator(".banner.alarm")).to_contain_text("15 requests came from one network")
    audit(marshal)
    tap(marshal, "Clear")
    expect(marshal.locator("#queue .number")).to_have_text(["A001"])


def test_a_crowd_too_long_for_one_body_is_cleared_in_several(people, api):
    api.do("PUT", "matching", {"paused": True})
    names = [f"{number:0128}" for number in range(130)]
    for name in names:
        api.ask(name, 10, 0)
    marshal = people.staff("marshal")
    expect(marshal.locator("#queue .count")).to_have_text("130")
    # Such a button is drawn only for rides that have stood for hours.
    marshal.evaluate(
        """(requests) => {
            const button = document.createElement("button");
            const call = {action: "clear", method: "POST", path: "line/clear"};
            Object.assign(button.dataset, call, {body: JSON.stringify({requests})});
            document.body.appendChild(button).click();
        }""",
        names,
    )
    expect(marshal.locator("#queue .count")).to_have_text("0")


def test_a_stop_entered_for_the_wrong_rider_is_undone_by_the_driver_or_the_marshal(
    people, api, audit
):
    api.ask("partner", 12, 0)
    rider, driver, marshal = people.rider(EAST), people.driver("B-1"), people.staff("marshal")
    tap(driver, "Take this ride")
    for page, folds in (driver, ["Wrong reading or rider"]), (marshal, ["On the road", "B-1"]):
        enter(driver, "meter", "23")
        reaches(rider, "receipt")
        for fold in folds:
            unfold(page, fold)
        audit(page)
        tap(page, "Undo this stop")
        reaches(rider, "boarded")
        expect(driver.locator(".due")).to_have_count(0)


def test_a_double_tap_calls_one_ride_however_fast_the_answer_comes(people, api):
    api.pair()
    marshal = people.staff("marshal")
    enter(marshal.locator("#next"), "bay", "1")
    button = marshal.locator("#to-bay-1")
    button.click(trial=True)
    # The second half comes just after an instant answer, so the machine's load does not matter.
    calls = button.evaluate(
        """async (button) => {
            let calls = 0;
            window.fetch = async () => ({ok: true, json: () => ({applied: ++calls})});
            const {x, y, width, height} = button.getBoundingClientRect();
            for (const half of [1, 2]) {
                document.elementFromPoint(x + width / 2, y + height / 2).click();
                await new Promise((wake) => setTimeout(wake));
            }
            return calls;
        }"""
    )
    assert calls == 1
