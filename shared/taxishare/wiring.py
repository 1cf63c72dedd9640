"""The one place where a terminal's settings become its router, tariff, fare model and policy."""

from taxishare.fares.model import FareModel, FareModelKind
from taxishare.fares.scheduled import ScheduledModel, ScheduledTariff
from taxishare.fares.tariff import Tariff
from taxishare.history.store import History
from taxishare.matching.policies.registry import learns_from_history, make_policy
from taxishare.matching.policy import Policy
from taxishare.registry import FARE_MODELS, ROUTERS, TARIFFS
from taxishare.routing.router import RouterKind
from taxishare.settings.terminal import Settings


class Rules:
    def __init__(self, settings: Settings, history: History | None = None) -> None:
        self.settings = settings
        self.history = History(settings) if history is None else history
        self.tariff = make_tariff(settings)
        self.router = router_kind(settings).build(settings, self.history)
        self.model = model_under(settings, self)
        if history_needed_by(settings):
            self.history.keep_indexed()

    @property
    def uses_history(self) -> bool:
        return history_needed_by(self.settings) is not None or learns_from_history(self.settings)

    def new_policy(self) -> Policy:
        """A policy learns, so each run of the matcher starts with its own."""
        return make_policy(self.settings, self.model, self.history)


def model_under(settings: Settings, rules: Rules) -> FareModel:
    """With the router, the tariff and the history of `rules`."""

    def build(in_force: Settings) -> FareModel:
        return model_kind(settings).build(in_force, rules.router, rules.tariff, rules.history)

    return ScheduledModel(settings, build) if settings.schedule else build(settings)


def router_kind(settings: Settings) -> RouterKind:
    kind: RouterKind = ROUTERS.load(settings.routing.engine)
    return kind


def model_kind(settings: Settings) -> FareModelKind:
    kind: FareModelKind = FARE_MODELS.load(settings.pricing.model)
    return kind


def make_tariff(settings: Settings) -> Tariff:
    build = TARIFFS.load(settings.tariff.kind)
    if settings.schedule and settings.tariff.kind not in TARIFFS.built_in:
        return ScheduledTariff(settings, build)
    tariff: Tariff = build(settings)
    return tariff


def history_needed_by(settings: Settings) -> str | None:
    """The setting that is idle without past trips, as a settings file would state it."""
    if model_kind(settings).needs_history:
        return f'pricing.model = "{settings.pricing.model}"'
    if router_kind(settings).needs_history:
        return f'routing.engine = "{settings.routing.engine}"'
    return None


def routed_as_set(engine: str, settings: Settings) -> bool:
    """False for an engine that measured a ride only because the chosen one could not."""
    return engine in (settings.routing.engine, model_kind(settings).routes_by)
