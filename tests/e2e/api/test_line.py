"""The line, the ways out of a ride, and who may do what, over HTTP."""

import pytest

from taxishare.runtime.keys import KeyFile
from tests.support.audit import check_sums
from tests.support.processes import wait_until
from tests.support.riders import place


def line(api):
    return [sorted(ride["riders"]) for ride in api.do("GET", "line")["rides"]]


def until_line(api, expected):
    wait_until(lambda: line(api) == expected, what=f"the line to be {expected}")


def driver_key(api, system, name, taxi=None):
    keys = KeyFile.read(system.keyring)
    key = keys.add(f"{api.terminal}-{name}", "driver", [api.terminal], taxi)
    keys.write(system.keyring)
    wait_until(lambda: api.call("GET", "line", key=key).is_success)
    wait_until(lambda: api.call("POST", "rides/none/release", key=key).status_code == 404)
    return key


def test_riders_keep_their_place_through_a_change_going_alone_and_a_release(api, events):
    api.ask("a", 10, 0)
    api.ask("full", -9, 0, party=4)
    api.ask("b", -12, 0)
    until_line(api, [["full"]])
    assert api.status("a")["place_in_line"] is None
    assert api.call("PATCH", "requests/b", {"lat": 31.5}).status_code == 422
    assert api.call("PATCH", "requests/b", {"lat": 0, "lon": 0}).status_code == 422
    assert api.call("PATCH", "requests/b", {"max_riders": True}).status_code == 422
    api.do("PATCH", "requests/b", {"max_riders": 2, "max_detour_minutes": 30})
    api.do("PATCH", "requests/b", place(12, 0, api.settings))
    until_line(api, [["a", "b"], ["full"]])
    api.do("POST", "requests/b/go-alone")
    api.do("POST", "requests/a/go-alone")
    until_line(api, [["a"], ["full"], ["b"]])
    assert [api.status(name)["place_in_line"] for name in ("a", "full", "b")] == [1, 2, 3]
    withdrawn = events("assignments", 5)[2]["data"]
    assert (withdrawn["reason"], withdrawn["detail"]) == ("declined", "went_alone")

    ride = api.do("POST", "line/next", {"bay": 2})["ride"]
    api.do("POST", f"rides/{ride}/board", {"taxi": "wrong"})
    until_line(api, [["full"], ["b"]])
    assert [each["id"] for each in api.do("GET", "unsettled-rides")["rides"]] == [ride]
    api.do("POST", f"rides/{ride}/release")
    until_line(api, [["a"], ["full"], ["b"]])
    api.do("POST", "line/clear", {"requests": ["a", "full", "b"]})
    until_line(api, [])
    assert api.call("POST", "line/next", {"bay": 2}).status_code == 409


def test_a_typo_is_refused_then_confirmed_then_amended(api, events):
    path = f"rides/{api.pair()['id']}"
    api.do("POST", f"{path}/meter-readings", {"rider": "a", "meter": "22.80", "tolls": 5})
    typo = {"rider": "b", "meter": 5380}
    assert "confirm" in api.call("POST", f"{path}/meter-readings", typo).json()["detail"]
    api.do("POST", f"{path}/meter-readings", typo | {"confirm": True})
    api.do("POST", f"{path}/amendments", {"readings": {"b": "53.80"}, "reason": "a typo"})
    settled, amended = (event["data"] for event in events("settlements", 2))
    check_sums(settled), check_sums(amended)
    assert (amended["total_fare"], amended["reason"]) == ("58.80", "a typo")


def test_one_drivers_ride_is_closed_to_the_others(api, system, events):
    mine, other = driver_key(api, system, "mine"), driver_key(api, system, "other", "B 2")
    path = f"rides/{api.pair()['id']}"
    assert api.call("POST", f"{path}/board", {"taxi": "A 1"}, other).status_code == 403
    api.do("POST", f"{path}/board", {"taxi": "A 1"}, mine)
    api.until("a", "boarded")
    close = {"meter": 0, "reason": "a breakdown"}
    assert api.call("GET", path, key=other).status_code == 403
    assert api.call("POST", f"{path}/close", close, other).status_code == 403
    api.do("POST", f"{path}/absences", {"rider": "b"}, mine)
    api.do("POST", f"{path}/close", close | {"meter": "4.20"}, mine)
    (settled,) = events("settlements", 1)
    assert [(x["id"], x["fare"]) for x in settled["data"]["riders"]] == [("a", "4.20")]


def test_a_phone_cannot_take_an_integrators_id_and_still_uses_its_own(api):
    token = api.do("POST", "tickets")["token"]
    phones = api.ask("booking-7", -9, 0, key=token, party=4)["id"]
    assert api.ask("booking-7", -9, 0, key=token, party=4)["id"] == phones
    api.ask("booking-7", 10, 0, party=4)
    theirs, own = api.until("booking-7"), api.until("booking-7", key=token)
    assert theirs["ride"]["id"] != own["ride"]["id"] == api.status(phones)["ride"]["id"]
    assert own["id"] == own["ride"]["riders"][0]["id"] == "booking-7"
    api.do("DELETE", "requests/booking-7", key=token)
    api.until(phones, "cancelled")
    assert api.status("booking-7")["status"] == "assigned"


@pytest.mark.terminal(queue={"max_tickets_per_address": 3})
def test_one_address_gets_only_so_many_tickets(api):
    answers = [api.call("POST", f"/t/{api.terminal}/ticket", key=None) for _ in range(4)]
    assert [answer.status_code for answer in answers] == [201, 201, 201, 429]
    assert api.call("POST", "tickets").status_code == 201
