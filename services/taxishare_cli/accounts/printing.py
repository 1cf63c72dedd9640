"""The accounts as tables on a terminal. Users' text is never taken as markup."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from taxishare.domain.ride import Document
from taxishare.files.interpretation import printable
from taxishare.reports.accounts import figures
from taxishare_cli.tables import print_figures

_ROWS_SHOWN = 40
_PIPE_WIDTH = 160


def print_accounts(accounts: figures.Accounts) -> None:
    for summary in accounts.summaries:
        rows = [("Terminal", accounts.terminal), ("Days", accounts.period)]
        rows += [(title, figures.shown(summary, x)) for x, title in figures.SUMMARY_TITLES.items()]
        print_figures(f"Accounts, in {summary.currency}", rows)
    # One currency needs no column, and a narrow terminal needs the room.
    obvious = () if accounts.other_currencies else ("currency",)
    if len(accounts.days) > 1:
        days = {name: title for name, title in figures.DAY_TITLES.items() if name not in obvious}
        _print_rows("Days", days, accounts.days)
    _print_rows(
        "Amendments", figures.titles(figures.Amendment, "ride", *obvious), accounts.amendments
    )
    _print_rows("Held rides", figures.titles(figures.HeldRide, *obvious), accounts.held)
    _print_rows("Taxis", figures.titles(figures.TaxiAccount, *obvious), accounts.taxis)


def _print_rows(heading: str, titles: Mapping[str, str], rows: Sequence[Document]) -> None:
    if not rows:
        return
    columns = (
        Column(title, overflow="fold", justify="left" if name in figures.WORDS else "right")
        for name, title in titles.items()
    )
    table = Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1)
    )
    for row in rows[:_ROWS_SHOWN]:
        table.add_row(*(Text(printable(figures.shown(row, name))) for name in titles))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    console.print(Text(heading, "bold"), table)
    if (more := len(rows) - _ROWS_SHOWN) > 0:
        console.print(Text(f"{more:,} more; --out and --json give all", "dim"))
    console.print()
