"""The routes that read."""

from typing import Annotated

from fastapi import Path

from taxishare.domain.errors import RefusedError
from taxishare.domain.rider import Id
from taxishare.domain.roles import Role
from taxishare.rank.access import check_booker, check_driver, phone_request_id
from taxishare.rank.records import ID_IS_TAKEN
from taxishare.runtime.http.guard import RIDER, Caller
from taxishare.runtime.http.routes import API, Calling, guarded_router, open_to
from taxishare_notifier.status.answers import (
    RequestStatus,
    RideList,
    RideStatus,
    listed_rides,
    request_status,
    ride_status,
)
from taxishare_notifier.status.replica import CurrentReplica, Replica

router = guarded_router(API)


@router.get(
    "/requests/{id:path}",
    tags=["requests"],
    openapi_extra=open_to(RIDER, Role.BOOKER, Role.INTEGRATOR, Role.MARSHAL),
)
async def get_request(
    id: Annotated[Id, Path(description="The request's id")],
    caller: Calling,
    replica: CurrentReplica,
) -> RequestStatus:
    """Never 404 after a 202, until the request is forgotten `remember_s` after it finished."""
    status = _look_up(replica, caller, id)
    if status is None or status.status == "refused":
        await replica.catch_up(caller.terminal)
        status = _look_up(replica, caller, id)
    if status is not None:
        return status
    if caller.ticket_id:
        raise RefusedError("a ticket opens only its own request", "forbidden")
    if entry := replica.views[caller.terminal].requests.get(id):
        check_booker(caller.sender, entry.by)
    raise RefusedError(f"there is no request {id!r}", "unknown")


@router.get(
    "/rides/{ride}",
    tags=["rides"],
    openapi_extra=open_to(Role.DRIVER, Role.MARSHAL, Role.INTEGRATOR),
)
async def get_ride(
    ride: Annotated[Id, Path(description="The ride's id")], caller: Calling, replica: CurrentReplica
) -> RideStatus:
    """A standing ride, with where it goes. The assignments topic carries no destinations."""
    view = replica.views[caller.terminal]
    if view.ride(ride) is None:
        await replica.catch_up(caller.terminal)
    if standing := view.ride(ride):
        check_driver(caller.driver, standing.booking)
        return ride_status(view, standing)
    raise RefusedError(f"there is no standing ride {ride!r}", "unknown")


@router.get(
    "/line", tags=["rank"], openapi_extra=open_to(Role.DRIVER, Role.MARSHAL, Role.INTEGRATOR)
)
async def get_line(caller: Calling, replica: CurrentReplica) -> RideList:
    """The rides that have not boarded, in the order in which they get taxis."""
    view = replica.views[caller.terminal]
    return listed_rides(view, view.line)


@router.get(
    "/unsettled-rides", tags=["rides"], openapi_extra=open_to(Role.MARSHAL, Role.INTEGRATOR)
)
async def get_unsettled_rides(caller: Calling, replica: CurrentReplica) -> RideList:
    """The rides that have boarded and still lack a reading, the longest gone first."""
    view = replica.views[caller.terminal]
    rides = listed_rides(view, view.on_the_road).rides
    return RideList(rides=sorted(rides, key=lambda ride: ride.since))


def _look_up(replica: Replica, caller: Caller, request_id: str) -> RequestStatus | None:
    """A phone may ask by the id that it chose, and is then answered in that id."""
    status = _status_of(replica, caller, request_id)
    if status or caller.ticket_id is None:
        return status
    own = phone_request_id(caller.ticket_id, request_id)
    if (status := _status_of(replica, caller, own)) is None:
        return None
    status.id = request_id
    if status.ride:
        renamed = {"id": request_id}
        stops = [s.model_copy(update=renamed) if s.id == own else s for s in status.ride.riders]
        status.ride = status.ride.model_copy(update={"riders": tuple(stops)})
    return status


def _status_of(replica: Replica, caller: Caller, request_id: str) -> RequestStatus | None:
    """None for a request that is not known, or not the caller's to see."""
    view = replica.views[caller.terminal]
    name, is_booker = caller.sender.name, caller.sender.is_booker
    if entry := view.requests.get(request_id):
        if name in entry.turned_away:
            return RequestStatus(id=request_id, status="refused", reason=ID_IS_TAKEN)
        if caller.ticket_id not in (None, entry.ticket) or (is_booker and name != entry.by):
            return None
        return request_status(view, entry, for_rider=caller.role == RIDER or is_booker)
    sent = replica.in_transit(caller.terminal, request_id)
    if (
        sent
        and caller.ticket_id in (None, sent.ticket_id)
        and (name in sent.senders or not is_booker)
    ):
        return RequestStatus(id=request_id, status="waiting")
    rejection = view.rejections.get(request_id)
    if rejection and caller.ticket_id is None and (name == rejection.by or not is_booker):
        return RequestStatus(id=request_id, status="refused", reason=rejection.reason)
    return None
