from confluent_kafka import Producer

from tests.support.compose import Site, need
from tests.support.kafka import client_config, create_topics, produce, read_topic
from tests.support.processes import API_KEY

FENCED = "Its controller has fenced the last run"


def test_after_a_crash_the_broker_is_fenced_first_and_its_open_transaction_ends(tmp_path):
    need("bash")
    with Site(tmp_path, TAXISHARE_API_KEY=API_KEY) as site:
        kafka = site.start_kafka()
        kafka.wait_until(kafka.healthy)
        address = f"{kafka.address}:{site.ports[9092]}"
        create_topics(address, "rides", partitions=1)
        options = {"transactional.id": "worker", "transaction.timeout.ms": 5000}
        worker = Producer(client_config(address, **options))
        worker.init_transactions(30)
        worker.begin_transaction()
        worker.produce("rides", "open")
        assert worker.flush(30) == 0
        assert FENCED not in kafka.log.read_text()
        kafka.child.kill()

        kafka = site.start_kafka()
        kafka.wait_until(kafka.healthy)
        assert f"{FENCED} (fenced=1)" in kafka.log.read_text()
        produce(address, "rides", ["after"])
        assert [x.value() for x in read_topic(address, "rides", len, 60)] == [b"after"]
