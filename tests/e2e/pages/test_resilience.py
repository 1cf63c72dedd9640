"""Reloads, outages, wrong keys, odd text and other languages."""

import re

import psutil
import pytest
from playwright.sync_api import expect

from tests.support.browser import PLACES, enter, reaches, tap, unfold
from tests.support.processes import API_KEY
from tests.support.terminals import EXAMPLES

MARKUP = '<img src=x onerror="alert(1)">'


@pytest.mark.terminal(terminal=PLACES)
def test_a_reload_loses_nothing_and_the_page_is_under_150_kb(people, api, audit):
    rider = people.open(people.site)
    expect(rider.locator("#found button").first).to_be_visible()
    audit(rider)
    tap(rider, "Zoo")
    sizes = rider.evaluate("performance.getEntries().map((entry) => entry.decodedBodySize ?? 0)")
    rider.select_option("[name=bags]", "2")
    rider.reload()
    expect(rider.locator("[name=bags]")).to_have_value("2")
    audit(rider)
    tap(rider, "Find a shared taxi")
    reaches(rider, "waiting")
    rider.reload()
    expect(rider.locator("#trip")).to_contain_text(re.compile("A001.*Zoo.*2 bags", re.S))
    api.ask("partner", -6, 0)
    reaches(rider, "offer")
    rider.reload()
    reaches(rider, "offer")
    assert 20_000 < sum(sizes) + len(rider.inner_html("#live").encode()) < 150_000
    assert all(url.startswith(api.url) for url in people.urls)


def test_a_request_whose_answer_was_lost_is_sent_again_and_makes_one_rider(people):
    rider, ids = people.open(people.site), []

    def lose_the_first_answer(route):
        ids.append(route.request.post_data_json["id"])
        answer = route.fetch()
        route.abort() if len(ids) == 1 else route.fulfill(response=answer)

    rider.route("**/requests", lose_the_first_answer)
    rider.fill("#query", "31°33′38.7″N 120°15′52.1″E")
    tap(rider, "31.56075, 120.26447")
    with rider.expect_response("**/requests") as second:
        tap(rider, "Find a shared taxi")
    assert (second.value.status, ids) == (202, [ids[0]] * 2)
    reaches(rider, "waiting")


def test_a_stream_resumes_after_it_drops_and_after_the_notifier_is_killed(people, api, system):
    rider = people.rider("31.58600, 120.41000")
    reaches(rider, "waiting")
    with rider.expect_response("**/live"):
        rider.evaluate("window.stop()")
    expect(rider.locator("#offline")).to_be_hidden()

    (notifier,) = (p for p in psutil.Process(system.pid).children() if "notifier" in p.cmdline())
    notifier.kill()
    expect(rider.locator("#offline")).to_be_visible()
    api.ask("partner", 11, 0)
    system.wait_ready()
    reaches(rider, "offer")
    expect(rider.locator("#offline")).to_be_hidden()


def test_live_news_leaves_typing_and_focus_alone(people, api):
    api.pair()
    api.ask("c", -10, 0)
    api.ask("d", -12, 0)
    marshal = people.staff("marshal")
    plate = marshal.locator("article", has_text="A003").locator("[name=taxi]")
    plate.press_sequentially("B-7")
    api.do("DELETE", "requests/a")
    api.do("POST", f"rides/{api.until('c')['ride']['id']}/call", {"bay": "4"})
    expect(marshal.locator("article")).to_have_text([re.compile("Bay 4")])
    marshal.keyboard.type("K21")
    expect(plate).to_have_value("B-7K21")


def test_what_users_type_stays_text(people, api):
    name = f"a/b?{MARKUP}'"
    api.ask(name, 11, 0)
    rider, marshal = people.rider("31.58600, 120.41000"), people.staff("marshal")
    board = people.open(f"{people.site}/board")
    ride = api.until(name)["ride"]
    api.do("POST", f"rides/{ride['id']}/call", {"bay": MARKUP})
    for page in (rider, marshal, board):
        expect(page.locator("#live")).to_contain_text(MARKUP)
        expect(page.locator("#live img")).to_have_count(0)
    tap(unfold(rider, "Change or leave"), "Leave the queue")
    expect(marshal.locator("article .number")).to_have_text(["A001"])
    tap(unfold(marshal, "A001"), "Change")
    marshal.select_option("[name=bags]", "3")
    tap(marshal, "Save the change")
    expect(marshal.locator("article")).to_contain_text("3 bags")
    tap(unfold(marshal, "A001"), "No-show")
    api.until(name, "cancelled")


def test_a_page_asks_for_its_key_and_says_what_is_wrong_with_one(people, api, audit):
    marshal = people.open(f"{people.site}/marshal")
    expect(marshal.locator("#desk")).to_be_hidden()
    token = api.do("POST", "tickets")["token"]
    for key, refusal in (("钥匙", "not known here"), (token, "another role")):
        marshal.fill("#key", key)
        tap(marshal, "Open")
        expect(marshal.locator("#refusal")).to_contain_text(refusal)
    audit(marshal)
    marshal.goto(f"{people.site}/marshal#key={API_KEY}")
    expect(marshal.locator("#queue")).to_be_visible()
    assert marshal.url == f"{people.site}/marshal"
    marshal.reload()
    expect(marshal.locator("#queue")).to_be_visible()
    assert not [url for url in people.urls if API_KEY in url.partition("#")[0]]


@pytest.mark.terminal(queue={"max_waiting": 1})
def test_a_refusal_by_the_api_reaches_the_rider_in_their_language(people, api):
    api.ask("ahead", -6, 0)
    rider = people.rider("31.58600, 120.41000", locale="zh-CN")
    expect(rider.locator("#trouble")).to_have_text("暂时无法加入排队，请稍后再试。")
    expect(rider.locator("#submit")).to_be_visible()


@pytest.mark.terminal(terminal=PLACES)
def test_a_chinese_browser_gets_chinese_words_money_and_times(people, api, audit):
    rider = people.open(f"{people.site}#ticket=t-unknown", "zh-CN")
    expect(rider.locator("#trouble")).to_have_text("此号码已失效，需要重新取号。")
    rider.fill("#query", "40.7580, -73.9855")
    expect(rider.locator("#found")).to_contain_text("本站出租车不去该地点")
    rider.fill("#query", "zoo")
    tap(rider, "Zoo")
    tap(rider, "开始拼车")
    expect(rider.locator("#trip")).to_contain_text(re.compile(r"若到 \d\d:\d\d 仍无人同行"))
    api.ask("partner", -6, 0)
    expect(rider.locator(".fare")).to_have_text(re.compile(r"^\s*约 ¥\d+\.\d\d\s*$"))
    expect(rider.locator("html")).to_have_attribute("lang", "zh")
    audit(rider)
    enter(people.staff("marshal", locale="zh-CN"), "bay", "3")
    expect(rider.locator("#bay")).to_have_text("请前往上车位 3")


@pytest.mark.terminal(base="laguardia", terminal={"places": str(EXAMPLES / "new-york-places.csv")})
def test_a_switch_to_spanish_is_kept_by_a_phone_and_forgotten_by_a_kiosk(people, api, audit):
    rider = people.rider("Times Square")
    reaches(rider, "waiting")
    rider.select_option("#language", label="Español")
    expect(rider.locator("#trip")).to_contain_text("Buscando a alguien")
    rider.goto(api.do("POST", "tickets")["url"])
    expect(rider.locator("#one-place")).to_contain_text("ya tiene un número")
    for control in ("#other-moves summary", "[data-change]", "#change"):
        rider.click(control)
    expect(rider.locator("#found button").first).to_contain_text(re.compile(r"\d\smi"))
    expect(rider.locator("html")).to_have_attribute("lang", "es")
    audit(rider)

    kiosk = people.staff("kiosk")
    kiosk.select_option("#language", label="Español")
    tap(kiosk, "Sacar un número")
    tap(kiosk, "Listo")
    expect(kiosk.locator("#take")).to_have_text("Take a ticket")
