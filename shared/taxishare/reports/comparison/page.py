"""The comparison as a page."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal

from taxishare.reports.comparison import charts, labels, pilot_charts, pilot_text
from taxishare.reports.comparison.chart_style import inline_svg, style
from taxishare.reports.comparison.data import as_toml, schedule_as_toml
from taxishare.reports.comparison.fare_against_wait import fare_against_wait
from taxishare.reports.comparison.map import who_shared
from taxishare.reports.frame import render
from taxishare.simulation.compare.comparison import Comparison

_CHARTS = {
    "day": pilot_charts.through_the_day,
    "trade": fare_against_wait,
    "waits": charts.waits_and_detours,
    "hours": charts.matched_by_hour,
    "saved": charts.taxis_and_km,
    "map": who_shared,
}


def as_page(
    comparison: Comparison, source: str, refused: int, elsewhere: int, unknown_origin: int = 0
) -> str:
    """`source` says where the riders came from."""
    settings = comparison.settings

    def money(amount: Decimal | float) -> str:
        return f"{amount:,.{settings.currency.digits}f}"

    filters: dict[str, Callable[..., str]] = {
        "money": money,
        "whole": "{:,.0f}".format,
        "percent": "{:.1%}".format,
        "toml": as_toml,
        "schedule": schedule_as_toml,
        "policy_name": labels.policy_name,
        "full_name": labels.full_name,
    }
    with style():
        drawn = {name: inline_svg(draw(comparison), name) for name, draw in _CHARTS.items()}
    times = [rider.requested_at for rider in comparison.riders]
    first, last = (
        datetime.fromtimestamp(at, settings.terminal.zone) for at in (min(times), max(times))
    )
    return render(
        "comparison/page.html",
        filters,
        comparison=comparison,
        settings=settings,
        featured=labels.featured(comparison),
        case=pilot_text,
        sizes=labels.SIZES,
        charts=drawn,
        source=source,
        period=f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}",
        left_out={
            "Rows refused": refused - unknown_origin,
            "Trips that began elsewhere": elsewhere,
            "Rows of unknown origin": unknown_origin,
        },
    )
