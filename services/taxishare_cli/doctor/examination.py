"""Runs every check. Those that wait on the network run side by side, and each has a limit."""

import asyncio
from collections.abc import Mapping, Sequence
from pathlib import Path

from taxishare.domain.errors import TaxishareError
from taxishare.files.options import ReadOptions
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka, KafkaSettings
from taxishare.settings.terminal import Settings
from taxishare.wiring import router_kind
from taxishare_cli.doctor.agreement import check_agreement
from taxishare_cli.doctor.environment import check_environment
from taxishare_cli.doctor.finding import Finding
from taxishare_cli.doctor.history import check_fares_on_topic, check_history, count_on_topic
from taxishare_cli.doctor.settings import check_settings
from taxishare_cli.doctor.topics import check_topics
from taxishare_cli.doctor.transactions import check_transactions

_ROUTER_S = 10


def examine(
    configs: Sequence[Path], address: str | None, history: Path | None, options: ReadOptions
) -> list[Finding]:
    terminals, findings = check_settings(configs)
    findings += check_environment(terminals)

    async def over_the_network() -> dict[str, int]:
        routers = asyncio.gather(*(asyncio.to_thread(_router, x) for x in terminals.values()))
        of_kafka, trips = await _kafka(address, terminals)
        findings.extend([*of_kafka, *await routers])
        return trips

    trips = asyncio.run(over_the_network())
    for name, settings in terminals.items():
        findings += check_history(settings, history, trips.get(name), options)
    return findings


async def _kafka(
    address: str | None, terminals: Mapping[str, Settings]
) -> tuple[list[Finding], dict[str, int]]:
    try:
        kafka = Kafka(KafkaSettings(kafka=address) if address else KafkaSettings())
        findings = [*await check_topics(kafka), *await check_transactions(kafka)]
        findings += await check_agreement(kafka, terminals)
        found = [*findings, *await check_fares_on_topic(kafka, terminals)]
        return found, await count_on_topic(kafka, terminals)
    except TaxishareError as error:
        text = str(error)
        if type(error) is BrokerUnavailableError:
            text += "; start it, or name yours in --kafka or TAXISHARE_KAFKA (`up` prints its own)"
        skipped = Finding("skipped", "topics", "the broker could not be asked")
        return [Finding("fault", "broker", text), skipped], {}


def _router(settings: Settings) -> Finding:
    name, routing = settings.terminal.id, settings.routing
    if (probe := router_kind(settings).probe) is None:
        return Finding("ok", "router", f"{name}: the {routing.engine} engine needs no server")
    try:
        found = probe(settings.replace(routing={"timeout_s": min(routing.timeout_s, _ROUTER_S)}))
    except TaxishareError as error:
        return Finding("fault", "router", f"{name}: {error}")
    return Finding("ok", "router", f"{name}: {found}")
