"""A move happens once, on what its maker saw, and they learn how it went."""

import re
from contextlib import contextmanager, suppress
from decimal import Decimal

import psutil
import pytest
from playwright.sync_api import Error as BrowserError
from playwright.sync_api import expect

from tests.support.browser import PLACES, ask, at_rest, enter, reaches, tap, unfold
from tests.support.processes import wait_until

EAST = "31.58600, 120.41000"


@contextmanager
def paused_matcher(system):
    (matcher,) = (p for p in psutil.Process(system.pid).children() if "matcher" in p.cmdline())
    matcher.suspend()
    try:
        yield
    finally:
        matcher.resume()


def answer_slowly_once(page, path):
    """The call goes through. We give its `applied: false`, as this patient ingest takes 30 s to."""

    def answer(route):
        with suppress(BrowserError):
            route.fetch(timeout=1000)
        route.fulfill(status=202, json={"applied": False})

    page.route(path, answer, times=1)


def calls_of(page, ending):
    calls = []
    page.on("request", lambda call: call.url.endswith(ending) and calls.append(call.headers))
    return calls


def until(page, condition):
    wait_until(lambda: page.title() and condition())  # Playwright hears of a call only when used


def test_a_release_whose_answer_was_lost_does_not_undo_the_other_marshals_boarding(people, api):
    path = f"rides/{api.pair()['id']}"
    api.do("POST", f"{path}/board", {"taxi": "WRONG-1"})
    first, second = people.staff("marshal"), people.staff("marshal")
    calls, held = calls_of(first, "/release"), []
    first.route("**/release", lambda route: held.append((route, route.fetch())), times=1)
    tap(unfold(unfold(first, "On the road"), "WRONG-1"), "Back to the line")
    enter(second, "taxi", "RIGHT-2")
    expect(second.locator("#on-the-road")).to_contain_text("RIGHT-2")
    expect(first.locator(".notice")).to_have_text("A001 + A002 · Back to the line Sending…")

    held[0][0].abort()
    expect(first.locator(".notice")).to_contain_text("Done")
    assert [(x["idempotency-key"], x["if-match"]) for x in calls] == [
        (calls[0]["idempotency-key"], '"2"')
    ] * 2
    ride = api.do("GET", path)
    assert (ride["status"], ride["taxi"], ride["version"]) == ("boarded", "RIGHT-2", 4)


def test_with_the_matcher_paused_moves_stay_pending_and_the_loser_hears_who_won(
    people, api, system, audit
):
    ride = api.pair()["id"]
    for name, east_km in ("c", -10), ("d", -12):
        api.ask(name, east_km, 0)
    api.until("d")
    first, second = people.staff("marshal"), people.staff("marshal")
    boardings, calls = calls_of(first, "/board"), calls_of(first, "/next")
    for page in first, second:
        expect(page.locator("article")).to_have_count(2)
        answer_slowly_once(page, "**/board")
    with paused_matcher(system):
        enter(first, "taxi", "B-1")
        until(first, lambda: len(boardings) == 2)
        enter(second, "taxi", "B-2")
        first.fill("#next [name=bay]", "1")
        for _ in range(2):
            first.press("#next [name=bay]", "Enter")
        expect(first.locator(".notice.pending")).to_have_count(2)
        expect(second.locator(".notice")).to_contain_text("Plate B-2 Sending…")
    expect(first.locator(".notice.done", has_text="Bay 1")).to_contain_text("Done. A003 + A004")
    lost = re.compile(r"Not done: \S+ got there first. The ride has boarded")
    expect(second.locator(".notice")).to_contain_text(lost)
    assert (api.do("GET", f"rides/{ride}")["taxi"], len(calls)) == ("B-1", 1)
    audit(second)
    tap(second, "OK")
    expect(second.locator(".notice")).to_have_count(0)


def test_a_drivers_entries_wait_out_a_tunnel_and_a_reload_and_go_in_order(people, api, audit):
    ride = api.pair()["id"]
    driver = people.driver("B-1")
    tap(driver, "Take this ride")
    expect(driver.locator(".job")).to_be_visible()
    at_rest(driver)
    driver.evaluate("navigator.serviceWorker.ready")
    driver.context.set_offline(True)
    (worker,) = driver.context.service_workers
    assert not worker.evaluate("fetch(location).then(() => true, () => false)")

    for stop, (meter, tolls) in enumerate([("24", "6"), ("31", "")]):
        form = driver.locator(".job .planned").nth(stop)
        form.locator("[name=tolls]").fill(tolls)
        form.locator("[name=meter]").fill(meter)
        tap(form, "Enter")
        expect(form.locator(".unsent")).to_contain_text("Their quote", use_inner_text=True)
        driver.reload()
        expect(driver.locator(".unsent:visible")).to_have_count(stop + 1)
    expect(driver.locator(".notice")).to_contain_text(["CN¥24.00", "CN¥31.00"])
    assert api.do("GET", f"rides/{ride}")["status"] == "boarded"

    answers = []
    driver.on("response", lambda x: x.url.endswith("/meter-readings") and answers.append(x))
    driver.context.set_offline(False)
    expect(driver.locator(".job h2")).to_have_text("Ride finished CN¥31.00")
    audit(driver)
    sent = [(x.request.post_data_json["meter"], x.request.headers["if-match"]) for x in answers]
    assert sent == [("24", '"2"'), ("31", '"3"')]
    settlement = api.do("GET", f"rides/{ride}")["settlement"]
    assert [rider["tolls"] for rider in settlement["riders"]] == ["3.00", "3.00"]


def test_no_stored_entry_is_lost_to_a_refusal_or_sent_past_one(people, api):
    path = f"rides/{api.pair()['id']}"
    api.do("POST", f"{path}/board", {"taxi": "B-1"})
    api.do("POST", f"{path}/meter-readings", {"rider": "a", "meter": 24})
    driver = people.driver("B-1", service_workers="block")
    answers = [401, 429]
    driver.route("**/payments", lambda route: route.fulfill(status=answers.pop()), times=2)
    held = []
    driver.route("**/meter-readings", lambda route: held.append(route), times=1)
    enter(driver, "meter", "20")
    driver.click("#paid-1")
    expect(driver.locator(".notice.pending")).to_have_count(2)
    held[0].continue_()
    refused = driver.locator(".refused")
    expect(refused).to_contain_text(["Check the reading", "an entry before it was refused"])

    enter(driver, "meter", "31")
    expect(driver.locator(".job h2")).to_have_text("Ride finished CN¥31.00")
    tap(driver, "Do it anyway")
    expect(refused).to_contain_text("no longer valid")
    assert api.do("GET", path)["settlement"]["riders"][0].get("paid") is None
    tap(driver, "Do it anyway")
    expect(driver.locator("#paid-1")).to_have_count(0)
    assert api.do("GET", path)["settlement"]["riders"][0]["paid"]


def test_a_file_of_another_edition_is_not_kept_for_a_reload(people):
    def stand_in(route):
        route.fulfill(content_type="text/css", body="/* of the edition before */")

    driver = people.open("about:blank")
    driver.route("**/staff.css", stand_in)
    driver.goto(f"{people.site}/driver")
    driver.evaluate("navigator.serviceWorker.ready")
    assert driver.evaluate("caches.keys()") == []
    driver.unroute_all()
    driver.reload()
    wait_until(lambda: driver.evaluate("caches.match(location, {ignoreVary: true}).then(Boolean)"))


@pytest.mark.terminal(terminal=PLACES)
def test_the_kiosk_stores_the_destination_that_was_corrected_after_a_lost_answer(people):
    def lose(route):
        route.fetch()
        route.abort()

    kiosk, marshal = people.staff("kiosk"), people.staff("marshal")
    kiosk.route("**/requests", lose)
    tap(kiosk, "I have no phone")
    ask(kiosk, "Zoo")
    expect(marshal.locator("#queue li")).to_contain_text(["Zoo"])
    kiosk.evaluate("{ const now = Date.now; Date.now = () => now() + 60_000 }")
    expect(kiosk.locator("#trouble")).to_contain_text("No connection")
    kiosk.unroute_all(behavior="wait")
    kiosk.click("#change")
    ask(kiosk, "Junlai Hotel")
    expect(kiosk.locator("#number")).to_have_text("A001")
    expect(marshal.locator("#queue li")).to_contain_text(["Junlai Hotel"])
    expect(marshal.locator("#queue li")).to_have_count(1)


def test_the_marshal_is_warned_of_a_busy_bay_or_taxi_and_can_move_or_take_back_a_call(
    people, api, audit
):
    other = api.pair()["id"]
    api.do("POST", f"rides/{other}/call", {"bay": "2"})
    api.ask("partner", -10, 0)
    rider, marshal = people.rider("31.58600, 120.18000"), people.staff("marshal")
    own = marshal.locator("article", has_text="A003")
    enter(own, "bay", "2")
    expect(marshal.locator(".refused")).to_contain_text("that bay is in use by A001 + A002")
    audit(marshal)
    tap(marshal, "Do it anyway")
    expect(rider.locator("#bay")).to_have_text("Go to bay 2")
    enter(own, "bay", "5")
    expect(rider.locator("#bay")).to_contain_text("Your bay has changed. Leave bay 2.")
    tap(own, "Take the call back")
    expect(rider.locator("#news")).to_contain_text("Your call to bay 5 was taken back")
    audit(rider)

    api.do("POST", f"rides/{other}/board", {"taxi": "B-1"})
    expect(marshal.locator("#on-the-road")).to_be_visible()
    enter(own, "taxi", "b1")
    expect(marshal.locator(".refused")).to_contain_text("on the road with A001 + A002")
    assert api.status("partner")["status"] == "assigned"
    enter(own, "taxi", "B-2")
    reaches(rider, "boarded")
    expect(marshal.locator(".refused")).to_have_count(0)
    enter(unfold(rider, "Add a tip"), "amount", "500")
    audit(rider)
    tap(rider, "It is right")
    expect(rider.locator("#tip summary")).to_have_text("Your tip: CN¥500.00")


def test_an_amendment_empties_a_toll_and_changes_the_drop_order(people, api, audit):
    path = f"rides/{api.pair()['id']}"
    for rider, meter in ("a", 24), ("b", 31):
        api.do("POST", f"{path}/meter-readings", {"rider": rider, "meter": meter, "tolls": 6})
    operator = people.staff("marshal")
    form = unfold(unfold(operator, "Settled"), "A001")
    for row, (place, meter) in enumerate([("2", "31"), ("1", "24")]):
        fields = form.locator("[data-rider]").nth(row)
        fields.locator("select").select_option(place)
        fields.locator("[name=readings]").fill(meter)
        fields.locator("[name=tolls]").fill("")
    audit(operator)
    enter(form, "reason", "The other way round, and no toll")
    expect(form.locator("summary b").first).to_have_text("A002 + A001")
    settlement = api.do("GET", path)["settlement"]
    assert ([x["id"] for x in settlement["riders"]], Decimal(settlement["tolls"])) == (
        ["b", "a"],
        0,
    )
    expect(form.locator(".fare")).to_have_text([f"CN¥{x['fare']}" for x in settlement["riders"]])
