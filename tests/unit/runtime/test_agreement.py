from types import SimpleNamespace

from taxishare.events.envelope import encode
from taxishare.runtime.agreement import HEARD_FOR_S, Holders, SettingsHeld, digests
from tests.support.riders import CITY

RISEN = CITY.replace(schedule=[{"starts": "2030-01-01", "tariff": {"per_km": 9}}])


def said(settings, worker="a"):
    held = SettingsHeld(service="pricing", worker=worker, digests=digests(settings))
    return SimpleNamespace(value=encode(held, terminal=CITY.terminal.id, service="x"), timestamp=0)


def test_a_difference_ends_when_its_worker_restarts_or_falls_silent():
    holders = Holders()
    holders.hear([said(RISEN), SimpleNamespace(value=b"{", timestamp=0)])
    assert holders.differences(CITY, 1) == {"pricing": ["schedule"]}
    holders.hear([said(CITY)])
    assert holders.differences(CITY, 1) == {"pricing": []}
    holders.hear([said(RISEN, worker="b")])
    assert holders.differences(CITY, 1) == {"pricing": ["schedule"]}
    assert holders.differences(CITY, HEARD_FOR_S) == {}


def test_a_path_and_a_routers_address_may_differ_between_hosts():
    there = CITY.replace(terminal={"places": "/b.csv"}, routing={"url": "http://osrm:5000"})
    assert digests(there) == digests(CITY)
