"""Accounts, put together."""

from functools import partial

from fastapi import FastAPI

from taxishare.runtime.http.routes import install_routes
from taxishare.runtime.service import Context, Service
from taxishare_accounts import telemetry
from taxishare_accounts.access import OfficeGuard
from taxishare_accounts.bookkeeper import Bookkeeper
from taxishare_accounts.database import Database, FileSettings
from taxishare_accounts.office import routes as page
from taxishare_accounts.office.site import Office
from taxishare_accounts.refunds import ask_for_refunds
from taxishare_accounts.routes import own, rides, statements

ROUTERS = (rides.router, statements.router, own.router, page.router)


def build(context: Context) -> Service:
    keeper = Bookkeeper(context, Database(FileSettings().data_dir / "accounts"))

    def install(app: FastAPI) -> None:
        app.state.bookkeeper, app.state.office = keeper, Office(context.terminals)
        install_routes(app, OfficeGuard(), *ROUTERS)

    return Service(
        tasks=[
            keeper.run,
            partial(ask_for_refunds, context.kafka, keeper),
            partial(telemetry.report, keeper, context.terminals),
        ],
        ready=lambda: keeper.ready,
        install=install,
    )
