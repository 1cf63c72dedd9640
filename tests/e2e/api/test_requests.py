import json
from decimal import Decimal

import pytest

from taxishare.domain import limits
from tests.support.audit import riding, standing_rides
from tests.support.processes import wait_until
from tests.support.wuxi import SURVEY, check_against_table


def refusal(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]


@pytest.mark.terminal(matching={"policy": "static", "window_s": 0.5}, sharing={"patience_s": 3})
def test_table_3_comes_out_of_the_live_services(api, events):
    api.do("PUT", "matching", {"paused": True})
    for row in SURVEY:
        api.do("POST", "requests", row)
    wait_until(lambda: api.status("20")["number"])
    api.do("PUT", "matching", {"paused": False})
    check_against_table([event["data"] for event in events("assignments", 13)], "t3")


def test_a_request_is_never_unknown_after_its_202(api):
    for _ in range(20):
        taken = api.call("POST", "requests", api.request(None, 10, 0))
        assert taken.status_code == 202
        assert api.do("GET", taken.headers["location"])["id"] == taken.json()["id"]
    assert "no request" in refusal(api.call("GET", "requests/stranger"), 404)
    assert "no request" in refusal(api.call("DELETE", "requests/stranger"), 404)
    assert "no terminal" in refusal(api.call("GET", "/v1/terminals/nowhere/requests/a"), 404)


def test_a_repeated_id_makes_no_second_rider_and_does_not_move_the_first(api, events):
    for east_km in 10, 10, -10:
        api.ask("a", east_km, 0)
    api.ask("b", 12, 0)
    (assigned,) = events("assignments", 1)
    assert [stop["id"] for stop in assigned["data"]["riders"]] == ["a", "b"]
    assert api.until("a")["ride"] == assigned["data"]


def test_a_cancel_withdraws_the_ride_before_the_partners_next_one(api, events):
    first = api.pair()
    api.do("DELETE", "requests/b")
    api.until("b", "cancelled")
    api.ask("c", 11, 0)
    told = events("assignments", 3)
    assert [event["type"].split(".")[2] for event in told] == ["assigned", "withdrawn", "assigned"]
    assert riding(told) == ["a", "c"]
    (second,) = standing_rides(told).values()
    assert second["riders"][0]["wait_s"] > first["riders"][0]["wait_s"]


def test_destinations_that_cannot_be_served_are_refused_by_name(api):
    terminal = api.settings.terminal
    for body, cause in (
        ('{"lat": 120.35, "lon": 31.59}', "swapped"),
        ('{"lat": 0, "lon": 0}', "0, 0"),
        ('{"lat": NaN, "lon": 120.3}', "lat: Input should be a finite number"),
        ('{"lat": true, "lon": 120.3}', "lat: "),
        ('{"lon": 120.3}', "lat: Field required"),
        ('{"lat": 31.5, "lon": 120.3, "party": 0}', "party: "),
        (f'{{"lat": {terminal.lat}, "lon": {terminal.lon}}}', "terminal itself"),
        ("[]", "body"),
    ):
        assert cause in refusal(api.call("POST", "requests", content=body), 422)
    for body in (b"", b"{", b"\xff", b'{"id": "\\ud800"}'):
        assert "not JSON" in refusal(api.call("POST", "requests", content=body), 400)
    assert len(api.pair()["riders"]) == 2


def test_two_riders_to_one_hotel_split_an_odd_fare_to_the_cent(api):
    for row in SURVEY[2], SURVEY[16]:
        api.do("POST", "requests", row)
    ride = api.until("3")["ride"]
    assert [stop["fare"] for stop in ride["riders"]] == ["5.38", "5.37"]


@pytest.mark.terminal(sharing={"patience_s": 1})
def test_parties_count_against_seats(api):
    for party in 3, 2, 6:
        api.ask(f"of-{party}", 10, 0, party=party)
    rides = [api.until(f"of-{party}")["ride"] for party in (3, 2, 6)]
    assert [len(ride["riders"]) for ride in rides] == [1, 1, 1]
    assert [ride["needs_larger_taxi"] for ride in rides] == [False, False, True]


@pytest.mark.terminal(matching={"policy": "static", "window_s": 1}, sharing={"max_riders": 4})
def test_four_riders_fill_a_taxi(api):
    api.do("PUT", "matching", {"paused": True})
    for km in 13, 10, 12, 11:
        api.ask(str(km), km, 0)
    wait_until(lambda: api.status("11")["number"])
    api.do("PUT", "matching", {"paused": False})
    ride = api.until("10")["ride"]
    assert [stop["id"] for stop in ride["riders"]] == ["10", "11", "12", "13"]
    assert sum(Decimal(stop["fare"]) for stop in ride["riders"]) == Decimal(ride["total_fare"])


@pytest.mark.terminal(matching={"policy": "lookahead"})
def test_lookahead_takes_a_perfect_pair_without_waiting_for_patience_to_end(api):
    api.ask("a", 20, 0)
    api.ask("b", 20, 0)
    assert len(api.until("a")["ride"]["riders"]) == 2


def test_an_id_is_text_wherever_it_goes_and_every_service_logs_it(api, system):
    name = '票/1 ?#%"<b>' + api.terminal
    api.ask(name, 10, 0, party=4)
    assert api.until(name)["id"] == name

    def services():
        entries = [json.loads(x) for x in system.output.splitlines() if x[:1] + x[-1:] == "{}"]
        return {
            e["service"]
            for e in entries
            if name in (e.get("request_id"), *e.get("request_ids", ()))
        }

    wait_until(lambda: services() == {"ingest", "matcher", "pricing", "notifier"})
    assert "printable" in refusal(api.call("POST", "requests", api.request("a\r\nb", 9, 0)), 422)


def test_the_body_is_taken_up_to_each_limit_and_no_further(api):
    def post(name="a", padding=0, depth=1):
        nested = json.loads("[" * (depth - 1) + "0" + "]" * (depth - 1))
        text = json.dumps(api.request(name, 10, 0, spare=nested)).ljust(padding)
        return api.call("POST", "requests", content=text)

    for within in post(padding=limits.BODY_BYTES), post(depth=limits.JSON_DEPTH):
        assert within.status_code == 202
    assert post(name="x" * limits.ID_LENGTH).status_code == 202
    assert "16,384 bytes" in refusal(post(padding=limits.BODY_BYTES + 1), 413)
    assert "nested" in refusal(post(depth=limits.JSON_DEPTH + 1), 400)
    assert "128" in refusal(post(name="x" * (limits.ID_LENGTH + 1)), 422)


@pytest.mark.terminal(queue={"max_waiting": 1})
def test_a_repeat_that_meets_a_full_queue_gets_its_first_outcome(api):
    def ask(name):
        return api.once(f"key-{name}", "POST", "requests", api.request(name, 10, 0)).status_code

    api.do("PUT", "matching", {"paused": True})
    assert [ask(name) for name in "aba"] == [202, 429, 202]


@pytest.mark.terminal(queue={"max_waiting": 3})
def test_a_full_queue_answers_429_until_there_is_room(api):
    api.do("PUT", "matching", {"paused": True})
    for name in "abc":
        api.ask(name, 10, 0)
    late = api.request("d", 10, 0)
    full = api.call("POST", "requests", late)
    assert "limit is 3" in refusal(full, 429)
    assert int(full.headers["retry-after"]) >= 1
    api.do("DELETE", "requests/a")
    wait_until(lambda: api.call("POST", "requests", late).status_code == 202)
