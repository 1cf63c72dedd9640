"""A broker with TLS, SCRAM, mutual TLS and access rules, as an airport's own would have."""

import asyncio
import re
from pathlib import Path

import pytest
import trustme
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)
from cryptography.hazmat.primitives import serialization
from structlog.testing import capture_logs

from taxishare.domain.errors import TaxishareError
from taxishare.events import topics
from taxishare.runtime.kafka import reachability
from taxishare.runtime.kafka.effects import run_effects
from taxishare.runtime.kafka.follower import Follower
from taxishare.runtime.kafka.publisher import Publisher
from taxishare.runtime.kafka.topic_setup import prepare_topics
from taxishare.runtime.stage import Outgoing
from taxishare_cli.doctor.topics import check_topics
from taxishare_cli.local.process import free_port
from tests.support.kafka import client_config, handle, running_broker
from tests.support.stages import IN, OUT, Numberer, eventually, in_background, serving, stage_of

pytestmark = pytest.mark.usefixtures("patient_clients")

MANUAL = Path(__file__).parents[2] / "docs" / "running" / "kafka.md"
PASSWORD = "correct-horse"
NEW_TOPICS = [topics.MOVES, topics.PROGRESS]
STAGE = stage_of(Numberer, "matcher")


def write_certificates(folder):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
    client = authority.issue_cert("client.test", common_name="taxishare")
    client.cert_chain_pems[0].write_to_path(folder / "client.pem")
    client.private_key_pem.write_to_path(folder / "client.key")
    server = authority.issue_cert("127.0.0.1")
    # Java reads a key only as PKCS 8.
    key = serialization.load_pem_private_key(server.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "server.pem").write_bytes(key + server.cert_chain_pems[0].bytes())


def grant_what_the_manual_requires(address):
    rows = re.findall(r"^\| `(\w+)` \| `(\S+)` \| (.+?) \| Required", MANUAL.read_text(), re.M)
    rules = [
        AclBinding(
            ResourceType[kind.upper().replace("ID", "_ID")],
            prefix,
            ResourcePatternType.PREFIXED,
            "User:taxishare",
            "*",
            AclOperation[operation.upper()],
            AclPermissionType.ALLOW,
        )
        for kind, prefix, operations in rows
        for operation in operations.split(", ")
    ]
    admin = AdminClient(client_config(address))
    for future in admin.create_acls(rules).values():
        future.result(30)


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secure")
    write_certificates(folder)
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "server.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "listener.name.ssl.ssl.client.auth": "required",
        "ssl.principal.mapping.rules": "RULE:.*CN=([^,]*).*/$1/",
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
            "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    users = [
        f"--add-scram=SCRAM-SHA-512=[name={name},password={PASSWORD}]"
        for name in ("taxishare", "stranger")
    ]
    listeners = {"SASL_SSL": free_port(), "SSL": free_port()}
    with running_broker(
        folder, properties=properties, listeners=listeners, format_options=users
    ) as node:
        grant_what_the_manual_requires(node.address)
        asyncio.run(prepare_topics(handle(node.address, partitions=1), STAGE))
        yield node


def client(broker, protocol, **changes):
    folder = broker.folder
    proof = {
        "SASL_SSL": {"kafka_username": "taxishare", "kafka_password": PASSWORD},
        "SSL": {"kafka_certificate": folder / "client.pem", "kafka_key": folder / "client.key"},
    }[protocol]
    settings = {"kafka_ca": folder / "ca.pem", "partitions": 1} | proof | changes
    return handle(f"127.0.0.1:{broker.listeners[protocol]}", **settings)


@pytest.mark.parametrize("protocol", ["SASL_SSL", "SSL"])
async def test_the_rights_in_the_manual_are_enough_with_no_right_to_create(secure, protocol):
    kafka, value = client(secure, protocol), protocol.encode()
    followed, done = [], []

    async def follow(messages):
        followed.extend(message.value.split()[1] for message in messages)

    async def do(message):
        done.append(message.value.split()[1])

    follower = Follower(kafka, OUT, [0], follow)
    async with (
        serving(kafka, STAGE),
        Publisher(kafka) as publisher,
        in_background(follower.run(), run_effects(kafka, "hooks", [OUT], do)),
    ):
        await eventually(lambda: publisher.ready)
        await publisher.publish(Outgoing(IN, "t", value))
        await eventually(lambda: value in followed and value in done)
        with pytest.raises(TaxishareError, match="Kafka denied access"):
            await publisher.publish(Outgoing("another-teams", "t", value))


class Reporter(Numberer):
    def step(self, messages, now):
        step = super().step(messages, now)
        step.outputs += [Outgoing(topic, "t", b"news") for topic in NEW_TOPICS for _ in messages]
        return step


async def test_a_site_that_has_not_made_the_new_topics_runs_as_before_and_is_told(secure):
    admin, kafka, followed = AdminClient(client_config(secure.address)), client(secure, "SSL"), []
    for future in admin.delete_topics(NEW_TOPICS).values():
        future.result(30)
    await eventually(lambda: admin.list_topics(timeout=30).topics.keys().isdisjoint(NEW_TOPICS))

    async def follow(messages):
        followed.extend(message.value.split()[1] for message in messages)

    with capture_logs() as logs:
        async with (
            serving(kafka, stage_of(Reporter, "matcher")),
            Publisher(kafka) as publisher,
            in_background(Follower(kafka, OUT, [0], follow).run()),
        ):
            await publisher.publish(Outgoing(IN, "t", b"as-before"))
            await eventually(lambda: b"as-before" in followed)
    missing = [line["topic"] for line in logs if line["event"] == "a topic is missing"]
    assert sorted(missing) == NEW_TOPICS
    findings = str(await check_topics(client(secure, "SSL")))
    assert "no event tells of a call" in findings
    assert "who made each move" in findings


@pytest.mark.parametrize(
    ("protocol", "changes", "said"),
    [
        ("SASL_SSL", {"kafka_password": "wrong-horse"}, "refused the password of 'taxishare'"),
        ("SASL_SSL", {"kafka_mechanism": "SCRAM-SHA-256"}, "does not take SCRAM-SHA-256"),
        ("SASL_SSL", {"kafka_username": "stranger"}, "have an administrator create"),
        ("SASL_SSL", {"kafka_ca": "other-ca.pem"}, "is not trusted"),
        ("SSL", {"kafka_certificate": None, "kafka_key": None}, "TAXISHARE_KAFKA_CERTIFICATE"),
    ],
)
async def test_being_turned_away_gets_one_clear_line(secure, protocol, changes, said, monkeypatch):
    monkeypatch.chdir(secure.folder)
    with pytest.raises(TaxishareError, match=said) as caught:
        await asyncio.wait_for(prepare_topics(client(secure, protocol, **changes)), 30)
    assert "horse" not in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("tls", [True, False])
async def test_a_live_broker_that_differs_about_tls_is_not_waited_for(secure, tls, monkeypatch):
    monkeypatch.setattr(reachability, "_RETRY_S", 0)
    port = secure.port if tls else secure.listeners["SSL"]
    with pytest.raises(TaxishareError, match="TAXISHARE_KAFKA_TLS"):
        await asyncio.wait_for(prepare_topics(handle(f"127.0.0.1:{port}", kafka_tls=tls)), 30)
