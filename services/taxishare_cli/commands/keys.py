"""`taxishare keys`: makes, lists and revokes keys."""

import sys
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated

import typer

from taxishare.domain.errors import TaxishareError
from taxishare.domain.roles import Role
from taxishare_cli.deployment_options import DATA_DIR, KEYRING

KeyringPath = Annotated[
    Path,
    typer.Option(
        envvar="TAXISHARE_KEYRING",
        help="The file of hashes. `up` reads keys.json in its data folder.",
        dir_okay=False,
    ),
]
_UNDER_UP = DATA_DIR / KEYRING


def register(app: typer.Typer) -> None:
    keys = typer.Typer(help="Make, list and revoke keys.", no_args_is_help=True)
    keys.command("add")(add)
    keys.command("list")(show)
    keys.command("revoke")(revoke)
    app.add_typer(keys, name="keys")


def add(
    name: Annotated[str, typer.Argument(help="Whose key it is, such as kiosk-2.")],
    role: Annotated[Role, typer.Option()],
    terminal: Annotated[list[str], typer.Option(help="A terminal's id, or '*'. Repeatable.")],
    taxi: Annotated[str | None, typer.Option(help="Ties a driver's key to this plate.")] = None,
    keyring: KeyringPath = _UNDER_UP,
    expires: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="Its last day, such as 2027-03-31, or a date and a time."
        ),
    ] = None,
) -> None:
    """Print a new key, once. Only its hash is kept."""
    from taxishare.runtime.keys import KeyFile

    expires_at = None if expires is None else _expiry(expires)
    with KeyFile.changing(keyring) as file:
        secret = file.add(name, role, terminal, taxi, expires_at)
    print(secret)
    notes = [f"Its hash is in {keyring}. The key itself can't be shown again."]
    if recorded_as := file.keys[-1].recorded_as:
        notes.append(f"An earlier key had this name, so this one is recorded as {recorded_as}.")
    if expires_at:
        notes.append(f"It stops working at {expires_at.isoformat(' ', 'seconds')}.")
    print("\n".join(notes), file=sys.stderr)


def show(keyring: KeyringPath = _UNDER_UP) -> None:
    """List every key with its dates, including those that have expired or were revoked."""
    from rich.console import Console
    from rich.table import Table

    from taxishare.runtime.keys import KeyFile

    table = Table("Name", "Role", "Terminals", "Taxi", "Status", "Added", "Expires", "Revoked")
    for key in KeyFile.read(keyring).keys:
        status = "active" if key.in_force else "revoked" if key.revoked_at else "expired"
        moments = key.added_at, key.expires_at, key.revoked_at
        dates = [f"{at.astimezone():%Y-%m-%d %H:%M}" if at else "" for at in moments]
        typed = key.unique_name, key.role, ", ".join(key.terminals), key.taxi or ""
        table.add_row(*(x if x.isprintable() else repr(x) for x in typed), status, *dates)
    # Wider than any screen, so that no name or date is cut short.
    Console(markup=False, emoji=False, width=10_000).print(table)


def revoke(name: str, keyring: KeyringPath = _UNDER_UP) -> None:
    """End a key. Running services refuse it within a second, and it stays listed."""
    from taxishare.runtime.keys import KeyFile

    if not keyring.exists():
        raise TaxishareError(f"there is no keyring {keyring}, so no key named {name!r}")
    with KeyFile.changing(keyring) as file:
        file.revoke(name)


def _expiry(text: str) -> datetime:
    """A date lasts to its end. With no offset, the time zone is this machine's."""
    try:
        moment = datetime.fromisoformat(text)
        with suppress(ValueError):
            moment = datetime.combine(date.fromisoformat(text) + timedelta(days=1), time())
        moment = moment.astimezone()
    except (OverflowError, OSError):
        raise TaxishareError(f"--expires {text} is out of range; leave it out for never") from None
    except ValueError:
        raise TaxishareError(
            f"--expires takes a date such as 2027-03-31, or 2027-03-31T18:00, and not {text!r}"
        ) from None
    if moment <= datetime.now(UTC):
        raise TaxishareError(f"--expires {text} has already passed, so the key would never work")
    return moment
