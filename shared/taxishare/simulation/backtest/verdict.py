"""Whether a terminal's quotes can be sold as it is set, and what to change if not."""

import math
from collections.abc import Iterator

from scipy.special import bdtr

from taxishare.settings.terminal import Settings
from taxishare.simulation.backtest.report import AsSet, Problem, Verdict

_FEWEST_RIDES = 100
# A promise is broken when luck would give so few gains less often than this.
_BY_LUCK = 0.05
_MOST_OVERCHARGED = 0.1
_MOST_UNDERQUOTED = 0.05
_MOST_FUND_LOSS = 0.005


def verdict(own: AsSet, settings: Settings) -> Verdict:
    if not own.shared_rides:
        text = "Nothing can be said of these quotes, since nobody shared. Test a busier day."
        return Verdict(can_be_sold=None, text=text, problems=[])
    checks = _broken_promise, _overcharged_riders, _losing_fund
    problems = [problem for check in checks for problem in check(own, settings)]
    if problems:
        text = "These quotes should not be sold as the terminal is set."
        return Verdict(can_be_sold=False, text=text, problems=problems)
    if own.shared_rides < _FEWEST_RIDES:
        text = (
            f"Nothing went wrong, but it takes {_FEWEST_RIDES} shared rides to tell whether these "
            f"quotes can be sold, and this file gave {own.shared_rides}. Test more trips."
        )
        return Verdict(can_be_sold=None, text=text, problems=[])
    text = f"These quotes can be sold. {_gains(own, settings)}"
    if own.fund:
        text += f" Keep a reserve of at least {own.fund.reserve:,} {settings.currency.code}."
    return Verdict(can_be_sold=True, text=text, problems=[])


def _gains(own: AsSet, settings: Settings) -> str:
    return (
        f"Everyone paid less than alone in {own.all_gained:.1%} of shared rides, "
        f"against a service level of {100 * settings.pricing.service_level:g}%."
    )


def _broken_promise(own: AsSet, settings: Settings) -> Iterator[Problem]:
    gained = round((own.all_gained or 0) * own.shared_rides)
    if bdtr(gained, own.shared_rides, settings.pricing.service_level) < _BY_LUCK:
        change = 'Set pricing.model = "chance", which offers only rides that are likely to gain.'
        if own.model == "chance":
            change = "Add past trips from days like the tested one, or raise sharing.min_saving."
        yield Problem(found=_gains(own, settings), change=change)


def _overcharged_riders(own: AsSet, settings: Settings) -> Iterator[Problem]:
    """By the meter, the last rider bears most of a quote's error."""
    last = [row for row in own.places if row.place == "last"]
    share = sum(row.riders * row.paid_a_fifth_more for row in last) / own.shared_rides
    if share <= _MOST_OVERCHARGED:
        return
    found = f"{share:.0%} of riders dropped last paid at least a fifth more than they were told."
    if (over := (own.meter_over_quote or 1) - 1) > _MOST_UNDERQUOTED:
        found += f" Meters came to {over:.0%} more than their quotes."
        change = "Add past trips that are more recent, and that cover more of the city."
        if own.model == "fixed":
            change = 'Check the tariff and roads with `taxishare init`, or use the "chance" model.'
    elif own.charge == "firm":
        change = "These rides had no firm fare. Add past trips that cover more of the city."
    else:
        change = 'Set pricing.charge = "firm", so that riders pay what they were told.'
    yield Problem(found=found, change=change)


def _losing_fund(own: AsSet, settings: Settings) -> Iterator[Problem]:
    if (fund := own.fund) and fund.share_of_meters < -_MOST_FUND_LOSS:
        margin = math.ceil(1000 * fund.break_even_margin) / 1000
        yield Problem(
            found=f"Firm fares lost {-fund.balance:,} {settings.currency.code}, "
            f"or {-fund.share_of_meters:.1%} of their meters.",
            change=f"Raise pricing.firm_margin from {settings.pricing.firm_margin:g} "
            f"to at least {margin:g}, and test again.",
        )
