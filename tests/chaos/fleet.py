"""What the faults are aimed at: four terminals, two workers a service, and the brokers."""

import sys
import threading
import uuid

from taxishare_cli.deployment_options import ServiceName
from tests.support.api import write_terminal
from tests.support.kafka import terminals_on
from tests.support.localstripe import KEY
from tests.support.processes import TAXISHARE, wait_until

SERVICES = tuple(name.value for name in ServiceName)
SESSION_S = 3
PATIENCE_S = 4
_LAUNCHER = (sys.executable, "-m", "tests.chaos.launcher")
_TERMINALS = (
    ({"policy": "dynamic"}, {"charge": "firm", "driver_bonus": 1}, 2),
    ({"policy": "static", "window_s": 1}, {}, 2),
    ({"policy": "static", "window_s": 2, "weight_by_wait": True}, {"charge": "firm"}, 3),
    ({"policy": "lookahead"}, {"driver_bonus": 1, "cash_unit": 0.5}, 2),
)
"""The matching, the pricing and the most riders of each."""


class Fleet:
    """Each service's second worker comes through the launcher, so that it can be ambushed.

    Faults end workers through `kill` and `stop`, so that no other exit goes unnoticed.
    """

    def __init__(
        self, processes, folder, brokers, stripe, network=None, fencing=True, doubled=SERVICES
    ):
        self.brokers, self.stripe, self.network = brokers, stripe, network
        stripe.reset()
        stripe.honours_idempotency_keys = True
        self.kafka = ",".join(broker.address for broker in brokers)
        self.one_broker_at_a_time = threading.Lock()
        self.terminals = terminals_on(range(len(_TERMINALS)))
        self.configs = [
            write_terminal(
                folder,
                name,
                matching=matching,
                pricing=pricing,
                sharing={"patience_s": PATIENCE_S, "max_riders": most},
            )
            for name, (matching, pricing, most) in zip(self.terminals, _TERMINALS, strict=True)
        ]
        self.breaches = {"Exited by itself": [], "Did not stop cleanly": []}
        """The log of each worker that did."""
        self._processes, self._folder, self._fencing = processes, folder, fencing
        self.workers = {name: [self.hire(name)] for name in SERVICES}
        for name in doubled:
            self.workers[name].append(self.hire(name, launched=True))
        self.wait_for_all()

    def hire(self, service, launched=False):
        folder = self._folder / uuid.uuid4().hex
        env = {
            "TAXISHARE_DATA_DIR": str(folder),
            "TAXISHARE_SESSION_TIMEOUT_S": str(SESSION_S),
            # The usual id comes from a network card, and a private network has none.
            "TAXISHARE_WORKER_ID": uuid.uuid4().hex,
            "TAXISHARE_STRIPE_KEY": KEY,
            "TAXISHARE_STRIPE_API_BASE": self.stripe.url,
        }
        env |= {} if self._fencing else {"CHAOS_NO_FENCING": "1"}
        launcher, line = _LAUNCHER if launched or not self._fencing else TAXISHARE, None
        if self.network:
            line = self.network.new_line([broker.port for broker in self.brokers])
            launcher = (*self.network.launcher(line), *launcher)
        worker = self._processes.serve(service, self.configs, self.kafka, env, launcher)
        worker.service, worker.line, worker.folder = service, line, folder
        return worker

    def kill(self, worker):
        self._has_exited(worker)
        worker.kill()

    def stop(self, worker):
        if not self._has_exited(worker) and worker.stop() != 0:
            self.breaches["Did not stop cleanly"].append(worker.log.name)

    def answers(self, worker, path="/readyz"):
        """One that has exited is started again, as a deployment would."""
        if self._has_exited(worker):
            worker.kill()
            worker.start()
        return worker.answers(path)

    def wait_for(self, worker):
        wait_until(lambda: self.answers(worker), 150, f"readiness; see {worker.log}", every_s=0.2)

    def wait_for_all(self):
        for workers in self.workers.values():
            for worker in workers:
                self.wait_for(worker)

    def _has_exited(self, worker):
        if exited := worker.child.status is not None:
            self.breaches["Exited by itself"].append(worker.log.name)
        return exited
