"""Every terminal's rules, learning from the history topic as they run."""

from taxishare.rank.fare_models import FareModels
from taxishare.runtime.history_feed import HistoryFeed
from taxishare.runtime.service import Context
from taxishare.wiring import Rules, model_under


class LiveRules:
    def __init__(self, context: Context) -> None:
        self._kafka, self.terminals = context.kafka, context.terminals
        self._rules = {name: Rules(settings) for name, settings in context.terminals.items()}
        learners = {n: r.history for n, r in self._rules.items() if r.uses_history}
        self._feed = HistoryFeed(context.kafka, learners) if learners else None
        self.models = {name: _fare_models(rules) for name, rules in self._rules.items()}
        self.tasks = [self._feed.run] if self._feed else []

    @property
    def ready(self) -> bool:
        return self._feed is None or self._feed.ready

    def on(self, partition: int) -> dict[str, Rules]:
        home = self._kafka.partition_of
        return {name: rules for name, rules in self._rules.items() if home(name) == partition}


def _fare_models(rules: Rules) -> FareModels:
    if all(pricing.charge == "meter" for pricing in rules.settings.stated("pricing")):
        return FareModels(rules.model)
    by_meter = rules.settings.replace(pricing={"charge": "meter"})
    return FareModels(rules.model, model_under(by_meter, rules))
