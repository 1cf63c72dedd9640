"""Paying by card on a small phone, against localstripe and its stand-in for Stripe.js."""

from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.support.browser import amount, enter, reaches, tap, unfold
from tests.support.localstripe import DECLINED, NEEDS_AUTHENTICATION, UNATTACHABLE
from tests.support.processes import API_KEY, wait_until

EAST = "31.58600, 120.41000"
SMALL = {"viewport": {"width": 360, "height": 640}}


@pytest.fixture
def stripe(localstripe):
    localstripe.reset()
    yield localstripe
    localstripe.reset()


def open_form(rider):
    rider.get_by_role("link", name="Pay by card").click()
    expect(rider.locator("#card-save")).to_be_enabled()


def type_card(rider, number):
    for field, text in {
        "number": number,
        "exp_month": "12",
        "exp_year": "99",
        "cvc": "123",
    }.items():
        rider.get_by_placeholder(field, exact=True).fill(text)
    tap(rider, "Use this card")


def test_a_card_goes_from_its_form_to_the_receipt_through_a_new_partner_a_tip_and_a_refund(
    people, api, stripe, audit
):
    rider, sent = people.rider(EAST, **SMALL), []
    rider.on("request", lambda request: sent.append((request.url, request.post_data or "")))
    reaches(rider, "waiting")
    own = rider.locator("#trip").get_attribute("data-request")
    assert not any(url.startswith(stripe.url) for url in people.urls)
    open_form(rider)
    audit(rider)
    type_card(rider, "4242424242424242")
    expect(rider.locator("#own-card")).to_contain_text("Your card is saved")
    assert {url.startswith(stripe.url) for url, body in sent if "42424242" in url + body} == {True}
    for path, may in ("", False), ("/marshal", False), ("/card", True):
        policy = api.call("GET", f"/t/{api.terminal}{path}").headers["Content-Security-Policy"]
        assert (stripe.url in policy) == may

    api.ask("first", 12, 0)
    expect(rider.locator("#own-card")).to_contain_text("give the driver no cash")
    audit(rider)
    api.do("DELETE", "requests/first")
    api.ask("second", 12, 0)
    ride = api.until("second")["ride"]["id"]
    wait_until(lambda: stripe.statuses == ["canceled", "requires_capture"])

    driver = people.driver("B-1", **SMALL)
    tap(driver, "Take this ride")
    first, last = (driver.locator(".job article").nth(turn) for turn in (0, 1))
    expect(first.locator(".tag")).to_have_text("Pays by card: take no cash")
    audit(driver)
    enter(first, "meter", "25")
    expect(first.locator(".due")).to_be_visible()
    expect(first.get_by_role("button", name="Mark as paid")).to_have_count(0)
    enter(last, "meter", "30")
    expect(rider.locator("#receipt .tag")).to_have_text("Paid by card")
    fare = amount(rider.locator("#receipt .due"))
    enter(unfold(rider, "Add a tip"), "amount", "5")
    expect(rider.locator("#tip summary")).to_have_text("Your tip: CN¥5.00")
    assert sum(units for _, units in stripe.charged) == (fare + 5) * 100

    enter(unfold(rider, "Report a problem"), "text", "<b>A long way round</b>")
    expect(rider.locator("#reported-1")).to_contain_text("<b>A long way round</b>")
    path = f"/v1/accounts/rides/{ride}"
    wait_until(lambda: api.call("GET", path).json().get("problems"))
    marshal = people.staff("marshal", **SMALL)
    office = people.open(f"{api.url}/office#key={API_KEY}", **SMALL)
    office.get_by_role("link", name="Reports").click()
    for place in unfold(marshal, "reports"), office.locator("#view"):
        expect(place).to_contain_text("<b>A long way round</b>")
        audit(place.page)
    refund = {"rider": own, "amount": "3", "borne_by": "operator", "reason": "a long way round"}
    api.do("POST", f"{path}/adjustments", refund)
    wait_until(lambda: [x["state"] for x in api.do("GET", path)["refunds"]] == ["made"])
    rider.reload()
    expect(rider.locator("#receipt .refunds .row").last).to_contain_text("card")
    assert amount(rider.locator("#receipt .refunds .row").last) == Decimal(3)
    assert sum(units for _, units in stripe.charged) == (fare + 5 - 3) * 100
    audit(rider)


def test_a_closed_form_an_outage_and_declined_cards_leave_the_rider_paying_the_driver(
    people, api, stripe, audit
):
    api.ask("partner", 12, 0)
    rider = people.rider(EAST, **SMALL)
    ride = api.until("partner")["ride"]["id"]
    api.do("POST", f"rides/{ride}/board", {"taxi": "B-2"})
    reaches(rider, "boarded")
    stripe.down = True
    rider.get_by_role("link", name="Pay by card").click()
    expect(rider.locator("#card-fault")).to_contain_text("you can pay the driver")
    rider.get_by_role("link", name="Back to my trip").click()
    reaches(rider, "boarded")

    stripe.down = False
    open_form(rider)
    type_card(rider, UNATTACHABLE)
    expect(rider.locator("#card-fault")).to_contain_text("This card was not accepted")
    audit(rider)
    type_card(rider, NEEDS_AUTHENTICATION)
    expect(rider.locator("#card-fault")).to_be_empty()
    tap(rider, "Fail authentication")
    expect(rider.locator("#card-fault")).to_contain_text("This card was not accepted")
    type_card(rider, DECLINED)
    expect(rider.locator("#own-card")).to_contain_text("Your ride stands: pay the driver")
    reaches(rider, "boarded")
    audit(rider)

    driver = people.driver("B-2", **SMALL)
    first = driver.locator(".job article").first
    expect(first.locator(".tag")).to_have_text("Card failed: pays you")
    enter(first, "meter", "25")
    tap(first, "Mark as paid")
    expect(rider.locator("#receipt .tag")).to_have_text("Paid to the driver")
    assert stripe.charged == []
