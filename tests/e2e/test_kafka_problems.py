"""Whatever keeps the graph from being that of its topics is listed, counted and explained."""

import json
import os
import signal

from confluent_kafka.admin import AclOperation, ResourceType
from harness import wait_for


def path(start, stop):
    return [f"{node} {node + 1}" for node in range(start, stop)]


def wait_problem(daemon, *words):
    def listed():
        return any(all(word in line for word in words) for line in daemon.status().problems)

    wait_for(listed, f"a problem with {words}")
    wait_for(lambda: daemon.metric("linkcast_problems") >= 1, "linkcast_problems")


def wait_no_problem(daemon, **fields):
    daemon.wait_status(ready=True, problems=[], kafka_lag=0, **fields)
    assert daemon.metric("linkcast_problems") == 0


def test_an_expired_start_is_a_problem_until_it_is_accepted(consume, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, path(0, 20))
    kafka.delete_records(topic, 10)
    daemon = consume(topic).wait_ready()
    wait_problem(daemon, "retention", "--accept-gap")
    wait_problem(daemon.restart(), "retention")
    daemon.flags.append("--accept-gap")
    wait_no_problem(daemon.restart(), edges=10)
    daemon.flags.pop()
    wait_no_problem(daemon.restart(), edges=10)


def test_a_rejected_truncate_is_a_problem_until_it_is_accepted(consume, kafka):
    topic = kafka.create_topic()
    truncate = {"before": None, "after": None, "source": {"connector": "postgresql"}, "op": "t"}
    kafka.produce(topic, ["a b", json.dumps(truncate)])
    daemon = consume(topic, "--accept-gap").wait_ready()
    wait_problem(daemon.restart(), "truncated", "--on-truncate ignore")
    daemon.flags += ["--on-truncate", "ignore"]
    wait_no_problem(daemon.restart(), edges=1)


def test_wrong_columns_are_a_problem_though_the_deletes_decode(consume, kafka):
    def change(op, i):
        row = {"id": i, "fan": f"user{i}", "idol": "star"}
        before, after = (None, row) if op == "c" else ({"id": i}, None)
        value = {"before": before, "after": after, "source": {"connector": "postgresql"}, "op": op}
        return json.dumps({"id": i}), json.dumps(value)

    topic = kafka.create_topic()
    kafka.produce(topic, [change(op, i) for i in range(50) for op in "cd"])
    daemon = consume(topic).wait_ready()
    wait_problem(daemon, "nearly all rejected", "--source-field")
    daemon.flags += ["--source-field", "fan", "--target-field", "idol"]
    wait_no_problem(daemon.restart(), added=50, rejected=0)


def test_acls_and_an_open_transaction(consume, kafka):
    """They share a test, since a transaction has to stay open for ten seconds to be a problem."""
    kafka.folder()  # Only the tests' own broker checks ACLs.
    held, revoked = kafka.create_topic(2), kafka.create_topic()
    producer = kafka.producer(transactional_id=held, transaction_timeout_ms=600_000)
    producer.init_transactions(120)
    producer.begin_transaction()
    producer.produce(held, "never seen", partition=0)
    assert producer.flush(120) == 0
    kafka.produce(held, path(0, 2000), partition=0)
    kafka.produce(held, ["not held"], partition=1)
    waiting = consume(held).wait_status(edges=1, kafka_lag=2001)
    assert waiting.metric("linkcast_kafka_lag") == 2001

    with kafka.denied(ResourceType.GROUP, revoked, AclOperation.ALL):
        daemon = consume(revoked, "--kafka", f"group.id={revoked}")
        wait_for(lambda: "no ACL lets linkcast use the consumer group" in daemon.log(), "a warning")
        for edges, operation in enumerate((AclOperation.ALL, AclOperation.READ), 1):
            with kafka.denied(ResourceType.TOPIC, revoked, operation):
                wait_problem(daemon, "authorization failed")
            kafka.produce(revoked, path(edges, edges + 1))
            wait_no_problem(daemon, edges=edges)
        wait_problem(waiting, "open transaction", "partition 0")
    assert daemon.log().count("no ACL lets") == 1
    assert "coordinator" not in daemon.log().lower()

    producer.abort_transaction()
    wait_no_problem(waiting, edges=2001)


def test_a_hung_broker_does_not_stop_ingest_from_the_others(consume, kafka):
    with kafka.second_broker() as pid:
        topic = kafka.create_topic(3, replicas=[[1], [2], [1]])
        for partition in range(3):
            kafka.produce(topic, path(partition, partition + 1), partition)
        daemon = consume(topic).wait_status(ready=True, edges=3)
        producer = kafka.producer()
        producer.produce(topic, "before it", partition=0)
        assert producer.flush(60) == 0
        os.kill(pid, signal.SIGSTOP)
        try:
            producer.produce(topic, "during it", partition=0)
            assert producer.flush(60) == 0
            # Well under the minute that librdkafka gives a request.
            wait_for(lambda: daemon.status().edges == 5, "ingest", timeout=45)
            wait_problem(daemon, "no leader answers for 1 of the partitions")
        finally:
            os.kill(pid, signal.SIGCONT)
        kafka.produce(topic, ["after it"], partition=1)
        wait_no_problem(daemon, edges=6, duplicates=0)
        kafka.delete_topic(topic)
