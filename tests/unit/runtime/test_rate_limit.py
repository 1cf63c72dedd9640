import time

import pytest
from starlette.exceptions import HTTPException

from taxishare.runtime.http.rate_limit import RateLimit


def test_a_clock_that_is_set_back_an_hour_does_not_stretch_the_second(monkeypatch):
    limit, wall, steady = RateLimit(2), time.time(), 0.0
    monkeypatch.setattr(time, "time", lambda: wall)
    monkeypatch.setattr(time, "monotonic", lambda: steady)
    for _ in range(3):
        limit.count("phone")
        limit.count("phone")
        with pytest.raises(HTTPException, match="429"):
            limit.count("phone")
        wall, steady = wall - 3600, steady + 1
