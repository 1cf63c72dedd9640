"""A price before joining, over HTTP."""

from decimal import Decimal

from tests.support.processes import wait_until
from tests.support.riders import place


def test_anyone_gets_an_estimate_that_learns_from_rides_and_queues_nobody(api):
    def estimate(**more):
        return api.call("POST", "estimates", place(11, 1, api.settings) | more, key=None)

    first = estimate().json()
    assert (first["basis"], first["chance_of_partner"]) == ("too_few_rides", None)
    assert estimate(party=4).json()["likely_fare"] == [first["solo_fare"]] * 2
    assert estimate(max_riders=1).json()["basis"] == "cannot_share"
    faults = [{"lat": 0, "lon": 0}, {"lat": 91}, {"lon": True}, {"party": 0}]
    for fault in *faults, {"max_riders": 0}, {"max_detour_minutes": -1}:
        refused = api.call("POST", "requests", api.request("bad", 11, 1) | fault)
        assert (refused.status_code, refused.json()) == (422, estimate(**fault).json())

    for number in range(20):
        api.ask(f"r{number}", 11, 1)
    offer = api.until("r19")["ride"]["riders"][0]
    assert api.status("r0")["number"] == "A001"

    def from_rides():
        answer = estimate().json()
        return answer.get("basis") == "recent_rides" and answer

    # Asking without a pause would use up the processor time that estimates are allowed.
    learnt = wait_until(from_rides, what="the rides to be learnt", every_s=0.2)
    low, high = map(Decimal, learnt["likely_fare"])
    assert low <= Decimal(offer["fare"]) <= high < Decimal(learnt["solo_fare"])
    assert (learnt["solo_fare"], learnt["currency"]) == (offer["solo_fare"], "CNY")
    assert learnt["chance_of_partner"] >= 0.9
