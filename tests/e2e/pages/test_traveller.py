"""One phone and one kiosk, used as people really use them."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import PLACES, amount, ask, enter, reaches, tap, unfold

SMALL = {"viewport": {"width": 390, "height": 664}}
HIDE = """Object.defineProperty(document, "hidden", { value: true, configurable: true });
document.dispatchEvent(new Event("visibilitychange"));"""


@pytest.mark.terminal(terminal=PLACES, sharing={"max_riders": 3})
def test_a_phone_chooses_holds_one_place_misses_no_offer_and_keeps_its_receipt(people, api, audit):
    kiosk = people.staff("kiosk")
    with kiosk.expect_response("**/tickets") as issued:
        tap(kiosk, "Take a ticket")
    expect(kiosk.locator("#code svg")).to_be_visible()
    url = issued.value.json()["url"]
    kiosk.select_option("#language", label="Español")
    expect(kiosk.locator("#issued")).to_contain_text("Su número")
    expect(kiosk.locator("#code svg")).to_be_visible()
    rider = people.open(url, **SMALL)
    expect(kiosk.locator("#take")).to_have_text("Take a ticket", timeout=20_000)

    tap(rider, "Zoo")
    for name in ("party", "bags"):
        expect(rider.locator(f"[name={name}]")).to_be_in_viewport(ratio=1)
    counts, join = (rider.locator(part).bounding_box() for part in (".counts", "#submit"))
    assert counts["y"] + counts["height"] < join["y"]
    rider.get_by_label("20 min").check()
    with rider.expect_request(lambda sent: '"max_riders":2' in (sent.post_data or "")) as priced:
        rider.get_by_label("one other party").check()
    assert priced.value.url.endswith("/estimates")
    audit(rider)
    with rider.expect_request("**/requests") as joined:
        tap(rider, "Find a shared taxi")
    assert joined.value.post_data_json["max_detour_minutes"] == 20
    expect(rider.locator("#go-alone")).to_contain_text("for about CN¥")

    rider.goto(api.do("POST", "tickets")["url"])
    expect(rider.locator("#one-place")).to_be_visible()
    expect(rider.locator("#number")).to_have_text("A001")

    tap(unfold(rider, "Change or leave"), "Change destination")
    expect(rider.get_by_label("20 min")).to_be_checked()
    rider.evaluate(HIDE)
    api.ask("partner", -6, 0)
    expect(rider).to_have_title("Your shared ride")
    expect(rider.locator("#offer .fare")).to_be_in_viewport()
    expect(rider.get_by_role("button", name="Accept")).to_be_in_viewport()
    audit(rider)
    rider.reload()

    driver = people.driver("B-1")
    tap(driver, "Take this ride")
    reaches(rider, "boarded")
    ride = api.until("partner", "boarded")["ride"]["id"]
    api.do("POST", f"rides/{ride}/close", {"meter": "12.00", "reason": "Puncture"})
    expect(rider.locator("#stranded")).to_contain_text("another taxi")
    due = amount(rider.locator(".due"))
    audit(rider)
    enter(unfold(rider, "Add a tip"), "amount", "100")
    tap(rider, "Type it again")
    rider.emulate_media(media="print")
    rider.evaluate("document.getElementById('offline').hidden = false")
    expect(rider.locator("#offline")).to_be_hidden()
    rider.emulate_media(media="screen")

    rider.goto(api.do("POST", "tickets")["url"])
    reaches(rider, "ready")
    with rider.context.expect_page() as opened:
        unfold(rider, "Earlier receipts").get_by_role("link", name="Zoo").click()
    assert amount(opened.value.locator(".due")) == due
    rider.reload()
    reaches(rider, "ready")


@pytest.mark.terminal(terminal=PLACES)
def test_someone_with_no_phone_gets_a_slip_even_if_they_tap_done_too_soon(people, audit):
    kiosk, held = people.staff("kiosk"), []
    kiosk.route("**/tickets", lambda route: held.append(route))
    tap(kiosk, "I have no phone")
    with kiosk.expect_request("**/tickets"):
        ask(kiosk, "Junlai Hotel")
    tap(kiosk, "Done")
    expect(kiosk.locator("#no-phone")).to_be_hidden()
    held[0].continue_()
    expect(kiosk.locator("#number")).to_have_text("A001")
    expect(kiosk.locator("#slip-place")).to_have_text("Junlai Hotel")
    expect(kiosk.locator("#slip #estimate-alone")).to_contain_text("CN¥")
    expect(kiosk.locator("#print")).to_be_visible()
    audit(kiosk)
    tap(kiosk, "Done")
    tap(kiosk, "I have no phone")
    expect(kiosk.locator("#query")).to_be_empty()
