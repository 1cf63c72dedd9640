"""The best that sharing could do for one party."""

from dataclasses import replace

from taxishare.matching.pool import Pool


def most_riders(pool: Pool) -> int:
    """In a taxi with the pool's one rider, if all the others travel singly."""
    return min(int(pool.max_riders[0]), 1 + pool.settings.sharing.seats - pool.riders[0].party)


def least_fare(pool: Pool) -> int | None:
    """The one rider's fare in the fullest taxi to their own door. None if that saves too little.

    It is a real quote, so it has the margin, the bonus and the party's own fees in it.
    """
    (rider,) = pool.riders
    partner = replace(rider, party=1, bags=0, wheelchairs=0)
    is_first = pool.settings.pricing.first_drop_factor < 1
    riders = most_riders(pool)
    fares = pool.model.price([rider, *[partner] * (riders - 1)], pool.now)
    for count in range(riders, 1, -1):
        order = tuple(range(count)) if is_first else tuple(reversed(range(count)))
        if quote := fares.quote(order):
            return quote.shares[order.index(0)].fare
    return None
