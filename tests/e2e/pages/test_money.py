"""Firm fares, tolls, tips, and readings that are wrong."""

import re
import subprocess
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.support.browser import amount, enter, reaches, tap, unfold
from tests.support.processes import TAXISHARE, wait_until

EAST = "31.58600, 120.41000"
ESTIMATE = {
    "currency": "CNY",
    "solo_fare": "31.50",
    "likely_fare": ["17.00", "24.50"],
    "chance_of_partner": 0.9,
    "likely_wait_s": 130,
    "basis": "recent_rides",
}


def key_of_taxi(taxi, api, system):
    tied = ["--role", "driver", "--terminal", api.terminal, "--taxi", taxi]
    command = [*TAXISHARE, "keys", "add", f"of-{taxi}", *tied, "--keyring", system.keyring]
    key = subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    wait_until(lambda: api.call("GET", "line", key=key).is_success)
    return key


@pytest.mark.terminal(pricing={"charge": "firm", "driver_bonus": 2})
def test_a_firm_ride_through_a_jam_costs_its_quote_with_a_toll_and_a_tip(
    people, api, system, audit
):
    key = key_of_taxi("B-7K21", api, system)
    api.ask("partner", 12, 0)
    rider, driver = people.rider(EAST), people.staff("driver", key)
    expect(rider.locator("#terms")).to_contain_text(re.compile("firm fare.*Tolls are extra", re.S))
    quote = amount(rider.locator(".fare"))
    audit(rider)
    expect(driver.locator("article")).to_contain_text("Bonus CN¥2.00")
    tap(driver, "Take this ride")
    enter(unfold(rider, "Add a tip"), "amount", "3")
    expect(rider.locator("#tip summary")).to_have_text("Your tip: CN¥3.00")
    audit(rider)

    first, last = (driver.locator(".job article").nth(turn) for turn in (0, 1))
    expect(first.locator("[name=meter]")).to_have_count(0)
    audit(driver)
    enter(first, "tolls", "1000")
    tap(driver, "Type it again")
    enter(first, "tolls", "10")
    expect(first.locator(".due")).to_have_text(f"CN¥{quote + 5 + 3}")
    tap(first, "Mark as paid")
    enter(last, "meter", "45")
    partner = api.until("partner", "settled")
    assert Decimal(partner["due"]) == Decimal(partner["ride"]["riders"][1]["fare"]) + 5
    expect(driver.locator(".shift summary")).to_have_text("This shift · 1 ride CN¥60.00")
    unfold(driver, "This shift")
    audit(driver)

    expect(rider.locator("#receipt .tag")).to_have_text("Paid to the driver")
    audit(rider)
    with rider.expect_download() as saved:
        tap(rider, "Save")
    assert saved.value.path().read_text(encoding="utf-8").splitlines()[2:9] == [
        f"Firm fare: CN¥{quote}",
        "Your share of tolls: CN¥5.00",
        "Tip: CN¥3.00",
        f"Total: CN¥{quote + 8}",
        f"Paid: CN¥{quote + 8}",
        "Operator: Wuxi Railway Station",
        "Taxi: B-7K21",
    ]


def test_a_mistyped_reading_is_asked_for_again_and_an_operator_amends_one_that_got_through(
    people, api, audit
):
    api.ask("partner", 8, 0)
    rider, driver = people.rider(EAST), people.driver("B-1")
    tap(driver, "Take this ride")
    enter(driver, "meter", "18")
    expect(driver.locator(".due")).to_have_count(1)
    quoted = api.status("partner")["ride"]["total_fare"]
    enter(driver, "meter", "2380")
    expect(driver.locator("#doubt dd")).to_have_text(["CN¥2,380.00", f"CN¥{quoted}"])
    audit(driver)
    tap(driver, "Type it again")
    expect(driver.locator("input:focus")).to_have_value("2380")
    assert api.status("partner")["status"] == "boarded"

    enter(driver, "meter", "238")
    tap(driver, "It is right")
    reaches(rider, "receipt")
    wrong = amount(rider.locator(".due"))
    last = driver.locator(".job article").last
    cash = unfold(last, "A tip")
    cash.get_by_label("Tip", exact=True).fill("1")
    tap(cash, "Enter")
    expect(rider.locator("#receipt .tag")).to_have_text("Paid to the driver")

    operator = people.staff("marshal")
    ride = unfold(unfold(operator, "Settled"), "B-1")
    ride.get_by_label("Meter at A002").fill("23.80")
    ride.get_by_label("Reason").fill("The point was left out")
    audit(operator)
    tap(ride, "Amend")
    expect(rider.locator("#receipt")).to_contain_text(
        re.compile(rf"corrected this ride.*Paid\s*CN¥{wrong + 1}.*back to you\s*CN¥214.20", re.S)
    )
    expect(rider.locator("#receipt .tag")).to_have_count(0)
    expect(last).to_contain_text(f"They paid CN¥{wrong + 1}. Give back CN¥214.20")
    expect(ride).to_contain_text("The point was left out")
    for page in (rider, driver):
        audit(page)
    tap(last, "Difference paid")
    expect(rider.locator("#receipt")).not_to_contain_text("back to you")


def test_a_price_is_shown_before_joining_and_its_absence_stops_nobody(people):
    def answer(route):
        route.fulfill(status=refusals[0]) if refusals else route.fulfill(json=ESTIMATE)

    rider, refusals = people.open(people.site), [503]
    rider.route("**/estimates", answer)
    rider.fill("#query", EAST)
    tap(rider, EAST)
    expect(rider.locator("#estimate-note")).to_contain_text("The price is not ready yet")
    refusals.clear()
    expect(rider.locator("#estimate dd")).to_have_text(["CN¥17.00–CN¥24.50", "About CN¥31.50"])
    expect(rider.locator("#estimate")).to_contain_text("about 90%, with an offer in about 2 min")
    refusals.append(429)
    rider.select_option("[name=party]", "2")
    expect(rider.locator("#estimate-note")).to_contain_text("You can join now")
    expect(rider.locator("#estimate dl")).to_be_hidden()
    tap(rider, "Find a shared taxi")
    reaches(rider, "waiting")


@pytest.mark.parametrize("locale", ["en-US", "es-ES", "zh-CN"])
def test_a_late_estimate_does_not_move_the_button_from_under_a_finger(people, locale):
    held = []
    rider = people.open(people.site, locale)
    rider.route("**/estimates", lambda route: held.append(route))
    rider.fill("#query", EAST)
    rider.locator("#found button:visible", has_text=EAST).first.dispatch_event("click")
    before = rider.locator("#submit").bounding_box()
    wait_until(lambda: rider.title() and held)  # Playwright hears of a call only when it is used
    held[0].fulfill(json=ESTIMATE)
    expect(rider.locator("#estimate-note")).to_be_visible()
    # A machine's fonts may need one more line.
    assert abs(rider.locator("#submit").bounding_box()["y"] - before["y"]) < before["height"] / 2
