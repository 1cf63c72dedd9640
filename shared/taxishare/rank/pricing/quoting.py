"""A fare model's quote, as the ride that users see."""

from collections.abc import Sequence
from datetime import datetime

from taxishare.domain.ride import Ride, Stop
from taxishare.domain.rider import Rider
from taxishare.fares.model import Quote, Share
from taxishare.settings.terminal import Settings


def quoted_ride(
    ride_id: str,
    quote: Quote,
    riders: Sequence[Rider],
    numbers: Sequence[str | None],
    decided_at: float,
    settings: Settings,
) -> Ride:
    money = settings.currency.decimal
    stops = tuple(
        Stop(
            id=rider.id,
            solo_fare=money(share.solo_fare),
            fare=money(share.fare),
            meter_share=share.meter_share,
            solo_minutes=round(share.solo_minutes, 2),
            minutes=round(share.minutes, 2),
            wait_s=round(max(decided_at - rider.requested_at, 0), 3),
            solo_km=round(share.solo_km, 3),
            party=rider.party,
            number=number,
            likely_fare=share.likely_fare
            and (money(share.likely_fare[0]), money(share.likely_fare[1])),
            likely_minutes=share.likely_minutes
            and (round(share.likely_minutes[0], 2), round(share.likely_minutes[1], 2)),
            chance_of_gain=share.chance_of_gain,
            expected_meter=money(_expected_meter(share, quote)),
            extra=money(share.extra),
        )
        for rider, number, share in zip(riders, numbers, quote.shares, strict=True)
    )
    capacity = settings.at(decided_at).sharing.capacity
    return Ride(
        id=ride_id,
        decided_at=datetime.fromtimestamp(decided_at, settings.terminal.zone),
        total_fare=money(quote.total),
        currency=settings.terminal.currency,
        riders=stops,
        km=round(quote.km, 3),
        priced_by=quote.priced_by,
        routed_by=quote.routed_by,
        trips=quote.trips,
        chance_all_gain=quote.chance_all_gain,
        needs_larger_taxi=any(
            need > room for r in riders for need, room in zip(r.load, capacity, strict=True)
        ),
        bags=sum(rider.bags for rider in riders),
        wheelchairs=sum(rider.wheelchairs for rider in riders),
        charge=quote.charge,
        driver_bonus=money(quote.driver_bonus),
        expected_meter=stops[-1].expected_meter,
    )


def _expected_meter(share: Share, quote: Quote) -> int:
    """Another package's fare model may state only fares and shares."""
    if share.expected_meter is not None:
        return share.expected_meter
    if share.meter_share:
        return round((share.fare - share.extra) / share.meter_share)
    return quote.total - quote.driver_bonus
