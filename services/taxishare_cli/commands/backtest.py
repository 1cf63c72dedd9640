"""`taxishare backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from taxishare.domain.errors import TaxishareError
from taxishare.files.options import ReadOptions
from taxishare_cli.inputs import AsJson, Config, load_trips, reads_files, tell
from taxishare_cli.progress import progress

if TYPE_CHECKING:
    from rich.console import Console

    from taxishare.domain.rider import Rider
    from taxishare.settings.terminal import Settings
    from taxishare.simulation.backtest.report import AsSet, Report


def register(app: typer.Typer) -> None:
    app.command()(reads_files(backtest))


def backtest(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Trips, with their real fares.")],
    history: Annotated[list[Path], typer.Option(help="A file of past trips. May be repeated.")],
    config: Config,
    reading: ReadOptions,
    as_json: AsJson = False,
    level: Annotated[
        list[float] | None,
        typer.Option(
            metavar="CHANCE",
            help="Try the chance model only at this level, such as 0.99. May be repeated.",
        ),
    ] = None,
    no_levels: Annotated[
        bool, typer.Option("--no-levels", help="Run the terminal only as it is set.")
    ] = False,
) -> None:
    """Quote trips that are not in the history, and compare with what their meters showed."""
    from taxishare.files.settings import load_settings
    from taxishare.files.tariff_fit import tariff_misfit
    from taxishare.history.rows import join
    from taxishare.simulation.backtest import trial as method

    if level and no_levels:
        raise TaxishareError("give --level or --no-levels, not both")
    if not all(0 < chance <= 1 for chance in level or ()):
        raise TaxishareError("--level is a chance above 0 and at most 1, such as 0.99")
    settings = load_settings(config)
    tested = load_trips(file, settings, reading)
    files = [load_trips(path, settings, reading.for_history()) for path in history]
    past = join([each.trips for each in files])
    levels = set(() if no_levels else level or (*method.LEVELS, settings.pricing.service_level))
    parties = _parties(file, settings, reading)
    with progress("Quoting"):
        report = method.backtest(tested.trips, past, settings, levels, parties)
    report.left_out |= tested.skipped
    report.warnings = [warning for each in (tested, *files) for warning in each.reading.warnings]
    if misfit := tariff_misfit(past, settings):
        report.warnings.append(misfit)
        tell(f"Warning: {misfit}")
    if as_json:
        print(report.model_dump_json())
    else:
        _show(report)


def _parties(file: Path, settings: "Settings", reading: ReadOptions) -> "list[Rider]":
    """Trips hold no parties, so the file is read once more, as requests."""
    from taxishare.files.requests import read_requests

    if reading.parties_of_one:
        return []
    if not file.is_file():
        tell("A pipe can be read only once, so every party is taken as one person")
        return []
    with progress("Reading parties"):
        return read_requests(file, settings, reading).riders


def _show(report: "Report") -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    console.print("Method", *(f"{n}. {step}" for n, step in enumerate(report.method, 1)), sep="\n")
    console.print(f"\nTested {report.riders:,} riders")
    for reason, count in report.left_out.items():
        console.print(f"  Left out {count:,}: {reason}")
    console.print(
        f"Quoted from {report.history_trips:,} trips, with {report.witnesses:,} witnesses\n"
        f"  Taken out of the history {report.also_in_history:,}: also in the tested file"
    )
    _show_as_set(report.as_set, console)
    _show_arrivals(report.as_set, console)
    if report.levels:
        _show_levels(report, console)
    console.print(f"\nVerdict: {report.verdict.text}")
    for problem in report.verdict.problems:
        console.print(f"- {problem.found} {problem.change}")


def _show_levels(report: "Report", console: "Console") -> None:
    from rich.table import Table

    console.print(
        "\nUnder the chance model, with parties of one\n"
        f"Solo fares were off by {_percent(report.solo_fare_error)} (mean absolute)"
    )
    levels = Table(
        *(
            "Level",
            "All gained",
            "Where a chance was stated",
            "Shared rides",
            "With no chance stated",
        ),
        *("Later riders no better off", "Money saved", "Paid within likely range"),
    )
    for level in report.levels:
        shares = level.later_riders_no_better_off, level.money_saved, level.within_likely_range
        levels.add_row(
            *map(_percent, (level.promised, level.all_gained, level.observed)),
            *(f"{count:,}" for count in (level.shared_rides, level.without_a_chance)),
            *map(_percent, shares),
        )
    bands = Table("Stated from", "Rides", "Mean stated", "Observed")
    for band in report.bands:
        stated, observed = _percent(band.stated), _percent(band.observed)
        bands.add_row(_percent(band.at_least), f"{band.rides:,}", stated, observed)
    console.print(levels, "\nThe rides of the lowest level, by the chance that each stated:", bands)


def _show_as_set(own: "AsSet", console: "Console") -> None:
    from rich.table import Table

    console.print(
        f"\nAs the terminal is set: model {own.model}, charge {own.charge}\n"
        f"All gained in {_percent(own.all_gained)} of {own.shared_rides:,} shared rides\n"
        f"  Of {own.sharers:,} sharers, no better off: {_percent(own.sharers_no_better_off)}\n"
        f"  Sharers saved {_percent(own.sharers_saved)}, and everyone {_percent(own.money_saved)}\n"
        f"  Shared meters came to {_percent(own.meter_over_quote)} of their quotes\n"
        f"  Solo fares were off by {_percent(own.solo_fare_error)} (mean absolute)"
    )
    if fund := own.fund:
        console.print(
            f"{_percent(own.with_a_firm_fare)} of riders had a firm fare\n"
            f"  The fund ended at {fund.balance:,}, or {_percent(fund.share_of_meters)} of their "
            f"meters\n  It breaks even at a firm_margin of {fund.break_even_margin:.4f}\n"
            f"  It needed a reserve of {fund.reserve:,}, its furthest fall from a peak"
        )
    places = Table("Charge", "Place", "Riders", "Paid, of quotes", "Paid more", "By 20%", "By 50%")
    for row in own.places:
        shares = row.paid_over_told, row.paid_more, row.paid_a_fifth_more, row.paid_half_more
        places.add_row(row.charge, row.place, f"{row.riders:,}", *map(_percent, shares))
    console.print("\nWhat riders paid against what they were told, by place in the taxi:", places)


def _show_arrivals(own: "AsSet", console: "Console") -> None:
    from rich.table import Table

    times = "Told", "Real", "Detour told", "Longest told"
    table = Table("Stop", "Riders", *times, "10 minutes late", "In likely range")
    for row in *own.arrivals_by_stop, own.arrivals:
        detours = row.told_detour_minutes, row.longest_told_detour_minutes
        minutes = row.told_minutes, row.real_minutes, *detours
        table.add_row(
            {None: "all", 0: "alone"}.get(row.stop, str(row.stop)),
            f"{row.riders:,}",
            *("none" if x is None else f"{x:.1f}" for x in minutes),
            *map(_percent, (row.ten_minutes_late, row.within_likely_minutes)),
        )
    console.print("\nRiders' mean minutes in the taxi, against what they were told:", table)


def _percent(share: float | None) -> str:
    return "none" if share is None else f"{share:.2%}"
