"""The flags that `serve`, `up` and `broker` share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class ServiceName(StrEnum):
    ingest = "ingest"
    matcher = "matcher"
    pricing = "pricing"
    notifier = "notifier"
    accounts = "accounts"


Configs = Annotated[
    list[Path],
    typer.Option(
        "--config",
        envvar="TAXISHARE_CONFIG",
        help="A terminal's settings file, or a folder of them. May be repeated.",
    ),
]
Port = Annotated[
    int, typer.Option(envvar="TAXISHARE_PORT", min=1, max=65_535, help="The port for HTTP.")
]
ListenAddress = Annotated[
    str, typer.Option(envvar="TAXISHARE_HOST", help="The address to listen on.")
]
KafkaAddress = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="The brokers, with commas. Or TAXISHARE_KAFKA."),
]
DataDir = Annotated[
    Path,
    typer.Option(
        envvar="TAXISHARE_DATA_DIR", help="Where to keep Kafka's data, and the accounts' file."
    ),
]

DATA_DIR = Path("taxishare-data")
KEYRING = "keys.json"
"""In the data folder."""
