"""A price before joining."""

import time

from fastapi import Request

from taxishare.domain import rider
from taxishare.rank.admission import admit
from taxishare.rank.estimates.estimator import FareEstimate
from taxishare.runtime.http.guard import ANYONE
from taxishare.runtime.http.routes import API, Calling, guarded_router, open_to
from taxishare_ingest.estimates import Estimates

router = guarded_router(API, tags=["requests"])


class Enquiry(rider.Trip):
    pass


@router.post("/estimates", openapi_extra=open_to(ANYONE) | {"x-reads": True})
async def estimate_fare(body: Enquiry, caller: Calling, request: Request) -> FareEstimate:
    """The fare alone, and what sharing would likely bring. It queues nobody."""
    asked = rider.Request(id="estimate", **body.model_dump())
    estimates: Estimates = request.app.state.estimates
    return await estimates.of(admit(asked, time.time(), caller.settings), caller.terminal)
