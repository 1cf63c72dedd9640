"""The `taxishare` command."""

import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from taxishare import __version__
from taxishare.domain.errors import TaxishareError

_COMMANDS = (
    *("demo", "init", "plan", "simulate", "compare", "backtest"),
    *("up", "serve", "broker", "roads", "places"),
    *("report", "backup", "doctor", "keys", "history", "replay", "dead_letters"),
)
_NOT_ON_WINDOWS = ("fcntl", "uvloop")

app = typer.Typer(
    help="Who shares a taxi at an airport or a station, and what each pays.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _name in _COMMANDS:
    import_module(f"taxishare_cli.commands.{_name}").register(app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"taxishare {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        app(prog_name="taxishare")
    except TaxishareError as error:
        _fail(str(error))
    except ModuleNotFoundError as error:
        missing = (error.name or "").partition(".")[0]
        if missing in _NOT_ON_WINDOWS:
            _fail(f"this command needs Linux or macOS, for {missing}; on Windows, run it in WSL")
        if not missing or missing.startswith("taxishare"):
            raise
        _fail(
            f"this command needs {missing}, which is not installed; install taxishare with all "
            "its dependencies, or under Compose use the cli container"
        )


def _fail(reason: str) -> NoReturn:
    print(f"taxishare: {reason}", file=sys.stderr)
    sys.exit(2)
