"""`taxishare up`."""

from pathlib import Path
from typing import Annotated

import typer

from taxishare.files.options import ReadOptions
from taxishare_cli.deployment_options import (
    DATA_DIR,
    Configs,
    DataDir,
    KafkaAddress,
    ListenAddress,
    Port,
)
from taxishare_cli.inputs import reads_files


def register(app: typer.Typer) -> None:
    app.command()(up)


@reads_files
def up(
    reading: ReadOptions,
    config: Configs,
    port: Port = 8080,
    host: ListenAddress = "127.0.0.1",
    data_dir: DataDir = DATA_DIR,
    kafka: KafkaAddress = None,
    kafka_port: Annotated[
        int | None,
        typer.Option(min=1, max=65_535, help="For our own Kafka. By default, any that is free."),
    ] = None,
    history: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, help="Past trips, to publish at the start."),
    ] = None,
) -> None:
    """Run all the services behind one port, with a Kafka of their own unless one is given."""
    import asyncio

    from taxishare.runtime.logs import configure_logs
    from taxishare_cli.local.deployment import DeploymentOptions, deployed
    from taxishare_cli.local.signals import run_until_signalled

    async def run() -> None:
        options = DeploymentOptions(
            config, data_dir, port, host, kafka, kafka_port, history, reading
        )
        async with deployed(options) as deployment:
            lines = [f"taxishare is ready at {deployment.url}", f"Kafka    {deployment.kafka}"]
            if deployment.key_is_ours:
                lines.append(f"API key  {deployment.key}")
            if not deployment.key_outlasts_run:
                lines.append("         It works until this run stops. `keys add` makes one to keep")
            lines += [f"Riders   {deployment.url}/t/{name}" for name in deployment.terminals]
            lines.append(f"Office   {deployment.url}/office")
            typer.echo("\n".join(lines))
            await asyncio.Event().wait()

    configure_logs("up")
    run_until_signalled(run())
