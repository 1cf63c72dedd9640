"""`taxishare simulate`."""

import math
from pathlib import Path
from typing import Annotated

import typer

import taxishare
from taxishare.files.options import ReadOptions
from taxishare_cli.inputs import AsJson, HistoryFiles, reads_files, shown_notes
from taxishare_cli.results import Out, hand_over
from taxishare_cli.rider_source import (
    CityRate,
    OptIn,
    OptionalConfig,
    RiderSource,
    TaxisPerHour,
    TimedFile,
)


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def _a_number(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


@reads_files
def simulate(
    reading: ReadOptions,
    file: TimedFile = None,
    config: OptionalConfig = None,
    history: HistoryFiles = None,
    city_rate: CityRate = None,
    opt_in: OptIn = None,
    taxis_per_hour: TaxisPerHour = None,
    decline_rate: Annotated[
        float,
        typer.Option(min=0, max=1, callback=_a_number, help="Of declining a shared ride."),
    ] = 0,
    no_show_rate: Annotated[
        float,
        typer.Option(min=0, max=1, callback=_a_number, help="Of never coming to the taxi."),
    ] = 0,
    seed: Annotated[
        int, typer.Option(min=0, help="Of the city, who shares, declines and no-shows.")
    ] = 0,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Run a file's requests through the live policy, in virtual time."""
    source = RiderSource(file, config, city_rate, seed)

    from taxishare.garbage import collect_seldom
    from taxishare.reports.rides import check_out

    collect_seldom()
    if out:
        taxis = Path(taxis_per_hour) if taxis_per_hour else None
        check_out(out, [file, taxis, reading.places, *(history or ())])
    result = taxishare.simulate(
        file,
        source.settings,
        history,
        opt_in=opt_in,
        taxis_per_hour=taxis_per_hour,
        decline_rate=decline_rate,
        no_show_rate=no_show_rate,
        seed=seed,
        city_rate=city_rate,
        _notes=shown_notes(),
        **reading.keywords(),
    )
    title = result.settings.terminal.title + ("" if file else ": synthetic riders")
    hand_over(result, title=title, as_json=as_json, out=out)
