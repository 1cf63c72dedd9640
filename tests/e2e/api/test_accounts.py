import csv
import uuid

import pytest

from tests.support.keys import add_key, keys, wait_until_known
from tests.support.processes import wait_until

ACCOUNTS = "/v1/accounts"


def once():
    return {"Idempotency-Key": uuid.uuid4().hex}


@pytest.mark.terminal(pricing={"charge": "firm"})
def test_a_ride_is_found_refunded_reviewed_closed_and_paid(system, api):
    office = add_key(system, "office", "operator", api.terminal)
    driver = keys(system, "add", "b7", "--role=driver", f"--terminal={api.terminal}", "--taxi=B 7")
    wait_until_known(api, driver)
    wait_until(lambda: api.call("GET", "/office/taxi", key=driver).is_success)
    token = api.do("POST", "tickets")["token"]
    api.ask("a", 10, 0), api.ask("b", 12, 0, key=token)
    ride = api.until("a")["ride"]
    api.do("POST", f"rides/{ride['id']}/board", {"taxi": "B 7"}, driver)
    last = {"rider": ride["riders"][-1]["id"], "meter": "999", "confirm": True}
    api.do("POST", f"rides/{ride['id']}/meter-readings", last, driver)

    def get(path, key=office):
        return api.do("GET", path if path.startswith("/") else f"{ACCOUNTS}/{path}", key=key)

    def post(path, body=None, headers=None):
        return api.call("POST", f"{ACCOUNTS}/{path}", body, office, headers=headers or {})

    (held,) = wait_until(lambda: get("reviews")["rides"])
    assert held["reasons"] == ["meter_over_quote", "confirmed_slip", "too_soon"]
    assert [x["id"] for x in get("rides?taxi=b7&rider=a")["rides"]] == [ride["id"]]
    path = f"rides/{ride['id']}"
    assert [move["move"] for move in get(path)["moves"]] == ["board", "read_meter"]
    lost = f"requests/{last['rider']}/problems"
    statuses = [api.call("POST", lost, {"text": x}, token).status_code for x in (" ", "x" * 501)]
    assert statuses == [422, 422]
    api.do("POST", lost, {"text": " A red bag "}, token)
    assert [x["text"] for x in wait_until(lambda: get(path)["problems"])] == ["A red bag"]
    assert "A red bag" in api.call("GET", "/office/views/problems", key=office).text

    refund = {"rider": last["rider"], "amount": "2", "borne_by": "taxi", "reason": "=rude", "x": 1}
    headers = once()
    first, again = (post(f"{path}/adjustments", refund, headers) for _ in range(2))
    assert (first.status_code, first.json()["ignored"], again.json()) == (201, ["x"], first.json())
    assert post(f"{path}/adjustments", refund | {"amount": "3"}, headers).status_code == 422
    (receipt,) = get("/office/receipts", token)["receipts"]
    assert (receipt["given_back"], receipt["refunds"][0]["state"]) == ("2.00", "to_hand_over")
    found = get(f"rides?receipt={receipt['payment']['receipt'][:8].upper()}")
    assert [x["id"] for x in found["rides"]] == [ride["id"]]

    assert post("statements").json()["taxis"] == []
    cut = {"reason": "a slip", "balance": "5"}
    assert post(f"{path}/review", cut, {"If-Match": '"1"'}).status_code == 412
    assert post(f"{path}/review", cut, {"If-Match": '"2"'}).status_code == 200
    statement = post("statements", {"until": "2999-01-01T00:00:00+01:00"}).json()
    assert [(x["taxi"], x["balance"]) for x in statement["taxis"]] == [("B 7", "3.00")]
    payments, paid = f"statements/{statement['id']}/payments", {"taxi": "b7", "reference": "T-1"}
    assert [post(payments, paid).status_code for _ in range(2)] == [201, 409]
    (own,) = get("/office/taxi", driver)["statements"]
    assert (own["balance"], own["paid"]["reference"]) == ("3.00", "T-1")

    exported = api.call("GET", f"{ACCOUNTS}/rides?format=csv", key=office).text
    rows = list(csv.DictReader(exported.splitlines()))
    assert [(row["stop"], row["refunded"], row["taxi"]) for row in rows] == [
        ("1", "0", "B 7"),
        ("2", "2.00", "B 7"),
    ]
    assert sum(map(float, get("balances")["currencies"][0]["accounts"].values())) == pytest.approx(
        0
    )
    assert len(get("taxis")["taxis"]) == 1
    page = get("statements?limit=1")
    assert get(page["next"])["statements"][0]["taxis"] == 0
    assert api.call("GET", f"{ACCOUNTS}/rides?terminal=elsewhere", key=office).status_code == 403
    assert api.call("GET", f"{ACCOUNTS}/rides", key=driver).status_code == 403
    assert api.call("GET", f"{ACCOUNTS}/rides", key=token).status_code == 401
