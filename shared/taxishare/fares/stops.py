"""The time that a taxi stands while a rider gets out, with the meter running."""

import numpy as np

from taxishare.domain.arrays import Floats, Points
from taxishare.fares.tariff import MeteredTariff, Tariff


def minutes_at_stops(stops: Points, stop_minutes: float) -> Floats:
    """Before each leg of a ride. Riders who get out at the same place make one stop."""
    at_stops = np.zeros(stops.shape[:-1])
    if stop_minutes:
        at_stops[..., 1:] = stop_minutes * (stops[..., 1:, :] != stops[..., :-1, :]).any(axis=-1)
    return at_stops


def meter_with_stops(
    tariff: Tariff, stops: Points, km: Floats, minutes: Floats, at_stops: Floats, at: float
) -> Floats:
    """`Tariff.meter`, read as the taxi pulls up at each stop."""
    if not at_stops.any():
        return tariff.meter(stops, km, minutes, at)
    if not isinstance(tariff, MeteredTariff):
        # Another kind of tariff may count its legs, so it gets no more of them than there are.
        return tariff.meter(stops, km, minutes + at_stops, at)
    # Standing is all slow time, which a leg of no length says and a longer leg would not.
    km, minutes = km.repeat(2, axis=-1)[..., :-1], minutes.repeat(2, axis=-1)[..., :-1]
    km[..., 1::2], minutes[..., 1::2] = 0, at_stops[..., 1:]
    return tariff.meter(stops.repeat(2, axis=-2)[..., :-1, :], km, minutes, at)[..., ::2]
