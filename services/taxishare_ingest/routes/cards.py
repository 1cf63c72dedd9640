"""The two calls of the card page: one before Stripe's form is sent, and one after."""

from typing import TYPE_CHECKING

from fastapi import Depends, HTTPException, Request
from pydantic import BaseModel, Field

from taxishare.domain.errors import TaxishareError
from taxishare.domain.rider import Id
from taxishare.rank.commands import AddCard, BeginCardSetup
from taxishare.runtime.http.guard import RIDER
from taxishare.runtime.http.routes import PAGES, Calling, guarded_router, open_to
from taxishare.runtime.http.writes import WriteAnswer
from taxishare.runtime.stripe_settings import CardFormSettings, load_stripe_settings
from taxishare_ingest.outbox import CurrentOutbox
from taxishare_ingest.routes.receipt import Receipt, command

if TYPE_CHECKING:
    from taxishare_ingest.card_setups import CardSetups

router = guarded_router(f"{PAGES}/card", include_in_schema=False)


def load_card_setups() -> "CardSetups | None":
    """None where the pages take no cards."""
    if CardFormSettings().stripe_publishable_key is None:
        return None
    settings = load_stripe_settings()
    if settings.stripe_key is None:
        raise TaxishareError(
            "TAXISHARE_STRIPE_PUBLISHABLE_KEY is set, so ingest needs TAXISHARE_STRIPE_KEY too"
        )
    from taxishare_ingest.card_setups import CardSetups

    return CardSetups(settings.stripe_key, settings.stripe_api_base)


async def _setups(request: Request, caller: Calling) -> object:
    if caller.ticket_id is None:
        raise HTTPException(403, "a card is one ticket's; send its token")
    if request.app.state.card_setups is None:
        raise HTTPException(404, "this site's pages take no cards")
    return request.app.state.card_setups


class OwnRequest(BaseModel):
    request: Id


class SavedCard(OwnRequest):
    setup_intent: str = Field(pattern=r"^seti_[A-Za-z0-9_]{1,100}$")


class Setup(WriteAnswer):
    client_secret: str


@router.post("/setup", dependencies=[Depends(_setups)], openapi_extra=open_to(RIDER))
async def begin_card_setup(
    body: OwnRequest, caller: Calling, outbox: CurrentOutbox, request: Request
) -> Setup:
    """The matcher is asked first, so that only a traveller reaches Stripe, and only a few times."""
    await outbox.require_reply(caller, BeginCardSetup(id=body.request, ticket_id=caller.ticket_id))
    setups: CardSetups = request.app.state.card_setups
    return Setup(client_secret=await setups.begin(caller))


@router.post("", status_code=202, dependencies=[Depends(_setups)], openapi_extra=open_to(RIDER))
async def add_card(
    body: SavedCard, caller: Calling, outbox: CurrentOutbox, request: Request
) -> Receipt:
    setups: CardSetups = request.app.state.card_setups
    card = await setups.saved_card(caller, body.setup_intent)
    add = AddCard(id=body.request, ticket_id=caller.ticket_id, card=card)
    return await command(outbox, caller, add)
