"""The notifier, put together."""

from functools import partial

from fastapi import FastAPI

from taxishare.events import topics
from taxishare.runtime.heartbeat import send_heartbeats
from taxishare.runtime.http.guard import Guard
from taxishare.runtime.http.routes import install_routes
from taxishare.runtime.replies import Replies
from taxishare.runtime.service import Context, Service
from taxishare.runtime.stage import Stage
from taxishare_notifier import telemetry, webhooks
from taxishare_notifier.pages import routes as pages
from taxishare_notifier.pages.site import Site
from taxishare_notifier.status import routes
from taxishare_notifier.status.replica import Replica
from taxishare_notifier.worker import SERVICE, NotifierWorker

ROUTERS = (routes.router, pages.router)


def build(context: Context) -> Service:
    replies, replica = Replies(context), Replica(context)
    guard = Guard(context.terminals, replies.knows_ticket)
    site = Site(context.terminals, replica.views)
    for terminal in context.terminals:
        telemetry.start(terminal)

    def install(app: FastAPI) -> None:
        app.state.replica, app.state.site = replica, site
        install_routes(app, guard, *ROUTERS)

    def ready() -> bool:
        return replica.ready and replies.follower.ready

    heartbeats = partial(send_heartbeats, context, SERVICE, replies, ready)
    parts = (replies.follower, *replica.followers, site)
    return Service(
        stage=Stage(SERVICE, (topics.QUOTES,), NotifierWorker),
        tasks=[*(part.run for part in parts), heartbeats, *webhooks.tasks(context)],
        ready=ready,
        install=install,
    )
