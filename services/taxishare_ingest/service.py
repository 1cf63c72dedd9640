"""Ingest, put together."""

from functools import partial

from fastapi import FastAPI

from taxishare.events import topics
from taxishare.runtime.heartbeat import send_heartbeats
from taxishare.runtime.http.guard import Guard
from taxishare.runtime.http.routes import install_routes
from taxishare.runtime.replies import Replies
from taxishare.runtime.service import Context, Service
from taxishare.runtime.stage import Stage
from taxishare_ingest.estimates import Estimates
from taxishare_ingest.intake import Intake
from taxishare_ingest.outbox import SERVICE, Outbox
from taxishare_ingest.recent_requests import RecentRequests
from taxishare_ingest.routes import cards, estimates, rank, requests, rides
from taxishare_ingest.trips import TripChecker

ROUTERS = (
    requests.router,
    rides.router,
    rank.router,
    rank.phone_router,
    estimates.router,
    cards.router,
)


def build(context: Context) -> Service:
    replies = Replies(context)
    guard = Guard(context.terminals, replies.knows_ticket)
    outbox = Outbox(context.kafka, replies)
    recent = RecentRequests(context)
    intake = Intake(context.terminals, outbox, replies, recent)
    site, prices = rank.SiteSettings(), Estimates(context)
    card_setups = cards.load_card_setups()

    def install(app: FastAPI) -> None:
        app.state.outbox, app.state.intake, app.state.site = outbox, intake, site
        app.state.estimates, app.state.card_setups = prices, card_setups
        install_routes(app, guard, *ROUTERS)

    def ready() -> bool:
        return outbox.ready and replies.follower.ready

    heartbeats = partial(send_heartbeats, context, SERVICE, replies, ready)
    return Service(
        stage=Stage(SERVICE, (topics.TRIP_HISTORY,), lambda *_: TripChecker(context.terminals)),
        tasks=[replies.follower.run, recent.follower.run, outbox.run, prices.run, heartbeats],
        ready=ready,
        install=install,
    )
