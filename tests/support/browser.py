"""Real Chromium at a phone's size, and the people who use the pages in it."""

import re
import shutil
from contextlib import contextmanager
from decimal import Decimal

from playwright.sync_api import expect, sync_playwright

from tests.support.processes import API_KEY
from tests.support.terminals import EXAMPLES

PHONE = {"width": 390, "height": 844}
PLACES = {"places": str(EXAMPLES / "wuxi-places.csv")}
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
_OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
]
# Pages on a LAN are not a secure context, though pages on loopback are.
_AS_ON_A_LAN = "delete Crypto.prototype.randomUUID; delete Crypto.prototype.subtle;"
_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) => {
    throw new Error(`the policy refused ${event.blockedURI} under ${event.violatedDirective}`);
});"""

expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_OFF_THE_NETWORK)
        yield browser
        browser.close()


class People:
    """Each has a device of their own, and says yes when a page asks whether they are sure."""

    def __init__(self, browser, site):
        self._browser, self.site = browser, site
        self._contexts = []
        self.faults = []
        """Uncaught errors of scripts, and breaches of the content security policy."""
        self.urls = []

    def open(self, url, locale="en-US", **device):
        context = self._browser.new_context(locale=locale, **{"viewport": PHONE} | device)
        self._contexts.append(context)
        context.add_init_script(_AS_ON_A_LAN + _REPORT_VIOLATIONS)
        context.on("weberror", lambda fault: self.faults.append(str(fault.error)))
        context.on("request", lambda request: self.urls.append(request.url))
        context.on("dialog", lambda dialog: dialog.accept())
        page = context.new_page()
        page.goto(url)
        return page

    def staff(self, name, key=API_KEY, **device):
        return self.open(f"{self.site}/{name}#key={key}", **device)

    def driver(self, plate, key=API_KEY, **device):
        page = self.staff("driver", key, **device)
        page.fill("#plate", plate)
        page.keyboard.press("Enter")
        return page

    def rider(self, destination, url=None, **device):
        page = self.open(url or self.site, **device)
        ask(page, destination)
        return page

    def leave(self):
        for context in self._contexts:
            context.close()


def ask(page, destination):
    page.fill("#query", destination)
    # The answer to the typing may replace the list between a click's press and its release.
    page.locator("#found button:visible", has_text=destination).first.dispatch_event("click")
    page.click("#submit")


def tap(place, words):
    place.get_by_role("button", name=words).first.click()


def unfold(place, words):
    """Opens the summary with these words, and gives what it is the summary of."""
    summary = place.locator("summary:visible", has_text=words).first
    summary.click()
    return summary.locator("..")


def amount(place):
    return Decimal(re.sub(r"[^\d.]", "", place.inner_text()))


def reaches(page, stage):
    expect(page.locator("#trip")).to_have_attribute("data-stage", stage)


def at_rest(page):
    """A form is dimmed and deaf until its outcome is known, and while it asks a question."""
    waiting = page.locator("body:not(:has(#doubt[open])) :is(.busy, .pending):visible")
    expect(waiting).to_have_count(0)


def enter(place, field, text):
    box = place.locator(f"input[name={field}]:visible").first
    at_rest(box.page)
    box.fill(text)
    box.press("Enter")
