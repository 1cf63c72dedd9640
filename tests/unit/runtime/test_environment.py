import time

import pytest

from taxishare.domain.errors import TaxishareError
from taxishare.events.message import Outgoing
from taxishare.runtime.kafka import publisher
from taxishare.runtime.kafka.connection import BrokerUnavailableError, Kafka, KafkaSettings
from taxishare.runtime.kafka.retention import wanted_topics


def test_any_setting_can_come_from_a_file_and_an_empty_one_is_unset(monkeypatch, tmp_path):
    (tmp_path / "secret").write_text("s3cret\n")
    (tmp_path / "days").write_text('{"requests": 2}')
    monkeypatch.setenv("TAXISHARE_KAFKA_USERNAME", "rank")
    monkeypatch.setenv("TAXISHARE_KAFKA_PASSWORD", "")
    monkeypatch.setenv("TAXISHARE_KAFKA_PASSWORD_FILE", str(tmp_path / "secret"))
    monkeypatch.setenv("TAXISHARE_RETENTION_DAYS_FILE", str(tmp_path / "days"))
    monkeypatch.setenv("TAXISHARE_PARTITIONS", "")
    settings = KafkaSettings()
    assert settings.kafka_password.get_secret_value() == "s3cret"
    assert settings.retention_days == {"requests": 2}
    assert settings.partitions == 4


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("TAXISHARE_PARTITIONS", "s3cret"),
        ("TAXISHARE_TIMEOUT_FACTOR", "0"),
        ("TAXISHARE_KAFKA", "user:s3cret@broker:9092"),
        ("TAXISHARE_KAFKA_PASSWORD", "s3cret"),
        ("TAXISHARE_KAFKA_PASSWORD_FILE", "s3cret"),
        ("TAXISHARE_RETENTION_DAYS", "s3cret"),
        ("TAXISHARE_RETENTION_DAYS", '{"no-such-topic": 1}'),
    ],
)
def test_a_bad_value_is_named_and_never_shown(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(TaxishareError, match=variable) as caught:
        wanted_topics(Kafka(KafkaSettings()).settings, None)
    assert "s3cret" not in str(caught.value)


async def test_the_timeout_factor_lengthens_the_wait_for_a_broker(monkeypatch):
    monkeypatch.setattr(publisher, "_PATIENCE_S", 0.01)
    monkeypatch.setenv("TAXISHARE_TIMEOUT_FACTOR", "20")
    never_connected = publisher.Publisher(Kafka(KafkaSettings()))
    began = time.monotonic()
    with pytest.raises(BrokerUnavailableError):
        await never_connected.publish(Outgoing("topic", "terminal", b"value"))
    assert time.monotonic() - began > 0.15
