"""What every run of a comparison has in common, in a form that can be sent to a worker."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from taxishare.domain.rider import Rider
from taxishare.fares.model import FareModel
from taxishare.history.store import History
from taxishare.settings.terminal import Settings
from taxishare.simulation.outcome import Outcome
from taxishare.simulation.parallel import Common
from taxishare.simulation.pilot import OneLine, go_alone, without
from taxishare.simulation.remembered_prices import remembering
from taxishare.simulation.simulate import simulate
from taxishare.simulation.taxi_supply import TaxiSupply
from taxishare.wiring import Rules


class _Shared(NamedTuple):
    riders: Sequence[Rider]
    alone: Outcome
    history: History
    line: OneLine
    prices: dict[frozenset[str], FareModel]
    """For the latest sharers. A worker's runs of them follow one another, and ask much the same."""


class Day:
    """Its runs may differ in who shares and in how they are matched, but not in prices."""

    def __init__(self, riders: Sequence[Rider], rules: Rules, supply: TaxiSupply | None) -> None:
        line = OneLine(riders, rules.settings, supply)
        self._common = Common(_Shared(riders, go_alone(riders, rules), rules.history, line, {}))

    @property
    def riders(self) -> Sequence[Rider]:
        return self._common.value.riders

    def others(self, sharers: Collection[str]) -> Outcome:
        return without(self._common.value.alone, sharers)

    def rules(self, settings: Settings) -> Rules:
        return Rules(settings, self._common.value.history)

    def run(self, settings: Settings, sharers: Collection[str]) -> Outcome:
        willing = [rider for rider in self.riders if rider.id in sharers]
        plain, prices = self.rules(settings), self._common.value.prices
        if (rules := remembering(plain, willing)) is not plain:
            if (who := frozenset(sharers)) not in prices:
                prices.clear()
            rules.model = prices.setdefault(who, rules.model)
        return self._common.value.line.together(simulate(willing, rules), self.others(sharers))
