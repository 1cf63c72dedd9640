"""`taxishare backup` and `taxishare restore`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from taxishare.files.interpretation import counted, printable
from taxishare_cli.deployment_options import KafkaAddress
from taxishare_cli.inputs import tell
from taxishare_cli.progress import progress

if TYPE_CHECKING:
    from taxishare_cli.backup.archive import Manifest

Keyring = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The keyring. Or TAXISHARE_KEYRING.")
]


def register(app: typer.Typer) -> None:
    app.command()(backup)
    app.command()(restore)


def backup(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The zip file to make.")],
    kafka: KafkaAddress = None,
    keyring: Keyring = None,
) -> None:
    """Save the accounts, the fund and the history from a running system, and a named keyring."""
    import asyncio

    from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
    from taxishare.runtime.logs import configure_logs
    from taxishare_cli.backup.archive import writing
    from taxishare_cli.backup.keyring import read_keyring
    from taxishare_cli.backup.saving import save

    configure_logs("backup")
    broker = Kafka(KafkaSettings(kafka=kafka) if kafka else KafkaSettings())
    with writing(out) as writer, progress("Reading the topics"):
        if keys := read_keyring(keyring):
            writer.add_keyring(keys)
        asyncio.run(save(broker, writer))
    _print(f"Saved {out}, with {'the' if keys else 'no'} keyring", writer.manifest)


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `backup` made.")],
    kafka: KafkaAddress = None,
    keyring: Keyring = None,
) -> None:
    """Put a backup into a broker on which no service has started."""
    import asyncio

    from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
    from taxishare.runtime.logs import configure_logs
    from taxishare_cli.backup import restoring
    from taxishare_cli.backup.archive import opened
    from taxishare_cli.backup.keyring import put_keyring

    configure_logs("restore")
    broker = Kafka(KafkaSettings(kafka=kafka) if kafka else KafkaSettings())
    with progress("Restoring"), opened(file) as archive:
        asyncio.run(restoring.check_broker(broker, archive))
        if said := put_keyring(archive.keyring, keyring):
            tell(printable(said))
        restamped = asyncio.run(restoring.restore(broker, archive))
    made = f"{archive.manifest.made_at:%Y-%m-%d %H:%M:%S} UTC"
    _print(f"Restored {made}, into {counted(broker.partitions, 'partition')}", archive.manifest)
    for topic in restamped:
        tell(f"{topic} would not take its records' own times, so their retention starts again.")


def _print(heading: str, manifest: "Manifest") -> None:
    from taxishare_cli.backup.archive import COPIED

    lines = [f"  {topic}: {counted(manifest.records[topic], 'record')}" for topic in COPIED]
    print(printable(heading), *lines, sep="\n")
