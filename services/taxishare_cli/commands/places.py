"""`taxishare places build` and `taxishare places find`."""

import gc
import json
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Annotated

import typer

from taxishare.domain.errors import TaxishareError
from taxishare.files.interpretation import counted
from taxishare_cli.inputs import AsJson, Config
from taxishare_cli.progress import progress


def register(app: typer.Typer) -> None:
    places = typer.Typer(help="The places that riders can choose.", no_args_is_help=True)
    places.command()(build)
    places.command()(find)
    app.add_typer(places, name="places")


def build(
    extract: Annotated[Path, typer.Argument(help="An OpenStreetMap extract: CITY.osm.pbf.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The map file to write.")],
    add: Annotated[
        list[Path] | None,
        typer.Option(metavar="TABLE", help="A table of places to include. May be repeated."),
    ] = None,
) -> None:
    """Make a map file, which terminal.places can name, from an OpenStreetMap extract."""
    from taxishare.places.building import builder
    from taxishare.places.map_file import is_map_file

    if not out.parent.is_dir():
        raise TaxishareError(f"--out {out}: there is no folder {out.parent}")
    if out.exists() and not (is_map_file(out) or (out.is_file() and not out.stat().st_size)):
        raise TaxishareError(f"--out {out}: that would overwrite what is not a map file")
    listed = []
    for table in add or ():
        from taxishare.files.places import read_table

        listed += [astuple(place) for place in read_table(table)]
    # A build makes millions of small objects and no cycles, so looking for cycles only costs time.
    gc.disable()
    try:
        with progress(f"Reading {extract}") as advance:
            built = builder.build(extract, out, listed, advance)
    finally:
        gc.enable()
    print(
        f"Wrote {out}: {counted(built.places, 'place')}, "
        f"{counted(built.addresses, 'house number')} and {counted(built.shapes, 'shape')} to draw."
    )
    if built.left_out:
        print(f"Left out {counted(built.left_out, 'object')} with no position or unreadable text.")
    print("Name it as places in [terminal]. Map data © OpenStreetMap contributors, under the ODbL.")


def find(
    text: Annotated[str, typer.Argument(help="What a rider would type.")],
    config: Config,
    as_json: AsJson = False,
) -> None:
    """Show what the rider's search gives, best first. The geocoder is not asked."""
    from taxishare.files.settings import load_settings
    from taxishare_notifier.pages.places import Places

    settings = load_settings(config)
    places = Places(settings)
    found = places.pasted(text)
    if found is None:
        found = places.search(text)
    if as_json:
        print(json.dumps({"places": [asdict(place) for place in found]}))
        return
    for at, place in enumerate(found):
        if not place.exact and (not at or found[at - 1].exact):
            print("Near misses:" if at else "Nothing matched exactly. Near misses:")
        detail = f" ({place.detail})" if place.detail else ""
        where = f"{place.lat:.6f}, {place.lon:.6f}, {place.km:.1f} km away"
        print(f"{'' if place.exact else '  '}{place.name}{detail}: {where}")
    if not found:
        hint = "" if settings.terminal.places else " terminal.places names no map file or table."
        print(f"Nothing found within {settings.terminal.service_radius_km:g} km.{hint}")
