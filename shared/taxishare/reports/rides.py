"""Rides as CSV for a spreadsheet, or as GeoJSON for a map."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from taxishare.domain.errors import TaxishareError
from taxishare.domain.rider import Rider
from taxishare.domain.spreadsheet import inert
from taxishare.reports.rider_table import COLUMNS, RIDE_COLUMNS, TAXI_COLUMNS, rider_rows
from taxishare.settings.terminal import Terminal
from taxishare.simulation.outcome import JsonResult

Riders = Mapping[str, Rider]


def check_out(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Before the work, so that none is wasted on a result that can't be written."""
    if path.suffix.lower() not in _WRITERS:
        raise TaxishareError(f"--out {path}: the name must end in {' or '.join(_WRITERS)}")
    if not path.parent.is_dir():
        raise TaxishareError(f"--out {path}: there is no folder {path.parent}")
    if path.exists() and any(read and read.exists() and path.samefile(read) for read in inputs):
        raise TaxishareError(f"--out {path}: that would overwrite an input")


def write_rides(
    path: Path,
    result: JsonResult,
    riders: Iterable[Rider],
    terminal: Terminal,
) -> None:
    by_id = {rider.id: rider for rider in riders}
    data = _WRITERS[path.suffix.lower()](result, by_id, terminal)
    try:
        path.write_bytes(data)
    except OSError as error:
        raise TaxishareError(f"--out {path}: {error.strerror}") from None


def _csv(result: JsonResult, riders: Riders, _: Terminal) -> bytes:
    rows = [stop for ride in result.rides for stop in rider_rows(ride, riders)]
    rows += [{"id": refusal.id, "refused": refusal.reason} for refusal in result.refused]
    # A program may find a column by its position, so `refused` does not move.
    columns = [*(name for name in COLUMNS if name not in TAXI_COLUMNS), "refused", *TAXI_COLUMNS]
    if result.warnings:
        # In a cell, since a row of its own would be counted as a rider.
        rows = rows or [{}]
        rows[0]["warnings"] = " | ".join(result.warnings)
        columns.append("warnings")
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, columns)
    writer.writeheader()
    for row in rows:
        writer.writerow({k: inert(v) if isinstance(v, str) else v for k, v in row.items()})
    text = buffer.getvalue()
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _geojson(result: JsonResult, riders: Riders, terminal: Terminal) -> bytes:
    rank = [terminal.lon, terminal.lat]
    features = [_feature("terminal", "Point", rank, {"id": terminal.id, "name": terminal.title})]
    for ride in result.rides:
        stops = list(rider_rows(ride, riders))
        points = [[stop.pop("lon"), stop.pop("lat")] for stop in stops]
        about = {"id": ride.id, "riders": [stop["id"] for stop in stops], "km": ride.km}
        about |= {name: stops[0][name] for name in RIDE_COLUMNS}
        features.append(_feature("ride", "LineString", [rank, *points], about))
        features += [_feature("stop", "Point", *each) for each in zip(points, stops, strict=True)]
    features += [
        _feature("refused", "", [], {"id": r.id, "reason": r.reason}) for r in result.refused
    ]
    collection = {"type": "FeatureCollection", "warnings": result.warnings, "features": features}
    return json.dumps(collection).encode()


def _feature(
    kind: str, shape: str, coordinates: list[Any], about: dict[str, Any]
) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates} if shape else None
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **about}}


_WRITERS: dict[str, Callable[[JsonResult, Riders, Terminal], bytes]] = {
    ".csv": _csv,
    ".geojson": _geojson,
}
