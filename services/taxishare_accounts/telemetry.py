"""Accounts' metrics. Every worker reports the same books, so take the `max` over them."""

import asyncio
from collections import Counter
from collections.abc import Collection

from prometheus_client import Gauge

from taxishare_accounts.bookkeeper import Bookkeeper
from taxishare_accounts.database import Db
from taxishare_accounts.ledger import account_of

READY = Gauge("taxishare_accounts_ready", "1 once the books have been read")
WARNINGS = Gauge("taxishare_books_warnings", "Reasons why the books may be wrong or incomplete")
HELD = Gauge("taxishare_rides_held", "Rides that wait for a review", ["terminal"])
REFUNDS = Gauge("taxishare_refunds_open", "Refunds that no rider has yet", ["terminal", "state"])

_EVERY_S = 5
_OPEN = ("pending", "failed", "to_hand_over")


async def report(keeper: Bookkeeper, terminals: Collection[str]) -> None:
    while True:
        READY.set(keeper.ready)
        if keeper.ready:
            WARNINGS.set(len(await keeper.database.run(keeper.upkeep.warnings)))
            await keeper.database.run(_count, terminals)
        await asyncio.sleep(_EVERY_S if keeper.ready else 0.5)


def _count(db: Db, terminals: Collection[str]) -> None:
    held = Counter(terminal for (terminal,) in db.execute("SELECT terminal FROM rides WHERE held"))
    refunds = Counter(
        (terminal, str(refund.state))
        for ride, terminal in db.execute("SELECT id, terminal FROM rides WHERE owes_refund")
        for refund in account_of(db, ride).refunds.values()
    )
    for terminal in terminals:
        HELD.labels(terminal).set(held[terminal])
        for state in _OPEN:
            REFUNDS.labels(terminal, state).set(refunds[terminal, state])
