"""The operator's fund, which takes the difference between firm fares and the meter."""

from pydantic import Field

from taxishare.domain.money import Currency
from taxishare.rank.record_store import Record

_HOUR_S = 3600
_LATELY_HOURS = 24
_WORST_KEPT = 3


class Fund(Record):
    """Its id is the currency, and its amounts are minor units."""

    balance: int = 0
    lately: dict[int, int] = Field(default_factory=dict)
    """What it gained in each of the last hours."""
    worst: dict[int, dict[str, int]] = Field(default_factory=dict)
    """The rides that lost most in each of those hours. An amendment may take one off the top."""
    meter_only_until: float = 0
    digits: int | None = None
    """Version 0.2 did not say."""

    def recounted(self, written_in: Currency) -> "Fund":
        """In the currency's own digits."""
        money = Currency.of(self.id)
        return self.changed(
            balance=money.converted(self.balance, written_in),
            lately={hour: money.converted(x, written_in) for hour, x in self.lately.items()},
            digits=money.digits,
        )

    def gaining(
        self, ride: str, gain: int, before: int, settled_at: float, now: float, most_loss: float
    ) -> "Fund":
        """`gain` replaces what the ride gave `before`, in its own hour, so a typo can be undone.

        The worst ride of the last hours is left out, so that no one ride suspends firm fares.
        """
        hour, this_hour = int(settled_at // _HOUR_S), int(now // _HOUR_S)
        every = self.lately | {hour: self.lately.get(hour, 0) + gain - before}
        lately = {h: every[h] for h in sorted(every) if h > this_hour - _LATELY_HOURS}
        losses = sorted((self.worst.get(hour, {}) | {ride: -gain}).items(), key=lambda x: -x[1])
        of_hours = self.worst | {hour: {r: loss for r, loss in losses[:_WORST_KEPT] if loss > 0}}
        worst = {h: of_hours[h] for h in lately if of_hours.get(h)}
        until = 0
        for oldest in lately:
            loss = -sum(gained for h, gained in lately.items() if h >= oldest)
            spared = max((max(x.values()) for h, x in worst.items() if h >= oldest), default=0)
            if loss - spared <= most_loss:
                break
            until = (oldest + _LATELY_HOURS) * _HOUR_S
        balance = self.balance + gain - before
        return self.changed(balance=balance, lately=lately, worst=worst, meter_only_until=until)
