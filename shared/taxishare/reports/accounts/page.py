"""The accounts as a page."""

from taxishare.reports.accounts import charts, figures
from taxishare.reports.accounts.journal import Journal
from taxishare.reports.comparison.chart_style import inline_svg, style
from taxishare.reports.frame import render

_CHARTS = {
    "hours": charts.riders_by_hour,
    "days": charts.money_by_day,
    "meters": charts.meters_against_quotes,
}


def as_page(accounts: figures.Accounts, journal: Journal) -> str:
    with style():
        drawn = {name: draw(accounts, journal) for name, draw in _CHARTS.items()}
        svgs = {name: inline_svg(figure, name) for name, figure in drawn.items() if figure}
    return render(
        "accounts/page.html",
        {"shown": figures.shown},
        accounts=accounts,
        charts=svgs,
        words=figures.WORDS,
        summary_titles=figures.SUMMARY_TITLES,
        day_titles=figures.DAY_TITLES,
        taxi_titles=figures.titles(figures.TaxiAccount),
        amendment_titles=figures.titles(figures.Amendment),
        held_titles=figures.titles(figures.HeldRide),
    )
