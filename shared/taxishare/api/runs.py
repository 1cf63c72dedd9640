"""`taxishare.simulate` and `taxishare.plan`."""

from typing import SupportsFloat, Unpack

from taxishare.api.inputs import (
    SettingsOrPath,
    Table,
    Tables,
    load_requests,
    load_rules,
    timed_riders,
)
from taxishare.api.notes import Notes
from taxishare.api.pilot_inputs import TaxisPerHour, load_supply, who_will_share
from taxishare.api.result import Result
from taxishare.domain.errors import TaxishareError
from taxishare.files.options import ReadKeywords, ReadOptions
from taxishare.files.requests import RequestFile
from taxishare.settings.terminal import Settings
from taxishare.simulation.doubts import doubts
from taxishare.simulation.outcome import Outcome
from taxishare.simulation.pilot import OneLine, go_alone
from taxishare.simulation.plan import plan as plan_riders
from taxishare.simulation.simulate import simulate as simulate_riders


def simulate(
    requests: Table | None,
    settings: SettingsOrPath,
    history: Tables | None = None,
    *,
    opt_in: float | None = None,
    taxis_per_hour: TaxisPerHour = None,
    decline_rate: float = 0,
    no_show_rate: float = 0,
    seed: int = 0,
    city_rate: float | None = None,
    _notes: Notes | None = None,
    **reading: Unpack[ReadKeywords],
) -> Result:
    """Runs the requests through the live policy, in virtual time.

    `requests` and `history` are a path, a list of dicts, or a pandas, Polars or Arrow table.
    The keywords are the flags of `taxishare simulate`, with `columns={"lat": "Y"}` for `--column`.
    `taxis_per_hour` is a number, or a path or table of the rates by time of day.
    """
    rates = {"decline_rate": decline_rate, "no_show_rate": no_show_rate}
    if opt_in is not None:
        rates["opt_in"] = opt_in
    for name, rate in rates.items():
        if not isinstance(rate, SupportsFloat) or not 0 <= float(rate) <= 1:
            raise TaxishareError(f"{name} must be from 0 to 1, not {rate!r}")
    if not isinstance(seed, SupportsFloat) or seed < 0 or not float(seed).is_integer():
        raise TaxishareError(f"seed must be a whole number from 0, not {seed}")
    options, notes, seed = ReadOptions.from_keywords(reading), _notes or Notes(), int(seed)
    rules = load_rules(settings, history, options, notes)
    supply = load_supply(taxis_per_hour, rules.settings, options, notes)
    file = timed_riders(requests, rules.settings, options, notes, city_rate, seed)
    willing = who_will_share(file, opt_in, seed, notes)
    with notes.progress("Simulating", len(file.riders)) as advance:
        sharers = simulate_riders(
            [rider for rider in file.riders if rider.id in willing],
            rules,
            decline_rate=decline_rate,
            no_show_rate=no_show_rate,
            seed=seed,
            progress=advance,
        )
        others = go_alone(
            file.riders,
            rules,
            but_for=willing,
            no_show_rate=no_show_rate,
            seed=seed,
            progress=advance,
        )
    outcome = OneLine(file.riders, rules.settings, supply).together(sharers, others)
    return _result(outcome, file, rules.settings, notes)


def plan(
    requests: Table,
    settings: SettingsOrPath,
    history: Tables | None = None,
    *,
    bound: bool = False,
    _notes: Notes | None = None,
    **reading: Unpack[ReadKeywords],
) -> Result:
    """The best plan for everyone at once. `bound` also finds a saving that no plan can pass.

    It takes the same tables and reading keywords as `simulate`, but needs no times.
    """
    options, notes = ReadOptions.from_keywords(reading), _notes or Notes()
    rules = load_rules(settings, history, options, notes)
    file = load_requests(requests, rules.settings, options, notes, need_times=False)
    with notes.progress("Planning", None):
        outcome = plan_riders(file.riders, rules, bound)
    return _result(outcome, file, rules.settings, notes)


def _result(outcome: Outcome, file: RequestFile, settings: Settings, notes: Notes) -> Result:
    for warning in doubts(outcome, settings):
        notes.warn(warning)
    return Result(
        **dict(outcome.result(file.refused, file.elsewhere, file.unknown_origin, notes.warnings)),
        notes="\n".join(notes.kept),
        admitted=file.riders,
        settings=settings,
    )
