"""Where the brokers are, how to prove who we are, and which partition is a terminal's."""

import re
import ssl
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from aiokafka.partitioner import murmur2
from pydantic import Field, FilePath, SecretStr, field_validator, model_validator

from taxishare.domain.errors import TaxishareError
from taxishare.runtime.environment import EnvSettings
from taxishare.runtime.timeouts import Timeouts

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):(\d{1,5})", re.ASCII)


class BrokerUnavailableError(TaxishareError):
    def __init__(self, reason: str = "Kafka is not answering; try again shortly") -> None:
        super().__init__(reason)


class KafkaSettings(EnvSettings):
    kafka: str = "127.0.0.1:9092"
    kafka_tls: bool = False
    kafka_ca: FilePath | None = None
    kafka_certificate: FilePath | None = None
    kafka_key: FilePath | None = None
    kafka_key_password: SecretStr | None = None
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_mechanism: Literal["SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN"] = "SCRAM-SHA-512"
    partitions: int = Field(default=4, ge=1, le=10_000)
    replication: int | None = Field(default=None, ge=1, le=32)
    retention_days: dict[str, Annotated[float, Field(ge=0.01, le=36_500)]] = Field(default={})
    session_timeout_s: float = Field(default=6, ge=1, le=300)
    """Six is the least that a broker allows unless it is told otherwise."""
    worker_id: str | None = Field(default=None, pattern=r"^[A-Za-z0-9_.-]{1,200}$")

    @field_validator("kafka")
    @classmethod
    def _is_addresses(cls, given: str) -> str:
        found = [_ADDRESS.fullmatch(part.strip()) for part in given.split(",")]
        if not all(match and 0 < int(match[2]) < 65_536 for match in found):
            raise ValueError(
                "this, or --kafka, should be HOST:PORT with no scheme, or several with commas"
            )
        return given.replace(" ", "")

    @model_validator(mode="after")
    def _come_in_pairs(self) -> Self:
        if (self.kafka_username is None) != (self.kafka_password is None):
            raise ValueError("set both TAXISHARE_KAFKA_USERNAME and TAXISHARE_KAFKA_PASSWORD")
        if self.kafka_key and not self.kafka_certificate:
            raise ValueError("TAXISHARE_KAFKA_KEY needs TAXISHARE_KAFKA_CERTIFICATE")
        return self


class Kafka:
    """The handle that a service holds. Making it touches no network."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self.partitions = settings.partitions
        self.addresses = settings.kafka.split(",")
        """Those that were given, then the rest of the cluster once it has been seen."""
        self.reachable_since: float | None = None
        """On the monotonic clock, and None during an outage. Kept by `reach.watch`."""
        self.lacking: set[str] = set()
        """The optional topics that are missing, and that we may not make."""
        self.security = _security(settings)
        self.timeouts = Timeouts()

    def partition_of(self, terminal: str, among: int | None = None) -> int:
        """Where a Java client would put this key."""
        return _hash(terminal) % (among or self.partitions)

    def client_options(self) -> dict[str, Any]:
        """What every aiokafka client of ours is made with."""
        return self.security | {
            "bootstrap_servers": list(self.addresses),
            "client_id": "taxishare",
            "request_timeout_ms": int(max(10, 2 * self.settings.session_timeout_s) * 1000),
        }


@lru_cache(maxsize=4096)
def _hash(terminal: str) -> int:
    return int(murmur2(terminal.encode(errors="replace"))) & 0x7FFF_FFFF


def _security(settings: KafkaSettings) -> dict[str, Any]:
    tls = settings.kafka_tls or bool(settings.kafka_ca or settings.kafka_certificate)
    protocol = "SSL" if tls else "PLAINTEXT"
    options: dict[str, Any] = {"ssl_context": _tls_context(settings) if tls else None}
    if settings.kafka_password is None:
        return options | {"security_protocol": protocol}
    return options | {
        "security_protocol": f"SASL_{protocol}",
        "sasl_mechanism": settings.kafka_mechanism,
        "sasl_plain_username": settings.kafka_username,
        "sasl_plain_password": settings.kafka_password.get_secret_value(),
    }


def _tls_context(settings: KafkaSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca)
    except OSError:
        raise TaxishareError("TAXISHARE_KAFKA_CA: the file holds no PEM certificate") from None
    if settings.kafka_certificate:
        _present(context, settings.kafka_certificate, settings)
    return context


def _present(context: ssl.SSLContext, certificate: Path, settings: KafkaSettings) -> None:
    # With no password at all, OpenSSL would stop and ask for one at the terminal.
    password = settings.kafka_key_password or SecretStr("")
    try:
        context.load_cert_chain(certificate, settings.kafka_key, password.get_secret_value())
    except OSError:
        raise TaxishareError(
            "TAXISHARE_KAFKA_CERTIFICATE and TAXISHARE_KAFKA_KEY should be a PEM certificate "
            "and its key; an encrypted key needs TAXISHARE_KAFKA_KEY_PASSWORD"
        ) from None
