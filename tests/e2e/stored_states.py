"""What tests/data/release-0.1.0/make.py and test_compatibility.py must do alike."""

from google.protobuf.json_format import MessageToDict, ParseDict
from harness import events_pb

# The first message's timestamp. A state's offsets only fit a topic that has the very same messages.
FIRST_TIMESTAMP_MS = 1_700_000_000_000
STATUS_FIELDS = (
    "nodes edges version added removed duplicates absent self_loops unknown_keys ignored rejected "
    "edge_mode key_field auto_index"
)


def observe(daemon):
    """All that a daemon shows of its state."""
    status = daemon.status()
    return {
        "status": {name: getattr(status, name) for name in STATUS_FIELDS.split()},
        "edges": sorted(" ".join(edge) for edge in daemon.edges()),
        "evaluations": [MessageToDict(record) for record in daemon.evaluations()],
    }


def ingest(daemon, events):
    daemon.ingest(ParseDict(event, events_pb.EdgeEvent()) for event in events)


def create_topics(kafka, topics):
    """Makes the topics anew, with two partitions each."""
    for topic in topics:
        if topic in kafka.admin.list_topics(timeout=60).topics:
            kafka.delete_topic(topic)
        kafka.create_topic(2, topic, {"retention.ms": "-1"})


def produce(kafka, messages, already=0):
    """Each message is [topic, partition, key, value]. `already` have been produced before."""
    producer = kafka.producer()
    for number, (topic, partition, key, value) in enumerate(messages, already):
        producer.produce(topic, value, key, partition, timestamp=FIRST_TIMESTAMP_MS + number)
    assert producer.flush(60) == 0


def kafka_flags(kafka, topics):
    named = [word for topic in topics for word in ("--topic", topic)]
    return ["--brokers", kafka.address, *named] if topics else []
