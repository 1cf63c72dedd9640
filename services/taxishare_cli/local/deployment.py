"""All of `taxishare up`, as a context manager."""

import asyncio
import sys
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import structlog

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.files.options import NO_OPTIONS, ReadOptions
from taxishare.runtime.kafka.connection import Kafka, KafkaSettings
from taxishare.runtime.kafka.reachability import probe
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.keys import KeySettings, new_key
from taxishare.runtime.ports import LOOPBACK, listen
from taxishare.runtime.tasks import cancel, until_one_ends
from taxishare.settings.terminal import Settings
from taxishare_cli.deployment_options import ServiceName
from taxishare_cli.local.broker import Broker
from taxishare_cli.local.data_folder import DataFolder, open_data_folder
from taxishare_cli.local.disk import watching_disk
from taxishare_cli.local.gateway import Gateway, new_client
from taxishare_cli.local.jars import java, kafka_jars
from taxishare_cli.local.process import Child, free_port
from taxishare_cli.local.supervisor import Supervised
from taxishare_cli.local.terminals import load_terminals

log = structlog.get_logger()

_ACCOUNTS_S = 10


@dataclass(frozen=True, slots=True)
class DeploymentOptions:
    configs: Sequence[Path]
    data_dir: Path
    port: int = 8080
    """0 for any that is free."""
    host: str = LOOPBACK
    kafka: str | None = None
    """With none here or in the environment, a broker of our own is started."""
    kafka_port: int | None = None
    history: Path | None = None
    reading: ReadOptions = NO_OPTIONS
    log: Path | None = None
    """For the services' logs, which otherwise go to standard error."""


@dataclass(frozen=True, slots=True)
class Deployment:
    url: str
    key: str
    key_is_ours: bool
    key_outlasts_run: bool
    kafka: str
    terminals: Mapping[str, Settings]


@asynccontextmanager
async def deployed(options: DeploymentOptions) -> AsyncIterator[Deployment]:
    """Entered when all is ready. On the way out, everything that it started is stopped."""
    terminals = load_terminals(options.configs)
    given = KeySettings()
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(watching_disk(options.data_dir))
        folder = stack.enter_context(open_data_folder(options.data_dir))
        listener = stack.enter_context(listen(options.host, options.port))
        kafka, broker = _choose_kafka(options, folder)
        env = {"TAXISHARE_WORKER_ID": f"up-{folder.id}", "TAXISHARE_WORKER_ID_FILE": ""}
        env |= {"TAXISHARE_DATA_DIR": str(folder.path), "TAXISHARE_DATA_DIR_FILE": ""}
        if not given.keyring:
            env["TAXISHARE_KEYRING"] = str(folder.keyring)
        unless_ready = stack.enter_context(ExitStack())
        if given.api_key:
            key = given.api_key.get_secret_value()
        elif not given.keyring and (first_key := folder.make_first_key()):
            key = first_key
            unless_ready.callback(folder.forget_unseen_key, key)
        else:
            key = env["TAXISHARE_API_KEY"] = new_key()
        ports = {name.value: free_port() for name in ServiceName}
        started = asyncio.Event()
        urls = {name: f"http://{LOOPBACK}:{port}" for name, port in ports.items()}
        gateway = Gateway(urls, await stack.enter_async_context(new_client()), started.is_set)
        services = [_service(x, ports[x], kafka, options, env, gateway) for x in ports]
        brokers = [_own_broker(broker, kafka)] if broker else []
        # The services load while the broker boots, and stop while it is still there.
        stack.push_async_callback(_stop, brokers)
        stack.push_async_callback(_stop, services)
        await asyncio.gather(*(process.start() for process in brokers))
        await stack.enter_async_context(gateway.serving(listener))
        await until_one_ends(
            _start(services, kafka, gateway, terminals, options),
            *(_fail_if_it_ends(each, broker.log) for each in brokers if broker),
        )
        keepers = [asyncio.create_task(each.keep_running()) for each in brokers + services]
        stack.push_async_callback(cancel, keepers)
        started.set()
        url = _url(options.host, listener.getsockname()[1])
        unless_ready.pop_all()
        lasts = "TAXISHARE_API_KEY" not in env
        yield Deployment(url, key, not given.api_key, lasts, kafka.settings.kafka, terminals)


def _choose_kafka(options: DeploymentOptions, folder: DataFolder) -> tuple[Kafka, Broker | None]:
    settings = KafkaSettings(kafka=options.kafka) if options.kafka else KafkaSettings()
    if "kafka" in settings.model_fields_set:
        return Kafka(settings), None
    port = options.kafka_port or free_port()
    listen(LOOPBACK, port, "--kafka-port").close()
    # If they can't be had, say so before anything has started.
    java()
    kafka_jars()
    broker = folder.broker(port, settings.partitions)
    return Kafka(KafkaSettings(kafka=broker.address)), broker


def _own_broker(broker: Broker, kafka: Kafka) -> Supervised:
    async def healthy() -> bool:
        try:
            await probe(kafka)
        except TaxishareError:
            return False
        return True

    return Supervised("Kafka", broker.launch, healthy)


def _service(
    name: str,
    port: int,
    kafka: Kafka,
    options: DeploymentOptions,
    env: Mapping[str, str],
    gateway: Gateway,
) -> Supervised:
    async def healthy() -> bool:
        return await gateway.ask(name, "/healthz") is not None

    # -P keeps the working folder's files from standing in for our modules.
    command = [sys.executable, "-P", "-m", "taxishare_cli", "serve", name]
    command += ["--host", LOOPBACK, "--port", str(port), "--kafka", kafka.settings.kafka]
    command += [f"--config={path}" for path in options.configs]
    return Supervised(name, partial(Child, command, env, options.log), healthy)


async def _start(
    services: Sequence[Supervised],
    kafka: Kafka,
    gateway: Gateway,
    terminals: Mapping[str, Settings],
    options: DeploymentOptions,
) -> None:
    # First, because a service is ready once it has learnt the trips that were there at its start.
    if history := options.history:
        from taxishare.runtime.history_feed import publish_history

        for settings in terminals.values():
            report = await publish_history(kafka, settings, history, options.reading)
            log.info("published history", report=report)
    await asyncio.gather(*(process.start() for process in services))
    failures = (_fail_if_it_ends(each, options.log) for each in services if each.name != "accounts")
    await until_one_ends(_become_ready(kafka, gateway), *failures)


async def _become_ready(kafka: Kafka, gateway: Gateway) -> None:
    await prepare_topics(kafka)
    while await gateway.rank_lacks("/readyz"):  # noqa: ASYNC110
        await asyncio.sleep(0.1)
    # It may have years to read, and the rank must not wait for that.
    with suppress(TimeoutError):
        async with asyncio.timeout(0 if topics.BOOKS in kafka.lacking else _ACCOUNTS_S):
            while not await gateway.ask("accounts", "/readyz"):  # noqa: ASYNC110
                await asyncio.sleep(0.1)


async def _fail_if_it_ends(process: Supervised, its_log: Path | None) -> None:
    await process.until_it_ends()
    where = f"in {its_log}" if its_log else "above"
    raise TaxishareError(f"{process.name} stopped as it was starting; the cause is {where}")


async def _stop(processes: Sequence[Supervised]) -> None:
    await asyncio.gather(*(process.stop() for process in processes))


def _url(host: str, port: int) -> str:
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
