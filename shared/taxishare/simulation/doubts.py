"""What a run's rides show about its settings."""

from collections import Counter
from collections.abc import Iterator
from statistics import median

from taxishare.settings.terminal import Settings
from taxishare.simulation.outcome import Outcome
from taxishare.wiring import routed_as_set

_WAIT_COST_SHARES = (0.002, 0.5)
"""Of a solo fare, for a minute. Look-ahead does well from about 1.5% to 20%."""


def doubts(outcome: Outcome, settings: Settings) -> Iterator[str]:
    rides, engine = outcome.rides, settings.routing.engine
    yield from _fallbacks("priced", settings.pricing.model, [ride.priced_by for ride in rides])
    used = [engine if routed_as_set(r.routed_by, settings) else r.routed_by for r in rides]
    yield from _fallbacks("routed", engine, used)
    if rides and not any(settings.at(ride.decided_at.timestamp()).sharing.open for ride in rides):
        yield "sharing.open is false at the time of every ride, so nobody shares"
    if solo_fares := [stop.solo_fare for ride in rides for stop in ride.riders]:
        yield from out_of_scale(float(median(solo_fares)), settings)


def _fallbacks(verb: str, asked: str, used: list[str]) -> Iterator[str]:
    for name, count in Counter(used).items():
        if name != asked:
            yield f"{count:,} of {len(used):,} rides were {verb} by {name}, not by {asked}"


def out_of_scale(solo_fare: float, settings: Settings) -> Iterator[str]:
    """Amounts that do not suit a usual solo fare, in major units, as the defaults in dinars."""
    currency, matching = settings.currency, settings.matching
    least = max(sharing.min_saving for sharing in settings.stated("sharing"))
    usual = f"a usual solo fare of {solo_fare:,.{currency.digits}f} {currency.code}"
    if least > solo_fare / 2:
        yield (
            f"sharing.min_saving ({least}) is over half of {usual}, so even two riders to one "
            f"door can't share; lower it to about {_round(solo_fare / 10)}"
        )
    cost, (low, high) = matching.wait_cost_per_minute, _WAIT_COST_SHARES
    is_default = "wait_cost_per_minute" not in matching.model_fields_set
    if (
        matching.policy == "lookahead"
        and is_default
        and not low * solo_fare <= cost <= high * solo_fare
    ):
        yield (
            f"the default matching.wait_cost_per_minute ({cost:g}) is out of scale with {usual}; "
            f"set it to about {_round(solo_fare / 20)}"
        )


def _round(amount: float) -> str:
    return f"{float(f'{amount:.2g}'):g}"
