"""Whether a broker answers, and if it turns us away, why."""

import asyncio
import ssl
import time
from collections.abc import Mapping
from typing import Any

import structlog
from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, create_conn, get_ip_port_afi
from aiokafka.protocol.metadata import MetadataRequest

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.kafka import metrics
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka
from taxishare.runtime.kafka.failures import as_kafka_errors

log = structlog.get_logger()

_ANSWER_S = 3
_RETRY_S = 0.2
_WATCH_S = 0.5
# A broker that is stopping hangs up as well, but it doesn't go on doing so.
_HANG_UPS = 15
_TRUSTING_NOBODY = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


class _TurnedAwayError(BrokerUnavailableError):
    """It hung up, and gave a sign that it is alive and wants something else of us."""


async def probe(kafka: Kafka) -> None:
    """Raises BrokerUnavailableError if waiting may help, and TaxishareError if it won't."""
    (await _connect(kafka)).close()


async def wait_for_broker(kafka: Kafka) -> None:
    hang_ups, told = 0, set()
    while True:
        try:
            await probe(kafka)
            return
        except BrokerUnavailableError as error:
            hang_ups = hang_ups + 1 if isinstance(error, _TurnedAwayError) else 0
            if hang_ups == _HANG_UPS:
                raise TaxishareError(str(error)) from None
            if str(error) not in told:
                told.add(str(error))
                log.info("waiting for the broker", cause=str(error))
        await asyncio.sleep(_RETRY_S)


async def watch(kafka: Kafka) -> None:
    """Keeps `kafka.reachable_since` true, and tells of an outage once."""
    told = False
    while True:
        try:
            connection = await _connect(kafka)
        except TaxishareError as error:
            kafka.reachable_since = None
            metrics.BROKER_REACHABLE.set(0)
            if not told:
                log.error("the broker is away", cause=str(error))
            told = True
            await asyncio.sleep(_RETRY_S)
            continue
        if told:
            log.info("the broker is back")
        told = False
        kafka.reachable_since = kafka.reachable_since or time.monotonic()
        metrics.BROKER_REACHABLE.set(1)
        await _keep_asking(kafka, connection)


async def _keep_asking(kafka: Kafka, connection: AIOKafkaConnection) -> None:
    try:
        while True:
            with as_kafka_errors():
                brokers = (await connection.send(MetadataRequest([]))).brokers
            seen = [
                f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
                for _, host, port, *_ in brokers
            ]
            kafka.addresses = list(dict.fromkeys(kafka.settings.kafka.split(",") + seen))
            await asyncio.sleep(_WATCH_S)
    except errors.KafkaError:
        await asyncio.sleep(_RETRY_S)
    finally:
        connection.close()


async def _connect(kafka: Kafka) -> AIOKafkaConnection:
    """aiokafka's clients report every failure alike, so this opens a bare connection."""
    failures = []
    for address in kafka.addresses:
        connection = None
        try:
            with as_kafka_errors():
                connection = await _open(address, kafka, kafka.security)
                # A port that wants a password lets anyone in, and hangs up at the first question.
                await connection.send(MetadataRequest([]))
            return connection
        except errors.KafkaError as error:
            if connection:
                connection.close()
            failures.append(await _explain(error, address, kafka, greeted=connection is not None))
    raise min(failures, key=lambda failure: isinstance(failure, BrokerUnavailableError))


async def _open(address: str, kafka: Kafka, security: Mapping[str, Any]) -> AIOKafkaConnection:
    host, port, _ = get_ip_port_afi(address)
    answer_ms = int(1000 * kafka.timeouts.scaled(_ANSWER_S))
    return await create_conn(host, port, request_timeout_ms=answer_ms, **security)


async def _explain(error: Exception, address: str, kafka: Kafka, greeted: bool) -> TaxishareError:
    settings, broker = kafka.settings, f"Kafka at {address}"
    match cause := error.__cause__ or error:
        case ssl.SSLCertVerificationError():
            return TaxishareError(
                f"the certificate of {broker} is not trusted ({cause.verify_message}); "
                "check the host's name, and TAXISHARE_KAFKA_CA"
            )
        case errors.SaslAuthenticationFailed():
            return TaxishareError(
                f"{broker} refused the password of {settings.kafka_username!r} under "
                f"{settings.kafka_mechanism}; check TAXISHARE_KAFKA_USERNAME and "
                "TAXISHARE_KAFKA_PASSWORD"
            )
        case errors.UnsupportedSaslMechanismError() | errors.IllegalSaslStateError():
            return TaxishareError(
                f"{broker} does not take {settings.kafka_mechanism} on this port; "
                "check TAXISHARE_KAFKA_MECHANISM"
            )
        case ssl.SSLError() | ConnectionResetError() | EOFError() | errors.KafkaError():
            hangs_up = f"{broker} hangs up on {kafka.security['security_protocol']}"
            advice = (
                "check TAXISHARE_KAFKA_TLS, and whether it wants TAXISHARE_KAFKA_CERTIFICATE "
                "or TAXISHARE_KAFKA_USERNAME"
            )
            alerted = isinstance(cause, ssl.SSLError) and "ALERT" in str(cause)
            if greeted or alerted or await _differs_about_tls(address, kafka):
                return _TurnedAwayError(f"{hangs_up}; {advice}")
            return BrokerUnavailableError(
                f"{hangs_up}, as a proxy does when its broker is down; if that is up, {advice}"
            )
        case _:
            return BrokerUnavailableError(f"{broker} is not answering")


async def _differs_about_tls(address: str, kafka: Kafka) -> bool:
    """Whether it answers a greeting made the other way, which holds no password."""
    with_tls = {"security_protocol": "SSL", "ssl_context": _TRUSTING_NOBODY}
    try:
        with as_kafka_errors():
            (await _open(address, kafka, {} if kafka.security["ssl_context"] else with_tls)).close()
    except errors.KafkaError as error:
        return isinstance(error.__cause__, ssl.SSLCertVerificationError)
    return True
