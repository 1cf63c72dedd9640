"""Makes the pictures in docs/images from the running product: `python -m tests.screenshots`."""

import csv
import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from tests.support.api import Api, write_terminal
from tests.support.browser import PLACES, People, chromium, enter, reaches, tap, unfold
from tests.support.processes import API_KEY, Processes, wait_until
from tests.support.riders import WUXI
from tests.support.terminals import ROOT

IMAGES = ROOT / "docs" / "images"
HEIGHT = 760
OTHERS = ("1", "10", "6", "7", "18", "5", "12", "20")
"""Riders of the survey. The first four are matched, and the rest wait."""


def save(page, name):
    expect(page.locator(".notice")).to_have_count(0)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize().save(IMAGES / f"{name}.png", optimize=True)


def photograph(api, people):
    with (WUXI / "survey.csv").open(encoding="utf-8") as file:
        survey = {row["id"]: row for row in csv.DictReader(file)}

    def ask(names):
        for name in names:
            point = {axis: survey[name][axis] for axis in ("lat", "lon")}
            api.do("POST", "requests", {"id": name, "auto_accept": True, **point})

    ask(OTHERS[:4])
    phone = {"viewport": {"width": 390, "height": HEIGHT}, "device_scale_factor": 1.5}
    rider = people.open(people.site, **phone)
    rider.fill("#query", "Junlai")
    tap(rider, "Junlai Hotel")
    expect(rider.locator("#estimate")).to_be_visible()
    save(rider, "finder")
    tap(rider, "Find a shared taxi")
    reaches(rider, "waiting")
    ask(["19"])
    reaches(rider, "offer")
    save(rider, "rider")

    marshal = people.staff("marshal", **phone | {"viewport": {"width": 1200, "height": HEIGHT}})
    ask(OTHERS[4:])
    enter(marshal, "bay", "3")
    expect(marshal.locator("#queue li")).to_have_count(4)
    expect(marshal.locator(".tag.bright")).to_be_visible()
    marshal.evaluate("document.activeElement.blur()")
    save(marshal, "marshal")

    driver = people.driver("B-7K21", **phone)
    tap(driver, "Take this ride")
    expect(driver.locator(".job")).to_be_visible()
    save(driver, "driver")
    photograph_office(api, people, phone | {"viewport": {"width": 1200, "height": HEIGHT}})


def photograph_office(api, people, desk):
    ride = api.until("19")["ride"]
    api.do(
        "POST",
        f"requests/{next(x['id'] for x in ride['riders'] if x['id'] != '19')}/accept",
        {"ride": ride["id"]},
    )
    path = f"rides/{ride['id']}"
    api.do("POST", f"{path}/board", {"taxi": "B-2M04"})
    for stop in ride["riders"]:
        reading = {"rider": stop["id"], "meter": round(float(stop["expected_meter"]) * 1.1)}
        api.do("POST", f"{path}/meter-readings", reading)
    wait_until(lambda: api.do("GET", "/v1/accounts/rides?taxi=B-2M04")["rides"])
    office = people.open(f"{api.url}/office#key={API_KEY}", **desk)
    office.locator("tr", has_text="B-2M04").get_by_role("link").click()
    unfold(office, "Refund")
    save(office, "office")


def main():
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name, Processes(Path(name)) as processes:
        config = write_terminal(Path(name), "wuxi", terminal=PLACES, queue={"accept_within_s": 90})
        up = processes.up([config]).wait_ready()
        with chromium() as browser:
            photograph(Api(up.url, config), People(browser, f"{up.url}/t/wuxi"))
        up.stop()


if __name__ == "__main__":
    main()
