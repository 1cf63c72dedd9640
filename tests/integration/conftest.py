import pytest

from tests.support.kafka import delete_topics, running_broker
from tests.support.processes import PATIENT, Processes


@pytest.fixture(scope="session")
def shared_broker(tmp_path_factory):
    """One for each pytest worker."""
    with running_broker(tmp_path_factory.mktemp("kafka")) as node:
        yield node


@pytest.fixture
def patient_clients(monkeypatch):
    """The product's Kafka clients in this process sit out a stall of the machine."""
    for variable, value in PATIENT.items():
        monkeypatch.setenv(variable, value)


@pytest.fixture
def broker(shared_broker, patient_clients):
    """The shared broker, with no topics."""
    delete_topics(shared_broker.address)
    return shared_broker


@pytest.fixture
def own_broker(tmp_path):
    """To kill. After a crash, Kafka can give a topic the settings of a deleted one of its name."""
    with running_broker(tmp_path / "kafka") as node:
        yield node


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started
