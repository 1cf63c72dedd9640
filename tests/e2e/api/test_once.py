"""A write happens once, on what its sender saw, and others hear who made it."""

import pytest

from tests.support.keys import add_key, wait_until_known
from tests.support.processes import API_KEY, wait_until


def test_a_ticket_is_issued_once_for_each_caller_and_key(api, system):
    kiosk = add_key(system, "once-kiosk", "kiosk", api.terminal)
    wait_until_known(api, kiosk)
    first, again, other = (api.once(call, "POST", "tickets").json() for call in "aab")
    theirs = api.once("a", "POST", "tickets", key=kiosk).json()
    assert first == again
    assert [x["number"] for x in (first, other, theirs)] == ["A001", "A002", "A003"]
    assert api.ask("own", 10, 0, key=again["token"])
    assert api.once("x" * 256, "POST", "tickets").status_code == 422

    by_phone = "a", "POST", f"/t/{api.terminal}/ticket"
    assert api.once(*by_phone, key=None).json() == api.once(*by_phone, key=None).json()
    assert api.once(*by_phone, key="a-stale-token").status_code == 422


@pytest.mark.parametrize("named", [{"id": "mine"}, {}], ids=["with an id", "without"])
def test_a_request_joins_once_and_its_key_takes_no_other_trip(api, named):
    def ask(call, east_km):
        return api.once(call, "POST", "requests", api.request(None, east_km, 0) | named)

    first, again, other_trip = ask("a", 10), ask("a", 10), ask("a", -10)
    assert [x.status_code for x in (first, again, other_trip)] == [202, 202, 422]
    assert first.json() == again.json()
    assert ask("b", -10).status_code == (409 if named else 202)
    assert wait_until(lambda: api.status(first.json()["id"])["number"]) == "A001"
    assert api.do("POST", "tickets")["number"] == ("A002" if named else "A003")


def test_two_marshals_with_a_lost_answer_and_a_stale_screen(api, system, events):
    second = add_key(system, "second-marshal", "marshal", api.terminal)
    wait_until_known(api, second)
    ride = api.pair()["id"]
    api.ask("c", -10, 0, party=4)
    api.until("c")
    at = f"rides/{ride}"
    called = [api.once("next", "POST", "line/next", {"bay": "1"}).json() for _ in range(2)]
    assert called == [{"applied": True, "ride": ride}] * 2
    stale = api.call("DELETE", f"{at}/call", key=second, headers={"If-Match": '"1"'})
    assert stale.status_code == 412
    assert "call, by TAXISHARE_API_KEY" in stale.json()["detail"]
    seen = api.call("DELETE", f"{at}/call", key=second, headers={"If-Match": '"2"'})
    assert seen.json() == {"applied": True, "version": 3}

    assert api.do("POST", f"{at}/board", {"taxi": "wrong"}) == {"applied": True}
    released = api.once("release", "POST", f"{at}/release").json()
    api.do("POST", f"{at}/board", {"taxi": "right"}, second)
    assert api.once("release", "POST", f"{at}/release").json() == released
    wait_until(lambda: api.do("GET", at)["version"] == 6)
    assert api.do("GET", at)["taxi"] == "right"
    assert [(x["bay"], x["version"]) for x in api.do("GET", "line")["rides"]] == [(None, 1)]

    api.do("DELETE", "requests/c", key=second)
    one, two = "TAXISHARE_API_KEY", "second-marshal"
    assert [(x["type"].split(".")[2], x["data"]) for x in events("progress", 6)] == [
        ("called", {"id": ride, "bay": "1", "by": one}),
        ("uncalled", {"id": ride, "bay": "1", "by": two}),
        ("boarded", {"id": ride, "taxi": "wrong", "by": one}),
        ("released", {"id": ride, "taxi": "wrong", "by": one}),
        ("boarded", {"id": ride, "taxi": "right", "by": two}),
        ("ended", {"id": "c", "reason": "cancelled", "by": two}),
    ]
    moves = "call", "uncall", "board", "release", "board", "cancel"
    made = [(x["data"]["move"], x["data"]["by"]) for x in events("moves", 6)]
    assert made == [*zip(moves, (one, two, one, one, two, two), strict=True)]


def test_fields_that_we_do_not_know_are_named(api):
    assert api.ask("a", 10, 0, wheelchair=1, partySize=3)["ignored"] == ["wheelchair", "partySize"]
    answer = api.do("PATCH", "requests/a", {"bags": 1, "pets": 2})
    assert answer == {"applied": True, "ignored": ["pets"]}


def test_a_booker_has_only_its_own_requests_and_hears_of_an_id_that_is_taken(api, system):
    airline, rival = (add_key(system, x, "booker", api.terminal) for x in ("airline", "rival"))
    wait_until_known(api, rival)
    api.ask("1001", 10, 0, key=airline)
    wait_until(lambda: api.status("1001", airline)["number"])
    for method in "GET", "DELETE":
        assert api.call(method, "requests/1001", key=rival).status_code == 403
    for key in rival, API_KEY:
        taken = api.call("POST", "requests", api.request("1001", -10, 0), key)
        assert (taken.status_code, "another caller's" in taken.text) == (409, True)
    wait_until(lambda: api.call("GET", "requests/1001", key=rival).is_success)
    assert api.status("1001", rival)["status"] == "refused"
    assert api.status("1001", airline)["status"] == "waiting"
    api.do("DELETE", "requests/1001", key=airline)
    api.until("1001", "cancelled", airline)
