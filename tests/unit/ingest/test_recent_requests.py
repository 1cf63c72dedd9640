from types import SimpleNamespace

from taxishare.runtime.http.guard import ANYONE, Caller
from taxishare.runtime.service import Context
from taxishare_ingest.recent_requests import RecentRequests
from tests.support.kafka import handle
from tests.support.riders import CITY


def test_until_a_new_worker_has_read_the_recent_requests_any_may_clash():
    recent = RecentRequests(Context({CITY.terminal.id: CITY}, handle("127.0.0.1:9092")))
    assert recent.may_clash(Caller(ANYONE, CITY), "a")
    recent.follower = SimpleNamespace(ready=True)
    assert not recent.may_clash(Caller(ANYONE, CITY), "b")
