"""Every route against every kind of caller."""

import time

import httpx
import pytest

from taxishare.domain.roles import Role
from taxishare_ingest import service as ingest
from taxishare_notifier import service as notifier
from tests.support.api import bearer
from tests.support.keys import add_key, keys, wait_until_known
from tests.support.processes import wait_until

API, PAGES = "/v1/terminals/{terminal}", "/t/{terminal}"
ANYONE = "anyone"
MAY = {
    f"POST {API}/requests": "rider booker kiosk marshal integrator operator",
    f"GET {API}/requests/{{id:path}}": "rider booker marshal integrator operator",
    f"DELETE {API}/requests/{{id:path}}": "rider booker marshal integrator operator",
    f"POST {API}/requests/{{id:path}}/accept": "rider booker marshal integrator operator",
    f"POST {API}/requests/{{id:path}}/decline": "rider booker marshal integrator operator",
    f"PATCH {API}/requests/{{id:path}}": "rider booker marshal integrator operator",
    f"POST {API}/requests/{{id:path}}/go-alone": "rider booker marshal integrator operator",
    f"POST {API}/requests/{{id:path}}/problems": "rider booker integrator marshal operator",
    f"POST {API}/requests/{{id:path}}/go-now": "rider booker marshal integrator operator",
    f"POST {API}/requests/{{id:path}}/tip": "rider booker integrator operator",
    f"GET {API}/line": "driver marshal integrator operator",
    f"POST {API}/line/next": "marshal integrator operator",
    f"POST {API}/line/clear": "marshal integrator operator",
    f"GET {API}/unsettled-rides": "marshal integrator operator",
    f"POST {API}/rides/{{ride}}/release": "driver marshal integrator operator",
    f"POST {API}/rides/{{ride}}/close": "driver marshal integrator operator",
    f"POST {API}/rides/{{ride}}/undo-stop": "driver marshal integrator operator",
    f"POST {API}/rides/{{ride}}/absences": "driver operator",
    f"POST {API}/rides/{{ride}}/amendments": "operator",
    f"GET {API}/rides/{{ride}}": "driver marshal integrator operator",
    f"POST {API}/rides/{{ride}}/call": "marshal integrator operator",
    f"DELETE {API}/rides/{{ride}}/call": "marshal integrator operator",
    f"POST {API}/rides/{{ride}}/board": "driver marshal integrator operator",
    f"POST {API}/rides/{{ride}}/no-shows": "marshal integrator operator",
    f"POST {API}/rides/{{ride}}/meter-readings": "driver integrator operator",
    f"POST {API}/rides/{{ride}}/payments": "driver integrator operator",
    f"POST {API}/tickets": "kiosk marshal integrator operator",
    f"POST {API}/estimates": ANYONE,
    f"PUT {API}/matching": "marshal operator",
    f"GET {PAGES}/live": "rider",
    f"GET {PAGES}/card": ANYONE,
    f"GET {PAGES}/card/live": "rider",
    f"POST {PAGES}/card": "rider",
    f"POST {PAGES}/card/setup": "rider",
    f"GET {PAGES}/kiosk/live": "kiosk operator",
    f"GET {PAGES}/kiosk/qr": "kiosk operator",
    f"GET {PAGES}/marshal/live": "marshal operator",
    f"GET {PAGES}/driver/live": "driver operator",
    f"GET {PAGES}/board/live": ANYONE,
    f"GET {PAGES}/places": ANYONE,
    f"GET {PAGES}/pin": ANYONE,
    f"GET {PAGES}/offline.js": ANYONE,
    f"GET {PAGES}/streets": ANYONE,
    f"GET {PAGES}/static/{{edition}}/{{name}}": ANYONE,
    f"POST {PAGES}/ticket": ANYONE,
    f"POST {PAGES}/ticket/opened": "rider",
    **{
        f"{method} {PAGES}{page}": ANYONE
        for method in ("GET", "HEAD")
        for page in ("", "/board", "/kiosk", "/marshal", "/driver")
    },
}
UNKNOWN = ("no key", "a wrong key", "another terminal's token")
FOREIGN = "another terminal's key"


def status_of(http, route, secret, terminal):
    method, path = route.split()
    url = path.replace(":path", "").format(
        terminal=terminal, id="own", ride="none", edition="any", name="base.css"
    )
    body = {"ride": "none"} if method in ("POST", "PUT", "PATCH") else None
    headers = bearer(secret) if secret else {}
    with http.stream(method, url, json=body, headers=headers) as response:
        if response.status_code != 429:
            return response.status_code
    time.sleep(int(response.headers["Retry-After"]))  # callers with no key share one address
    return status_of(http, route, secret, terminal)


def expected(caller, allowed):
    if caller == FOREIGN:
        return 403
    if allowed == ANYONE or caller in allowed.split():
        return "admitted"
    return 401 if caller in UNKNOWN else 403


def test_the_table_names_every_route_of_both_services():
    routers = (*ingest.ROUTERS, *notifier.ROUTERS)
    routes = [route for router in routers for route in router.routes]
    assert {f"{method} {route.path}" for route in routes for method in route.methods} == set(MAY)


def test_each_route_admits_its_roles_and_nobody_else(api, system):
    secrets = {role.value: add_key(system, f"every-{role}", role, api.terminal) for role in Role}
    secrets |= {
        "rider": api.do("POST", "tickets")["token"],
        "no key": None,
        "a wrong key": "k-never-made",
        "another terminal's token": api.do("POST", "/v1/terminals/elsewhere/tickets")["token"],
        FOREIGN: add_key(system, "foreign", "operator", "elsewhere"),
    }
    wait_until_known(api, secrets[FOREIGN])
    api.ask("own", 10, 0, key=secrets["rider"])
    api.ask("own", -10, 0, key=secrets["booker"])

    wrong = []
    with httpx.Client(base_url=api.url, trust_env=False, timeout=30) as http:
        for route, allowed in MAY.items():
            for caller, secret in secrets.items():
                status = status_of(http, route, secret, api.terminal)
                admitted = status in (200, 201, 202, 404, 409, 422)
                if ("admitted" if admitted else status) != expected(caller, allowed):
                    wrong.append((route, caller, status))
    assert wrong == []
    kept = system.keyring.read_text() + system.output
    assert not [caller for caller, secret in secrets.items() if secret and secret in kept]


@pytest.mark.parametrize(
    ("method", "move"), [("GET", ""), ("DELETE", ""), ("POST", "/accept"), ("POST", "/decline")]
)
def test_a_token_opens_no_request_but_its_own(api, method, move):
    token = api.do("POST", "tickets")["token"]
    api.ask("own", 10, 0, key=token)
    api.ask("partner", 12, 0)
    ride = api.until("partner")["ride"]
    answer = api.call(method, f"requests/partner{move}", {"ride": ride["id"]}, token)
    assert answer.status_code == 403
    assert api.status("partner")["ride"] == ride


def test_a_revoked_key_is_refused_by_both_services_with_no_restart(api, system):
    key = add_key(system, "leaver", "marshal", api.terminal)

    def statuses():
        calls = (("POST", "tickets"), ("GET", "rides/none"))
        return [api.call(*call, key=key).status_code for call in calls]

    wait_until(lambda: statuses() == [201, 404], what="the key to count")
    keys(system, "revoke", "leaver")
    wait_until(lambda: statuses() == [401, 401], what="the key to be refused")
