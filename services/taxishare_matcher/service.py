"""The matcher, put together."""

from functools import partial

from taxishare.events import topics
from taxishare.matching.policies.registry import warm_up
from taxishare.runtime.live_rules import LiveRules
from taxishare.runtime.service import Context, Service
from taxishare.runtime.stage import Stage
from taxishare_matcher.worker import MatcherWorker


def build(context: Context) -> Service:
    rules = LiveRules(context)
    for settings in context.terminals.values():
        warm_up(settings)
    inputs = topics.REQUESTS, topics.COMMANDS
    stage = Stage("matcher", inputs, partial(MatcherWorker, rules), lambda: rules.ready)
    return Service(stage=stage, tasks=rules.tasks)
