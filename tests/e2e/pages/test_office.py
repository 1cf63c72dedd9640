"""The office: a complaint from search to refund, and a week from review to payment."""

import csv
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from taxishare.domain.settlement import Payment, receipt_of
from taxishare.events import topics
from taxishare.events.envelope import encode
from taxishare.runtime.keys import TOKEN_PREFIX, digest
from tests.support.browser import PHONE, at_rest, tap, unfold
from tests.support.kafka import produce
from tests.support.keys import add_key, keys, wait_until_known
from tests.support.office import settlement
from tests.support.processes import wait_until

DESK = {"width": 1280, "height": 800}
MARKUP = "<img src=x onerror=alert(1)>{amount}"
FORMULA = "=1+<img>"
PARTNER = "@<img src=x>"


def known_to_accounts(api, key):
    wait_until(lambda: api.call("GET", "/office/taxi", key=key).status_code != 401)
    return key


def key_of_taxi(system, api, taxi):
    tied = "--role=driver", f"--terminal={api.terminal}", f"--taxi={taxi}"
    key = keys(system, "add", f"cab-{api.terminal}", *tied)
    wait_until_known(api, key)
    return known_to_accounts(api, key)


@pytest.fixture
def key(system, api):
    return known_to_accounts(api, add_key(system, f"ana-{api.terminal}", "operator", api.terminal))


@pytest.fixture
def audit_both(audit):
    def run(page):
        for size in PHONE, DESK:
            page.set_viewport_size(size)
            audit(page)
        expect(page.locator("main img")).to_have_count(0)

    return run


def settle(system, api, *rides):
    events = [encode(x, terminal=api.terminal, service="notifier", id=x.id) for x in rides]
    produce(system.kafka, topics.SETTLEMENTS, events)
    wait_until(lambda: api.call("GET", f"/v1/accounts/rides/{rides[-1].id}").is_success)


def follow(page, link, heading):
    page.get_by_role("link", name=link).first.click()
    expect(page.locator("#view h2").first).to_contain_text(heading)


def send(form, button, outcome, **fields):
    for name, value in fields.items():
        form.locator(f"[name={name}]").fill(value)
    tap(form, button)
    expect(form.page.locator("#outcome")).to_contain_text(outcome)
    at_rest(form.page)


def saved_rows(page, button):
    with page.expect_download() as saved:
        tap(page, button)
    return list(csv.DictReader(saved.value.path().read_text(encoding="utf-8").splitlines()))


def test_a_complaint_goes_from_a_receipts_number_to_a_refund_on_that_receipt(
    people, api, system, key, audit, audit_both
):
    cab, token = key_of_taxi(system, api, "B-7K21"), api.do("POST", "tickets")["token"]
    api.ask("own", 10, 0, key=token), api.ask(PARTNER, 12, 0)
    ride = api.until(PARTNER)["ride"]
    first, path = ride["riders"][0], f"rides/{ride['id']}"
    api.do("POST", f"{path}/call", {"bay": "3"})
    api.do("POST", f"{path}/board", {"taxi": "B-7K21"}, cab)
    for stop, meter in (first["id"], "25"), (PARTNER, "31"):
        api.do("POST", f"{path}/meter-readings", {"rider": stop, "meter": meter}, cab)
    rider = people.open(f"{people.site}#ticket={token}")
    number = rider.locator("#receipt .row", has_text="Receipt number").locator("dd").inner_text()
    wait_until(lambda: api.do("GET", "/office/receipts", key=token)["receipts"])

    office = people.open(f"{api.url}/office", viewport=DESK)
    office.fill("#key", cab)
    tap(office, "Open")
    expect(office.locator("#refusal")).to_contain_text("needs an operator’s key")
    audit(office)
    office.fill("#key", key)
    tap(office, "Open")
    office.get_by_label("Receipt number").fill(number)
    tap(office, "Find")
    expect(office.locator("#view h2")).to_have_text("Rides found")
    audit_both(office)
    follow(office, first["number"], first["number"])
    expect(office.locator(".timeline b")).to_contain_text(
        ["Quoted on the meter", "Called", "Boarded", "Meter read", "Meter read", "Settled"]
    )
    expect(office.locator(".timeline li", has_text="Boarded")).to_contain_text("by cab-")
    own, last = office.locator("article").all()
    expect(own).to_contain_text("%, of the CN¥25.00 on the meter at their stop")
    expect(last).to_contain_text("pays the rest: the CN¥31.00 on the meter, less")

    refund = unfold(own, "Refund")
    expect(refund).to_contain_text("the office hands it over")
    send(refund, "Refund", "The most is CN¥", amount="900", reason=MARKUP)
    audit_both(office)

    def lose_the_answer(route):
        route.fetch()
        route.fulfill(status=500, json={})

    office.route("**/adjustments", lose_the_answer, times=1)
    send(refund, "Refund", "may or may not be done", amount="4,5")
    send(refund, "Refund", "Hand over CN¥4.50")
    expect(office.locator(".refund")).to_have_count(1)
    expect(office.locator(".timeline")).to_contain_text(f"Reason: {MARKUP}")
    audit_both(office)

    rider.reload()
    expect(rider.locator("#receipt .refunds .row")).to_have_text(
        ["RefundCN¥4.50", "To collect from the operatorCN¥4.50"]
    )
    audit(rider)

    follow(office, "Refunds", "Open refunds")
    audit_both(office)
    send(office.locator(".refund"), "Handed over", "handed over", reference=MARKUP)
    expect(office.locator(".empty")).to_have_text("Every refund has reached its rider.")
    follow(office, "Rides", "Latest rides")
    rows = saved_rows(office, "Export")
    assert [(x["rider"], x["refunded"]) for x in rows] == [
        (first["id"], "4.50"),
        (f"'{PARTNER}", "0"),
    ]
    assert not [url for url in people.urls if key in url]


def test_a_week_goes_from_review_to_payment(people, api, system, key, audit, audit_both):
    now, names = datetime.now(api.settings.terminal.zone), ("B 7K21", "B 2M04", FORMULA)
    week = [
        settlement(f"w{day}", settled_at=now - timedelta(days=day), taxi=names[day % 3])
        for day in range(8)
    ]
    week += [
        settlement("slip", "999", settled_at=week[2].settled_at, confirmed=("meter",)),
        settlement("odd", settled_at=week[3].settled_at, boarded_at=None),
        settlement("cash", "30", False, settled_at=week[4].settled_at, taxi="B 9X55"),
    ]
    settle(system, api, *week)

    office = people.open(f"{api.url}/office#key={key}", viewport=DESK)
    expect(office.locator("tbody tr")).to_have_count(len(week))
    audit(office)
    follow(office, "Review", "Held for review")
    expect(office.locator("#held li")).to_have_text(
        [
            "The meter is far over its quote",
            "An unlikely amount was confirmed",
            "The ride never boarded",
        ]
    )
    expect(office.locator("tbody tr").first).to_contain_text("B 7K21")
    audit_both(office)
    follow(office, "B 7K21 · slip", "slip")
    audit_both(office)
    # Someone else refunds a card meanwhile, and the card does not take it.
    refund = {"rider": "slip-a", "amount": "2", "borne_by": "taxi", "reason": "late"}
    story = "/v1/accounts/rides/slip"
    api.do("POST", f"{story}/adjustments", refund, key)
    wait_until(lambda: api.do("GET", story, key=key)["refunds"][0]["state"] == "failed")
    hold = office.locator("#hold")
    send(hold, "End the hold", "has changed since", balance="16.80", reason="A slip")
    send(hold, "End the hold", "balance of $16.80")
    expect(office.locator(".refund")).to_contain_text("The card did not take it Stripe can't show")

    follow(office, "Statements", "Statements")
    office.get_by_label("Its last day").fill(f"{week[1].settled_at:%F}")
    audit_both(office)
    tap(office, "See what would close")
    # Eight rides of 16.80 and one of -10.00. Today's ride and refund are left, as is the held one.
    expect(office.locator("[data-action=close] dd")).to_have_text(["$124.40", "$16.80", "$14.80"])
    audit_both(office)
    send(office.locator("#view"), "Close for good", "is closed")
    audit_both(office)
    bank = saved_rows(office, "Bank file")
    assert sorted((row["taxi"], row["amount"]) for row in bank) == [
        (f"'{FORMULA}", "33.60"),
        ("B 2M04", "50.40"),
        ("B 7K21", "50.40"),
    ]

    first = {"taxi": "B 2M04", "reference": "T-0"}
    api.do("POST", f"/v1/accounts/statements/{bank[0]['statement']}/payments", first, key)
    office.get_by_label("Tick all in the bank file").check()
    send(office.locator("#view"), "Note ticked", "Noted 2 payments. B 2M04:", reference=MARKUP)
    audit_both(office)
    office.get_by_label("B 9X55").check()
    send(office.locator("#view"), "Note ticked", "Noted 1 payment.", reference="Till 12")
    expect(office.locator("tbody .tag")).to_have_text(["Paid"] * 4)
    follow(office, "Statements", "Statements")
    expect(office.locator("tbody .tag")).to_have_text(["Paid"])
    audit(office)
    follow(office, "Balances", "Balances")
    expect(office.locator("tr", has_text="Bank and till")).to_contain_text("$124.40")
    audit_both(office)

    driver = people.staff("driver", key_of_taxi(system, api, "B 7K21"), locale="zh-CN")
    account = unfold(driver, "您的行程与结算单")
    expect(account.locator("dd")).to_have_text(["US$14.80", "US$16.80"])
    expect(account.locator("#own-statements")).to_contain_text(f"{MARKUP} US$50.40 已结清")
    expect(account.locator("#own-rides li")).to_have_count(5)
    expect(account.locator("#own-rides .tag")).to_have_text(["暂扣待审核"])
    audit(driver)

    tap(office, "Sign out")
    office.reload()
    expect(office.locator("#gate")).to_be_visible()


def test_a_receipt_outlasts_the_ranks_memory_and_an_outage_of_the_accounts(
    people, api, system, audit
):
    """The rank forgets a ride first, and its ticket later. Here it never knew of the rides."""
    known, token = api.do("POST", "tickets")["token"], f"{TOKEN_PREFIX}forgotten"
    riders = [
        Payment(id=name, fare="21", tolls="1", tip="2", receipt=receipt_of(digest(own)))
        for name, own in (("a", known), ("b", token))
    ]
    settle(system, api, settlement("old", riders=riders, tolls="2", taxi=MARKUP))
    refund = {"rider": "b", "amount": "3", "borne_by": "taxi", "reason": "late"}
    api.do("POST", "/v1/accounts/rides/old/adjustments", refund)

    rider = people.open("about:blank", locale="es-ES")
    rider.route("**/office/**", lambda route: route.fulfill(status=404))
    rider.goto(f"{people.site}#ticket={token}")
    expect(rider.locator("#trouble")).to_contain_text("nuevo")
    expect(rider.locator("#finder")).to_be_visible()

    rider.unroute("**/office/**")
    rider.reload()
    expect(rider.locator("#kept-receipt")).to_be_visible()
    expect(rider.locator("#finder")).to_be_hidden()
    audit(rider)
    with rider.expect_download() as saved:
        tap(rider, "Guardar")
    assert {
        "Total: 23,00 US$",
        "Reembolso: 3,00 US$",
        f"Taxi: {MARKUP}",
        f"Número de recibo: {digest(token)[:8].upper()}",
    } < set(saved.value.path().read_text(encoding="utf-8").splitlines())
    rider.click("#kept [data-do=again]")
    expect(rider.locator("#finder")).to_be_visible()

    for own, refunds in (token, 2), (known, 0):
        by_its_link = people.open(f"{people.site}#ticket={own}")
        expect(by_its_link.locator("#kept-receipt")).to_contain_text("Firm fare$20.00")
        expect(by_its_link.locator(".refunds .row")).to_have_count(refunds)
        expect(by_its_link.locator("#finder")).to_be_hidden()
        expect(by_its_link.locator("#trouble")).to_be_hidden()
