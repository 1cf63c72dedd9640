"""Pricing, put together."""

from functools import partial

from taxishare.events import topics
from taxishare.runtime.live_rules import LiveRules
from taxishare.runtime.service import Context, Service
from taxishare.runtime.stage import Stage
from taxishare_pricing import payments
from taxishare_pricing.worker import SERVICE, PricingWorker


def build(context: Context) -> Service:
    rules = LiveRules(context)
    stage = Stage(SERVICE, (topics.MATCHES,), partial(PricingWorker, rules), lambda: rules.ready)
    tasks = [*rules.tasks, *payments.tasks(context)]
    return Service(stage=stage, tasks=tasks)
