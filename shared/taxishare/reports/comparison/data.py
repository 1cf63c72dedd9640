"""A comparison's figures, for programs and for spreadsheets."""

import csv
import io
import json
from dataclasses import asdict
from typing import Any

from taxishare.domain.spreadsheet import inert
from taxishare.simulation.compare.comparison import Choice, Comparison
from taxishare.simulation.compare.opening_hours import OpeningHours

_VERSION = 1


def as_toml(choice: Choice) -> str:
    """JSON writes these numbers, switches and names as TOML does."""
    return "\n\n".join(
        "\n".join([f"[{table}]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())])
        for table, keys in choice.tables.items()
    )


def schedule_as_toml(hours: OpeningHours) -> str:
    entries = (
        f'[[schedule]]\nfrom = "{start}"\nuntil = "{end}"\nsharing = {{ open = true }}'
        for start, end in hours.spans
    )
    return "\n\n".join(["[sharing]\nopen = false", *entries])


def as_document(
    comparison: Comparison, refused: int, elsewhere: int, unknown_origin: int = 0
) -> dict[str, Any]:
    """The counts are of the file's rows that never became riders."""
    bound, hours = comparison.bound, comparison.opening_hours
    return {
        "version": _VERSION,
        "terminal": comparison.settings.terminal.id,
        "currency": comparison.settings.currency.code,
        "refused": refused,
        "elsewhere": elsewhere,
        "unknown_origin": unknown_origin,
        "warnings": list(comparison.warnings),
        "pilots": [pilot.model_dump(mode="json") for pilot in comparison.pilots],
        "opening_hours": hours
        and {
            "toml": schedule_as_toml(hours),
            "scheduled": hours.scheduled.model_dump(mode="json"),
            "all_day": hours.all_day.model_dump(mode="json"),
        },
        "runs": [
            {
                "settings": run.choice.tables,
                "current": run is comparison.current,
                **run.figures.model_dump(mode="json"),
            }
            for run in comparison.runs
        ],
        "perfect_foresight": bound
        and [
            {"mean_wait_s": round(wait_s, 2), "mean_fare": round(fare, 4)}
            for wait_s, fare in zip(bound.wait_s, bound.fare, strict=True)
        ],
    }


def as_csv(comparison: Comparison) -> str:
    """A row for each run."""
    rows = []
    for run in comparison.runs:
        row = asdict(run.choice) | {"current": run is comparison.current} | dict(run.figures)
        del row["matched_share_by_hour"]
        by_hour = run.figures.matched_share_by_hour
        row |= {f"matched_share_{hour:02}h": by_hour.get(hour) for hour in range(24)}
        # After the hours, since a program may find a column by its position.
        row["mean_wait_for_taxi_s"] = row.pop("mean_wait_for_taxi_s")
        row["warnings"] = " | ".join(comparison.warnings)
        rows.append({k: inert(v) if isinstance(v, str) else v for k, v in row.items()})
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
