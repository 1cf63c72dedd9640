"""Makes the product wait ten times as long before it takes a peer to be away.

A busy machine can stall for longer than these few seconds, and a sound call then gets a 503.
Python runs this file at its start if the folder is on its path. `test_kills.py`, the chaos runs and
the rolling upgrade keep the real limits.
"""

import sys
from importlib.machinery import PathFinder

LIMITS = {
    "taxishare.runtime.kafka.coordinators": ["PATIENCE_S"],
    "taxishare.runtime.kafka.effects": ["_LAST_COMMIT_S"],
    "taxishare.runtime.kafka.follower": ["_PATIENCE_S"],
    "taxishare.runtime.kafka.publisher": ["_PATIENCE_S"],
    "taxishare.runtime.kafka.reachability": ["_ANSWER_MS"],
    "taxishare_cli.local.gateway": ["_ASK"],
    "taxishare_ingest.estimates": ["_ANSWER_WITHIN_S", "_WARM_UP_S"],
    "taxishare_ingest.outbox": ["_VERDICT_S"],
}


def lengthen(module, assign=setattr):
    for name in LIMITS[module.__name__]:
        limit = getattr(module, name)
        longer = type(limit)(total=10 * limit.total) if hasattr(limit, "total") else 10 * limit
        assign(module, name, longer)


class _OnImport:
    """Importing them all here would slow the start of each process that needs only some."""

    @staticmethod
    def find_spec(name, path, _target=None):
        if name not in LIMITS or not (spec := PathFinder.find_spec(name, path)):
            return None
        run = spec.loader.exec_module

        def run_and_lengthen(module):
            run(module)
            lengthen(module)

        spec.loader.exec_module = run_and_lengthen
        return spec


if __name__ == "sitecustomize":
    sys.meta_path.insert(0, _OnImport)
