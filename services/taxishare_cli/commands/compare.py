"""`taxishare compare`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from taxishare.files.interpretation import printable
from taxishare.files.options import ReadOptions
from taxishare.reports.comparison.paths import report_paths, write
from taxishare_cli.inputs import AsJson, HistoryFiles, reads_files, shown_notes, tell
from taxishare_cli.progress import progress
from taxishare_cli.results import print_json
from taxishare_cli.rider_source import (
    CityRate,
    OptIn,
    OptionalConfig,
    RiderSource,
    TaxisPerHour,
    TimedFile,
)

if TYPE_CHECKING:
    from taxishare.simulation.compare.comparison import Comparison


def register(app: typer.Typer) -> None:
    app.command()(compare)


@reads_files
def compare(
    reading: ReadOptions,
    file: TimedFile = None,
    config: OptionalConfig = None,
    history: HistoryFiles = None,
    city_rate: CityRate = None,
    opt_in: OptIn = None,
    taxis_per_hour: TaxisPerHour = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the city, and of who shares.")] = 0,
    out: Annotated[
        Path, typer.Option(help="The page to write. A .json and a .csv file go beside it.")
    ] = Path("report.html"),
    as_json: AsJson = False,
) -> None:
    """Report what a pilot would do with a file's requests, and which settings suit it."""
    source = RiderSource(file, config, city_rate, seed)
    taxis = Path(taxis_per_hour) if taxis_per_hour else None
    paths = report_paths(out, [file, config, taxis, reading.places, *(history or ())])

    from taxishare.api.pilot_inputs import load_supply, stated_sharers
    from taxishare.reports.comparison.data import as_csv, as_document
    from taxishare.reports.comparison.page import as_page
    from taxishare.simulation.compare import comparison
    from taxishare_cli.tables import print_refusals, print_warnings

    notes = shown_notes()
    rules, requests = source.load(history, reading, notes)
    supply = load_supply(taxis_per_hour, rules.settings, reading, notes)
    if file:
        named = "standard input" if str(file) == "-" else file.name
    else:
        named = f"synthetic riders ({city_rate:g} an hour, seed {seed})"
    if not as_json and not requests.riders:
        print_refusals(requests.refused)

    choices = comparison.choices(requests.riders, rules)
    will_share, jobs = stated_sharers(requests, opt_in, notes), comparison.count_jobs(choices)
    with progress(f"Comparing {len(choices)} settings", jobs) as advance:
        compared = comparison.compare(
            requests.riders,
            rules,
            choices,
            advance,
            opt_in=opt_in,
            will_share=will_share,
            supply=supply,
            seed=seed,
            rough_times=requests.rough_times,
        )
    if requests.rough_times:
        notes.warn(
            "no settings are advised: these times do not show who waited together, "
            "so the runs can't be ranked"
        )
    compared = replace(compared, warnings=[*notes.warnings, *compared.current.warnings])
    unserved = len(requests.refused) + len(requests.riders) - compared.current.figures.riders
    document = as_document(compared, unserved, requests.elsewhere, requests.unknown_origin)
    page = as_page(compared, named, unserved, requests.elsewhere, requests.unknown_origin)
    texts = page, json.dumps(document, indent=1), as_csv(compared)
    for path, text in zip(paths, texts, strict=True):
        write(path, text)
    if as_json:
        for warning in compared.current.warnings:
            tell(f"Warning: {warning}")
        print_json(document)
    else:
        _print_case(compared)
        _print_runs(compared)
        print_refusals(requests.refused)
        print_warnings(compared.warnings)
    tell(printable(f"Wrote {', '.join(map(str, paths))}"))


def _print_case(compared: "Comparison") -> None:
    from taxishare.reports.comparison import pilot_text
    from taxishare.reports.comparison.data import schedule_as_toml
    from taxishare_cli.tables import print_figures, print_grid

    def rows(table: list[tuple[str, list[pilot_text.Cell]]]) -> list[list[str]]:
        return [
            [name, *(f"{mean} ({spread})" if spread else mean for mean, spread in cells)]
            for name, cells in table
        ]

    print_figures(pilot_text.title(compared), pilot_text.findings(compared))
    print_grid(
        "By the share of riders who ask",
        [pilot_text.heading(compared, pilot) for pilot in compared.pilots],
        rows(pilot_text.table(compared)),
        [pilot_text.method(compared)],
    )
    if hours := compared.opening_hours:
        table = rows(pilot_text.hours_table(compared, hours))
        print_grid(pilot_text.hours_title(compared), pilot_text.HOURS_HEADINGS, table)
        print(f"{schedule_as_toml(hours)}\n")


def _print_runs(compared: "Comparison") -> None:
    from taxishare.reports.comparison.labels import full_name
    from taxishare.reports.comparison.pilot_text import share_name
    from taxishare_cli.tables import print_grid

    currency = compared.settings.currency
    share = next(share_name(pilot) for pilot in compared.pilots if pilot.current)
    print_grid(
        f"Settings (* yours), with {share} asking to share",
        (f"Mean fare {currency.code}", "Trip min", "Wait for a taxi s", "Matched", "Taxis saved"),
        (
            (
                full_name(run.choice) + " *" * (run is compared.current),
                f"{run.figures.mean_fare:,.{currency.digits}f}",
                f"{run.figures.mean_minutes:.1f}",
                f"{run.figures.mean_wait_for_taxi_s:.0f}",
                f"{run.figures.matched_share:.1%}",
                f"{run.figures.taxis_saved:,}",
            )
            for run in compared.runs
        ),
    )
