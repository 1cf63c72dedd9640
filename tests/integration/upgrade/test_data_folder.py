"""A data folder that each release filled, opened by today's `up`."""

import subprocess
from decimal import Decimal
from itertools import dropwhile, takewhile
from types import SimpleNamespace

import httpx
import pytest

from taxishare.events import topics
from tests.support.api import Api, bearer, write_terminal
from tests.support.audit import check_sums, riding
from tests.support.command import taxishare
from tests.support.kafka import read_events, read_topic
from tests.support.made_up_trips import made_up_trips
from tests.support.processes import API_KEY, TAXISHARE, Processes, patient, wait_until

pytestmark = pytest.mark.timeout(900)

STAGES = ("offered", "accepted", "called", "boarded", "part_read", "settled", "paid", "amended")
METERS = {"a": "23.00", "b": "29.00"}


def paying(api, rider, state):
    wait_until(lambda: api.status(rider)["payment"] == state, what=f"{rider} to be {state}")


def drive(api, name, ride, card, start, stop):
    """Takes a ride through these stages. Its first rider pays by card."""
    a, b, at = f"{name}-a", f"{name}-b", f"rides/{ride}"
    for stage in STAGES[STAGES.index(start) + 1 : STAGES.index(stop) + 1]:
        if stage == "accepted":
            api.do("POST", f"requests/{a}/accept", {"ride": ride, "payment_method": card()})
            api.do("POST", f"requests/{b}/accept", {"ride": ride})
            paying(api, a, "held")
        elif stage == "called":
            api.do("POST", f"{at}/call", {"bay": "3"})
            wait_until(lambda: api.status(a)["bay"])
        elif stage == "boarded":
            api.do("POST", f"{at}/board", {"taxi": name})
            api.until(a, "boarded")
        elif stage == "part_read":
            api.do("POST", f"{at}/meter-readings", {"rider": a, "meter": METERS["a"]})
            wait_until(lambda: api.status(a)["due"])
        elif stage == "settled":
            api.do("POST", f"{at}/meter-readings", {"rider": b, "meter": METERS["b"]})
            api.until(b, "settled")
            paying(api, a, "paid_by_card")
        elif stage == "paid":
            api.do("POST", f"{at}/payments", {"rider": b})
            paying(api, b, "paid_to_driver")


def fill(api, card):
    """A ride at each stage, and riders who have none. Gives the rides and the tickets."""
    rides = {}
    for stage in STAGES:
        api.ask(f"{stage}-a", 10, 0)
        api.ask(f"{stage}-b", 12, 0)
        rides[stage] = api.until(f"{stage}-a")["ride"]["id"]
        drive(api, stage, rides[stage], card, "offered", stage)
    api.ask("cancelled", 0, -10)
    api.do("DELETE", "requests/cancelled")
    api.until("cancelled", "cancelled")
    used, unused = (api.do("POST", "tickets") for _ in range(2))
    used["request"] = api.ask("waiting", -10, 0, key=used["token"], patience_s=3600)["id"]
    api.until(used["request"], "waiting")
    wait_until(lambda: api.status(used["request"])["number"])
    return rides, used, unused


def answers(api, rides, waiting):
    riders = [waiting, "cancelled", *(f"{stage}-{x}" for stage in rides for x in METERS)]
    paths = [*(f"requests/{x}" for x in riders), *(f"rides/{x}" for x in rides.values())]
    given = {path: api.do("GET", path) for path in paths}
    for answer in given.values():
        if answer.get("wait_for_taxi_s") is not None:
            answer["wait_for_taxi_s"] = "it grows with the clock"
    return given


def in_the_old_fields(new, old):
    if isinstance(old, dict):
        return {name: in_the_old_fields(new[name], value) for name, value in old.items()}
    if isinstance(old, list):
        return [in_the_old_fields(*pair) for pair in zip(new, old, strict=True)]
    return new


def trips_known(up):
    return up.metric("taxishare_history_trips", 'service="pricing",terminal="learnt"')


def accounts(up, api):
    dates = "--from", "2020-01-01"
    return taxishare("report", "--config", api.config, "--kafka", up.kafka, *dates, "--json").json


def first_screen(api, page, key):
    url = f"{api.url}/t/{api.terminal}/{page}"
    with httpx.stream("GET", url, headers=bearer(key), trust_env=False, timeout=30) as stream:
        stream.raise_for_status()
        lines = dropwhile(lambda line: not line.startswith("data:"), stream.iter_lines())
        return "\n".join(takewhile(bool, lines))


@pytest.fixture(scope="module")
def upgraded(release, localstripe, tmp_path_factory):
    """Today's `up`, and what was seen on each side of the upgrade before anybody moved."""
    folder = tmp_path_factory.mktemp("upgrade")
    localstripe.reset()
    config = write_terminal(folder, "rank", release.example, queue={"accept_within_s": 3600})
    learnt = write_terminal(folder, "learnt", release.example, pricing={"model": "expectation"})
    trips = made_up_trips(rank=(31.5860278, 120.3044444), fare=lambda km, _: 1.9 * km)
    trips.to_csv(folder / "trips.csv", index=False)
    add = ["keys", "add", "cab", "--role=driver", "--terminal=rank"]
    add = [*TAXISHARE, *add, f"--keyring={folder}/data/keys.json"]
    driver_key = subprocess.check_output(add, env=release.env, text=True).strip()

    def look(up):
        api = Api(up.url, config)
        return SimpleNamespace(answers=answers(api, rides, used["request"]), trips=trips_known(up))

    with Processes(folder) as processes:
        history = f"--history={folder}/trips.csv"
        env = patient(release.env | localstripe.env)
        old = processes.up([config, learnt], history, env=env).wait_ready()
        api = Api(old.url, config)
        assert api.call("DELETE", "rides/none/call").status_code == 405, "this is not the release"
        rides, used, unused = fill(api, localstripe.card)
        before = look(old)
        assert old.stop() == 0

        up = processes.up([config, learnt], env=patient(localstripe.env)).wait_ready()
        api = Api(up.url, config)
        yield SimpleNamespace(
            up=up,
            api=api,
            learnt=Api(up.url, learnt),
            rides=rides,
            used=used,
            unused=unused,
            driver_key=driver_key,
            before=before,
            after=look(up),
            accounts=accounts(up, api),
        )
        assert read_topic(up.kafka, topics.DEAD_LETTERS) == []
        assert up.stop() == 0


def test_every_request_and_ride_reads_as_before(upgraded):
    before = upgraded.before.answers
    statuses = {answer["status"] for answer in before.values()}
    assert statuses == {"waiting", "assigned", "boarded", "settled", "cancelled"}
    for path, answer in before.items():
        assert in_the_old_fields(upgraded.after.answers[path], answer) == answer
    places = [upgraded.after.answers[f"requests/{x}-a"]["place_in_line"] for x in STAGES[:4]]
    assert places == [1, 2, 3, None]


def test_a_ride_of_the_release_takes_a_move_once_and_on_what_was_seen(upgraded):
    api, at = upgraded.api, f"rides/{upgraded.rides['called']}"
    seen = {"If-Match": f'"{api.do("GET", at)["version"]}"'}
    assert api.call("DELETE", f"{at}/call", headers=seen).is_success
    called = api.once("again", "POST", f"{at}/call", {"bay": "3"})
    assert api.call("DELETE", f"{at}/call", headers=seen).status_code == 412
    assert api.once("again", "POST", f"{at}/call", {"bay": "3"}).json() == called.json()


def test_the_accounts_count_the_rides_that_the_release_settled(upgraded):
    summary = upgraded.accounts["summary"]
    assert (summary["rides"], summary["settled_rides"]) == (8, 3)
    assert (summary["fares"], summary["meter"]) == ("87.00", "87.00")


def test_the_office_shows_the_rides_that_the_release_settled(upgraded):
    def settled():
        found = upgraded.api.call("GET", "/v1/accounts/rides?terminal=rank").json().get("rides", ())
        return {ride["id"] for ride in found if ride["state"] == "settled"}

    rides = {upgraded.rides[stage] for stage in STAGES[5:]}
    wait_until(lambda: rides <= settled(), what="the office to have the release's rides")
    for ride in rides:
        story = upgraded.api.do("GET", f"/v1/accounts/rides/{ride}")
        assert (story["settlement"]["total_fare"], story["quote"]["id"]) == ("29.00", ride)


def test_the_pages_show_the_releases_rides(upgraded):
    api = upgraded.api
    assert upgraded.used["number"] in first_screen(api, "live", upgraded.used["token"])
    for taxi in "part_read", "paid":
        assert upgraded.rides[taxi] in first_screen(
            api, f"driver/live?taxi={taxi}", upgraded.driver_key
        )
    number = api.status("paid-a")["number"]
    assert upgraded.rides["paid"] in first_screen(api, f"marshal/live?find={number}", API_KEY)


def test_history_is_whole_and_prices_new_rides(upgraded):
    assert upgraded.after.trips == upgraded.before.trips > 0
    upgraded.learnt.ask("near", 0, -7)
    upgraded.learnt.ask("far", 0, -8)
    assert upgraded.learnt.until("near")["ride"]["priced_by"] == "expectation"


def test_tickets_still_open_their_requests_and_the_wait_is_kept(upgraded):
    api, used, unused = upgraded.api, upgraded.used, upgraded.unused
    api.ask("late", -12, 0, key=unused["token"])
    ride = api.until(used["request"], key=used["token"])["ride"]
    assert [stop["number"] for stop in ride["riders"]] == [used["number"], unused["number"]]
    api.do("POST", f"requests/{used['request']}/accept", {"ride": ride["id"]}, key=used["token"])
    waits = [stop["wait_s"] for stop in api.status(used["request"])["ride"]["riders"]]
    assert waits[0] > waits[1] + 1
    assert api.do("POST", "tickets")["number"] > unused["number"]


def test_every_ride_goes_on_to_its_end_and_each_card_pays_once(upgraded, localstripe):
    api, unsettled = upgraded.api, STAGES[:5]
    for stage in unsettled:
        drive(api, stage, upgraded.rides[stage], localstripe.card, stage, "paid")
    events = read_events(upgraded.up.kafka, topics.SETTLEMENTS)
    settled = [x["data"] for x in events if x["type"] == "taxishare.ride.settled.v1"]
    assert sorted(x["id"] for x in settled) == sorted(upgraded.rides.values())
    for settlement in settled[3:]:
        check_sums(settlement)
    # All went the same way on the same meter, so the release and today's code must agree.
    (fares,) = {tuple(rider["fare"] for rider in x["riders"]) for x in settled}
    charged = [x for x in localstripe.charged if x[0] != "amended-a"]
    assert charged == sorted((f"{x}-a", Decimal(fares[0]) * 100) for x in STAGES[:-1])
    everyone = {f"{stage}-{x}" for stage in STAGES for x in METERS}
    assert everyone <= set(riding(read_events(upgraded.up.kafka, topics.ASSIGNMENTS)))


def test_a_tip_on_a_ride_that_the_release_settled_reaches_the_accounts(upgraded):
    api = upgraded.api
    api.do("POST", f"rides/{upgraded.rides['settled']}/payments", {"rider": "settled-b", "tip": 2})
    paying(api, "settled-b", "paid_to_driver")
    assert accounts(upgraded.up, api)["summary"]["tips"] == "2.00"


def test_amending_a_ride_of_the_release_refunds_its_card(upgraded, localstripe):
    api = upgraded.api
    paid = dict(localstripe.charged)["amended-a"]
    correction = {"readings": {"amended-a": "20.00"}, "reason": "a slip"}
    api.do("POST", f"rides/{upgraded.rides['amended']}/amendments", correction)
    wait_until(lambda: dict(localstripe.charged)["amended-a"] < paid, what="the refund")
    wait_until(lambda: Decimal(api.status("amended-a")["due"]) * 100 < paid)
    assert dict(localstripe.charged)["amended-a"] == Decimal(api.status("amended-a")["due"]) * 100
