"""Whether the running services hold the settings that are in the files."""

import time
from collections.abc import Mapping

from taxishare.events import topics
from taxishare.runtime.agreement import HEARD_FOR_S, Holders
from taxishare.runtime.kafka.connection import Kafka
from taxishare.settings.terminal import Settings
from taxishare_cli.doctor.finding import Finding
from taxishare_cli.topic_reader import reading


async def check_agreement(kafka: Kafka, terminals: Mapping[str, Settings]) -> list[Finding]:
    """Nothing is said of a terminal that no service runs."""
    holders, now, findings = Holders(), time.time(), []
    async with reading(kafka) as reader:
        holders.hear([message async for message in reader.read(topics.SETTINGS, now - HEARD_FOR_S)])
    for name, settings in terminals.items():
        found = holders.differences(settings, now)
        if unlike := [f"{x} ({', '.join(tables)})" for x, tables in found.items() if tables]:
            text = (
                f"{name}: the file differs from the settings that run in {', '.join(unlike)}; "
                "restart every service with the same file"
            )
            # Services that agree with one another are only behind the file.
            findings.append(
                Finding("fault" if holders.disagree(name) else "warning", "settings", text)
            )
        elif found:
            findings.append(Finding("ok", "settings", f"{name}: the same in {', '.join(found)}"))
    return findings
