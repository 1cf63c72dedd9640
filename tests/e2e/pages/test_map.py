"""With a map file: finding a hotel, its price, the pin, and the streets on every page."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import reaches, tap
from tests.support.extracts import ODD_NAME, TOWN


def has_map(page, showing="path"):
    expect(page.locator(f".map:visible .city {showing}").first).to_be_attached()
    expect(page.locator(".map:visible").get_by_role("link", name="OpenStreetMap")).to_be_visible()


@pytest.mark.terminal(queue={"tickets": "required"}, tariff={"base": 12})
def test_a_qr_code_leads_to_a_queued_rider_by_a_hotels_name_in_under_150_kb(people, api, audit):
    ticket = api.do("POST", "tickets")
    rider = people.open(ticket["url"])
    rider.fill("#query", "melisnde hotel")
    first = rider.locator("#found button").first
    expect(first).to_contain_text(re.compile(r"Hôtel Mélisande\s+5th Avenue, Old Quarter"))
    audit(rider)
    first.click()
    has_map(rider)
    expect(rider.locator("#estimate-note")).to_contain_text("too few rides")
    estimated = rider.inner_text("#estimate-alone")
    audit(rider)
    tap(rider, "Find a shared taxi")
    expect(rider.locator("#waiting")).to_contain_text("Hôtel Mélisande")
    sizes = rider.evaluate("performance.getEntries().map((entry) => entry.decodedBodySize ?? 0)")
    assert 40_000 < sum(sizes) + len(rider.inner_html("#live").encode()) < 150_000

    lat, lon = TOWN.at(1000, 400)
    api.do("POST", "requests", {"id": "partner", "lat": lat, "lon": lon})
    reaches(rider, "offer")
    has_map(rider)
    expect(rider.locator("#offer")).to_contain_text(f"Alone: about {estimated.split()[-1]}")
    assert "Dry Cleaning" not in rider.content()
    audit(rider)

    driver = people.driver("B-1")
    tap(driver, "Take this ride")
    expect(driver.locator(".place")).to_contain_text(["Hôtel Mélisande", "Dry Cleaning"])
    has_map(driver)
    audit(driver)
    assert not [url for url in people.urls if re.search(r"31\.5|120\.3|melis", url)]


def test_a_rider_moves_the_pin_by_a_tap_or_a_key_and_is_taken_there(people, api):
    rider = people.open(people.site)
    tap(rider, "Choose on the map")
    has_map(rider)
    tap(rider, "Change")
    rider.fill("#query", "hotel melisande")
    tap(rider, "Hôtel Mélisande")
    has_map(rider)
    pin = rider.locator("#pin-map")
    tap(rider, "Zoom out")
    expect(pin).to_have_attribute("data-zoom", "2")
    expect(rider.locator("#chosen")).to_have_text("Hôtel Mélisande, 5th Avenue, Old Quarter")

    # At 4 m a pixel, the cleaner is 95 pixels north of the hotel.
    streets = pin.get_by_role("application")
    size = streets.bounding_box()
    streets.click(position={"x": size["width"] / 2, "y": size["height"] * 25 / 200})
    expect(rider.locator("#chosen")).to_contain_text("Near Mélisande Dry Cleaning")
    rider.keyboard.press("ArrowUp")
    expect(rider.locator("#chosen")).to_have_text(re.compile("^Mélisande Dry Cleaning"))
    tap(rider, "Find a shared taxi")
    tap(rider, "Go alone now")
    reaches(rider, "accepted")
    (ride,) = api.do("GET", "line")["rides"]
    (stop,) = api.do("GET", f"rides/{ride['id']}")["stops"]
    assert (stop["lat"], stop["lon"]) == pytest.approx(TOWN.at(1000, 400), abs=1e-4)


def test_near_misses_are_set_apart_and_a_lost_network_leaves_no_old_list(people, audit):
    rider = people.open(people.site)
    rider.fill("#query", "hotel melsande")
    near = rider.get_by_role("group", name="Nothing matched exactly")
    expect(near.get_by_role("button").first).to_contain_text("Hôtel Mélisande")
    audit(rider)
    rider.context.set_offline(True)
    rider.fill("#query", "union terminal")
    expect(rider.locator("#found")).to_have_text("No connection. Try again.")
    rider.context.set_offline(False)
    expect(rider.locator("#found > ul button").first).to_contain_text("Union Terminal")
    expect(near).to_have_count(0)


def test_odd_text_in_a_maps_names_stays_text_on_the_kiosk_and_for_the_marshal(people, audit):
    kiosk, marshal = people.staff("kiosk"), people.staff("marshal")
    tap(kiosk, "I have no phone")
    kiosk.fill("#query", "drop table")
    tap(kiosk, "DROP TABLE")
    has_map(kiosk, ".land")  # no street runs near this bar
    expect(kiosk.locator("#chosen")).to_contain_text(ODD_NAME)
    audit(kiosk)
    tap(kiosk, "Join the queue")
    waiting = marshal.locator("#queue summary")
    expect(waiting).to_contain_text(ODD_NAME)
    waiting.click()
    tap(marshal, "Change")
    has_map(marshal, ".land")
    expect(marshal.locator("#chosen")).to_contain_text(ODD_NAME)
    audit(marshal)
    for page in (kiosk, marshal):
        expect(page.locator("b", has_text="Bar")).to_have_count(0)
