"""The office's English for money, for the books' names, and for how a fare was worked out."""

from decimal import Decimal
from functools import partial

from babel.numbers import format_currency, format_percent

from taxishare.books.ride_account import AccountName, RefundState
from taxishare.domain.ride import Ride
from taxishare.domain.settlement import Payment, Settlement

ACCOUNTS: dict[AccountName, str] = {
    "riders": "Riders",
    "taxis": "Taxis",
    "card_provider": "Card provider",
    "fund": "Fund",
    "operator": "Operator",
    "cash": "Bank and till",
}
REFUND_STATES: dict[RefundState, str] = {
    "to_hand_over": "To hand over",
    "pending": "On its way to the card",
    "made": "Back on the card",
    "failed": "The card did not take it",
    "handed_over": "Handed over",
}


def money(amount: Decimal | str, currency: str) -> str:
    """With every digit that was stored, even if the currency has since lost some."""
    return format_currency(amount, currency, locale="en", decimal_quantization=False)


def over(ratio: float | Decimal) -> str:
    """Such as +4% for 1.04."""
    return f"{round((ratio - 1) * 100):+}%"


def fare_in_words(due: Payment, paid: Settlement, quote: Ride | None) -> str:
    cash = partial(money, currency=paid.currency)
    meter = "the meter" if due.meter is None else f"the {cash(due.meter)} on the meter"
    stop = next((x for x in quote.riders if x.id == due.id), None) if quote else None
    match due.rule or ("firm" if paid.charge == "firm" and not paid.closed else None):
        case "firm":
            how = "A firm fare: what was quoted, whatever the meter showed."
        case "share" if stop and stop.meter_share is not None:
            share = format_percent(stop.meter_share, "0.##%", "en")
            extra = f", plus {cash(stop.extra)} of bonus and fees" if stop.extra else ""
            how = f"Their quoted share, {share}, of {meter} at their stop{extra}."
        case "share":
            how = f"Their quoted share of {meter} at their stop."
        case "rest":
            how = _the_rest(due, paid)
        case "out_of_turn":
            how = (
                f"They got out before their turn, with {meter}. They pay what keeps the other "
                "riders at their quotes, and no more than that meter."
            )
        case "replanned":
            how = (
                f"The ride left its plan. From {meter} at their stop, the whole fare was forecast "
                "again, and shared in proportion to the quotes."
            )
        case "cut_short" if paid.charge == "firm":
            how = "The ride ended early, so their firm fare was cut to the part that was driven."
        case "cut_short":
            how = (
                "The ride ended early. Those still aboard shared what was unpaid of the "
                f"{cash(paid.meter)} on the meter, in proportion to their quotes."
            )
        case None:
            how = "An earlier release settled this fare, and did not record how."
    return how + (f" Their share of the tolls adds {cash(due.tolls)}." if due.tolls else "")


def _the_rest(due: Payment, paid: Settlement) -> str:
    cash = partial(money, currency=paid.currency)
    if len(paid.riders) == 1:
        return f"They rode alone, and pay the {cash(paid.meter)} on the meter."
    others = sum((x.fare - x.tolls for x in paid.riders if x.id != due.id), Decimal(0))
    bonus = f", plus a bonus of {cash(paid.driver_bonus)}" if paid.driver_bonus else ""
    return (
        f"The last rider pays the rest: the {cash(paid.meter)} on the meter{bonus}, less the "
        f"{cash(others)} of earlier fares."
    )
