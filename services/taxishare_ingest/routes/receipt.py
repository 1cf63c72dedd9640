"""The answer to a command."""

from pydantic import Field

from taxishare.domain.event import Event
from taxishare.rank.moves import Move
from taxishare.runtime.http.guard import Caller
from taxishare.runtime.http.writes import WriteAnswer
from taxishare_ingest.outbox import Outbox


class Receipt(WriteAnswer):
    applied: bool = Field(
        description="False if the matcher has not answered yet. The broker has the command: send "
        "it again under the same `Idempotency-Key` to learn its outcome. A late refusal also goes "
        "to `taxishare.dead-letters`"
    )
    version: int | None = Field(
        default=None,
        description="The ride's, after a move that came with `If-Match` or an `Idempotency-Key`",
    )


async def command(outbox: Outbox, caller: Caller, event: Event) -> Receipt:
    verdict = await outbox.request(caller, event)
    asked = caller.call or (isinstance(event, Move) and event.version is not None)
    if verdict and verdict.version is not None and asked:
        return Receipt(applied=True, version=verdict.version)
    return Receipt(applied=verdict is not None)
