"""A simulation in which every rider asks for an estimate just before joining."""

import time
from dataclasses import dataclass

from taxishare.domain.ride import Stop
from taxishare.domain.rider import Rider
from taxishare.rank.estimates.estimator import FareEstimate, FareEstimator
from taxishare.rank.facts import RequestNoted, RideQuoted
from taxishare.simulation.simulate import Simulation


@dataclass
class Trial:
    """An estimate, and the first offer that followed it."""

    rider: Rider
    estimate: FareEstimate
    processor_s: float
    stop: Stop | None = None
    shared: bool = False


class _Replay(Simulation):
    def __init__(self, rules):
        super().__init__(rules)
        self.estimator = FareEstimator(rules.settings, rules.model)
        self.facts, self.trials = [], {}

    def _hear(self, fact):
        if isinstance(fact, RequestNoted) and fact.joined:
            rider, started = fact.entry.rider, time.process_time()
            estimate = self.estimator.estimate(rider)
            self.trials[rider.id] = Trial(rider, estimate, time.process_time() - started)
        for stop in fact.ride.riders if isinstance(fact, RideQuoted) else ():
            if (trial := self.trials[stop.id]).stop is None:
                trial.stop, trial.shared = stop, len(fact.ride.riders) > 1
        self.estimator.hear(fact)
        self.facts.append(fact)
        return super()._hear(fact)


def replay(riders, rules):
    """The facts that pricing sent on, and a trial for each rider who was offered a ride."""
    run = _Replay(rules)
    run.through(riders)
    return run.facts, [trial for trial in run.trials.values() if trial.stop]
