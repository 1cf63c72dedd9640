"""A rider's card, tip and acceptance, on their way from a withdrawn ride to its replacement."""

from collections.abc import Mapping

from taxishare.domain.money import Currency
from taxishare.rank.moves.move import RideChange
from taxishare.rank.records import QueuedRequest, RideRecord, Withdrawal


def taken_along(entry: QueuedRequest, ride: RideRecord, why: Withdrawal | None) -> QueuedRequest:
    """The request as it leaves a published ride. `why` is None if that is by its own act."""
    card = None if ride.payments.get(entry.id) == "failed" else ride.cards.get(entry.id, entry.card)
    tip = entry.tip
    if ride.terms and entry.id in ride.tips and not ride.lacks_digits(ride.terms.currency):
        money = Currency.of(ride.terms.currency)
        tip = money.code, money.converted(ride.tips[entry.id], ride.terms.money)
    if why is None:
        return entry.changed(card=card, tip=tip)
    had_accepted = entry.had_accepted or entry.id in ride.accepted
    return entry.changed(card=card, tip=tip, parted_by=why, had_accepted=had_accepted)


def handed_over(ride: RideRecord, requests: Mapping[str, QueuedRequest]) -> RideChange:
    """What its riders have brought along, and the ride lacks. No card is held before they agree."""
    cards, tips = {}, {}
    for entry in map(requests.__getitem__, ride.drop_order if ride.terms else ()):
        if entry.card and ride.is_agreed_by(entry.id) and entry.id not in ride.cards:
            cards[entry.id] = entry.card
        same_money = entry.tip and ride.terms and Currency.of(entry.tip[0]) == ride.terms.money
        if entry.tip and same_money and entry.id not in ride.tips:
            tips[entry.id] = entry.tip[1]
    if not cards and not tips:
        return {}
    own_tips = ride.riders_tips | tips
    return {"cards": ride.cards | cards, "tips": ride.tips | tips, "riders_tips": own_tips}
