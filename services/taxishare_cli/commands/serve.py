"""`taxishare serve`."""

from typing import Annotated, Any

import typer

from taxishare_cli.deployment_options import Configs, KafkaAddress, ListenAddress, Port, ServiceName


def register(app: typer.Typer) -> None:
    app.command()(serve)


def serve(
    service: Annotated[ServiceName, typer.Argument(help="Which one to run.")],
    config: Configs,
    kafka: KafkaAddress = None,
    port: Port = 8080,
    host: ListenAddress = "127.0.0.1",
) -> None:
    """Run one service, as deployed."""
    import re
    import signal
    import socket
    import sys
    import uuid

    # Loading takes a second or two, and being stopped during it is no fault.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))

    from dataclasses import replace
    from importlib import import_module

    from taxishare.runtime import host as hosting
    from taxishare.runtime.agreement import Agreement
    from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
    from taxishare.runtime.keys import Keyring, KeySettings
    from taxishare.runtime.logs import configure_logs
    from taxishare.runtime.ports import listen
    from taxishare.runtime.service import Context
    from taxishare_cli.local.terminals import load_terminals

    configure_logs(service.value)
    Keyring(KeySettings())  # refuses a deployment that has no keys
    settings = KafkaSettings(kafka=kafka) if kafka else KafkaSettings()
    if settings.worker_id is None:
        # No two live workers share this, and a worker that restarts gets it again.
        place = re.sub(
            r"[^A-Za-z0-9.-]", "_", f"{socket.gethostname()}-{uuid.getnode():x}-{host}-{port}"
        )
        settings = settings.model_copy(update={"worker_id": place[-200:]})
    context = Context(load_terminals(config), Kafka(settings))
    built = import_module(f"taxishare_{service.value}.service").build(context)
    built = replace(built, tasks=[*built.tasks, Agreement(context, service.value).run])
    hosted = hosting.Host(service.value, built, context.kafka)
    hosted.app.openapi = _whole_api  # type: ignore[method-assign]
    hosted.run(listen(host, port))


def _whole_api() -> dict[str, Any]:
    """Callers meet the services as one, so each describes them all."""
    from taxishare_cli.contracts.openapi import openapi

    return openapi()
