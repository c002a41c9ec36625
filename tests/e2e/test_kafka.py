"""The daemon as a consumer of the real broker, through everything that can go wrong."""

import json
import random
import signal

import grpc
import pytest
from harness import failure, free_port, run, shared_data, wait_for
from kafka_broker import PASSWORD

# The daemon promises less; the rest is for a busy machine.
STOP_DEADLINE = 30


def lines(start, stop):
    """A path, so that n messages give n edges."""
    return [f"{node} {node + 1}" for node in range(start, stop)]


def wait_problem(daemon, words):
    wait_for(lambda: any(words in problem for problem in daemon.status().problems), repr(words))
    wait_for(lambda: words in daemon.log(), f"{words!r} in the log")


def wait_healthy(daemon, **fields):
    daemon.wait_status(ready=True, problems=[], kafka_lag=0, **fields)


def assert_stops(daemon):
    assert daemon.stop(timeout=STOP_DEADLINE) == 0


def assert_gap(daemon, words, edges):
    wait_problem(daemon, words)
    wait_problem(daemon, "--accept-gap")
    assert daemon.metric("linkcast_kafka_gap") == 1
    assert edges in (None, daemon.status().edges)


def test_a_real_stream_through_four_partitions(consume, kafka):
    stream = shared_data("streams/CollegeMsg.txt")
    topic = kafka.create_topic(4)
    run("send", stream, "--brokers", kafka.address, "--topic", topic)
    daemon = consume(topic, "--kafka", f"group.id={topic}").wait_ready()
    status = daemon.status()
    assert (status.nodes, status.edges, status.rejected) == (1899, 13838, 0)
    assert daemon.metric("linkcast_kafka_lag") == 0
    wait_for(lambda: sum(kafka.committed(topic, topic, 4)) == 59835, "the commit")
    assert min(kafka.committed(topic, topic, 4)) > 10_000


def test_librdkafka_logs_to_standard_error(kafka):
    target = ("--brokers", kafka.address, "--topic", kafka.create_topic())
    result = run("send", "-", *target, "--kafka", "debug=broker", stdin="a b\n")
    assert "librdkafka" in result.stderr
    assert "librdkafka" not in result.stdout


def test_ready_means_caught_up_and_a_restart_resumes(consume, kafka):
    first, second = kafka.create_topic(2), kafka.create_topic(1)
    kafka.produce(first, lines(0, 30_000))
    kafka.produce(second, lines(30_000, 30_010))
    daemon = consume(first, "--topic", second, "--kafka", "auto.offset.reset=latest")
    assert daemon.wait_ready().status().edges == 30_010
    code, message = failure(daemon.add, [("a", "b")])
    assert code == grpc.StatusCode.FAILED_PRECONDITION
    assert "Kafka" in message
    assert_stops(daemon)

    kafka.produce(first, lines(30_010, 30_020))
    status = daemon.start().wait_ready().status()
    assert (status.edges, status.duplicates) == (30_020, 0)


def test_a_missing_topic_is_awaited_and_new_partitions_are_found(consume, kafka):
    topic = kafka.new_name()
    daemon = consume(topic)
    wait_problem(daemon, "does not exist")
    assert daemon.get("/readyz")[0] == 503
    assert_stops(daemon)

    daemon.start()
    kafka.create_topic(1, topic)
    kafka.produce(topic, lines(0, 10))
    wait_healthy(daemon, edges=10)
    kafka.add_partitions(topic, 3)
    kafka.produce(topic, lines(10, 20), partition=2)
    wait_healthy(daemon, edges=20, duplicates=0)


def test_only_committed_transactions_count(consume, kafka):
    topic = kafka.create_topic()
    producer = kafka.producer(transactional_id=topic)
    producer.init_transactions(120)

    def begin(messages):
        producer.begin_transaction()
        for message in messages:
            producer.produce(topic, message)
        assert producer.flush(120) == 0

    begin(lines(0, 5))
    producer.commit_transaction()
    begin(lines(100, 150))
    producer.abort_transaction()
    begin(lines(5, 7))
    daemon = consume(topic)
    daemon.wait_status(ready=True, edges=5, kafka_lag=2)
    producer.commit_transaction()
    begin(lines(200, 250))
    producer.abort_transaction()
    wait_healthy(daemon, edges=7)
    wait_healthy(daemon.restart(), edges=7, duplicates=0, rejected=0)


def test_every_compression(consume, kafka):
    topic = kafka.create_topic()
    for i, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        kafka.produce(topic, lines(i * 500, i * 500 + 500), compression_type=codec, linger_ms=100)
    wait_healthy(consume(topic), edges=2000)


def test_a_deleted_topic_is_reported_and_does_not_hold_up_shutdown(consume, kafka):
    topic = kafka.create_topic(2)
    kafka.produce(topic, lines(0, 10))
    daemon = consume(topic).wait_ready()
    kafka.delete_topic(topic)
    wait_problem(daemon, "it was deleted")
    assert daemon.top(0).links
    assert_stops(daemon)
    assert daemon.start().status().edges == 10


def test_retention_past_the_stored_offset_is_a_gap(consume, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, lines(0, 10))
    daemon = consume(topic).wait_ready()
    assert_stops(daemon)
    kafka.produce(topic, lines(10, 20))
    kafka.delete_records(topic, 10)
    wait_healthy(daemon.start(), edges=20)  # Only what had been read is gone.
    assert_stops(daemon)

    kafka.produce(topic, lines(20, 30))
    kafka.delete_records(topic, 25)
    assert_gap(daemon.start(), "offsets 20 to 24 were deleted unread", edges=20)
    assert not daemon.status().ready
    assert_stops(daemon)
    daemon.flags.append("--accept-gap")
    wait_healthy(daemon.start(), edges=25)


def test_a_new_partition_that_has_lost_messages_is_a_gap(consume, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, lines(0, 10))
    daemon = consume(topic).wait_ready()
    assert_stops(daemon)
    kafka.add_partitions(topic, 2)
    kafka.produce(topic, lines(10, 20), partition=1)
    kafka.delete_records(topic, 4, partition=1)
    assert_gap(daemon.start(), "partition 1: offsets 0 to 3 were deleted unread", edges=10)
    daemon.flags.append("--accept-gap")
    wait_healthy(daemon.restart(), edges=16)


@pytest.mark.parametrize("refill", [3, 10, 30])
def test_a_topic_recreated_while_the_daemon_was_down_is_a_gap(consume, kafka, refill):
    topic = kafka.create_topic()
    kafka.produce(topic, lines(0, 10))
    daemon = consume(topic).wait_ready()
    assert_stops(daemon)
    kafka.delete_topic(topic)
    kafka.create_topic(1, topic)
    kafka.produce(topic, lines(100, 100 + refill))
    assert_gap(daemon.start(), "recreated", edges=10)
    assert_stops(daemon)
    daemon.flags.append("--accept-gap")
    wait_healthy(daemon.start(), edges=10 + refill, duplicates=0)


@pytest.mark.parametrize("first_seen", ["deleted", "empty", "refilled"])
def test_a_topic_recreated_under_a_running_daemon_is_a_gap(consume, kafka, first_seen):
    """The daemons are frozen until the topic is in the state `first_seen`."""
    topic = kafka.create_topic()
    kafka.produce(topic, lines(0, 10))
    daemons = strict, accepting = consume(topic), consume(topic, "--accept-gap")
    for daemon in daemons:
        daemon.wait_ready().process.send_signal(signal.SIGSTOP)

    def reached(state, words):
        if state == first_seen:
            for daemon in daemons:
                daemon.process.send_signal(signal.SIGCONT)
            wait_problem(strict, words)

    kafka.delete_topic(topic)
    reached("deleted", "it was deleted")
    kafka.create_topic(1, topic)
    reached("empty", "recreated")
    kafka.produce(topic, lines(100, 130))
    reached("refilled", "recreated")

    wait_healthy(accepting, edges=40)
    assert_gap(strict, "recreated", edges=None if first_seen == "refilled" else 10)
    assert_stops(strict)
    assert_gap(strict.start(), "recreated", edges=None)


def test_rejected_messages_go_to_a_capped_dead_letter_file(consume, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, ["a b", ("key", '{"source": '), b"\xff\xfe\x00", "b c"])
    daemon = consume(topic, "--dead-letter-limit", "16KiB")
    wait_healthy(daemon, edges=2, rejected=2)
    file = daemon.state / "dead-letters.jsonl"
    text, binary = map(json.loads, file.read_text().splitlines())
    assert (text["topic"], text["partition"], text["offset"]) == (topic, 0, 1)
    assert (text["key"], text["value"]) == ("key", '{"source": ')
    assert text["reason"] in daemon.log()
    assert (binary["offset"], binary["value_base64"]) == (2, "//4A")

    kafka.produce(topic, ["{" + "x" * 500] * 999 + ["{" + "y" * 500_000, "c d"])
    wait_healthy(daemon, edges=3, rejected=1002)
    assert sum(part.stat().st_size for part in daemon.state.glob("dead-letters*")) <= 16 * 1024
    assert json.loads(file.read_text().splitlines()[-1])["value_size"] == 500_001
    assert daemon.log().count("rejected the message") < 100
    wait_healthy(daemon.restart(signal.SIGKILL), edges=3, rejected=1002)


def test_a_topic_read_with_the_wrong_flags_is_read_again_with_the_right_ones(consume, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, [json.dumps({"fan": node, "idol": node + 1}) for node in range(200)])
    daemon = consume(topic)
    wait_problem(daemon, "--source-field")
    daemon.flags += ["--source-field", "fan", "--target-field", "idol"]
    wait_healthy(daemon.restart(), edges=200, rejected=0)
    assert 'source "fan"; target "idol"' in daemon.log()


def test_a_remembered_format_is_reset_by_auto(consume, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, ['{"source":"a","target":"b"}'])
    daemon = consume(topic, "--format", "json").wait_ready()
    assert_stops(daemon)
    kafka.produce(topic, lines(0, 10))
    daemon.flags[-1] = "auto"
    wait_healthy(daemon.start(), edges=11, rejected=0)


def test_the_format_of_a_seed_file_does_not_bind_a_later_topic(serve, kafka, tmp_path):
    topic = kafka.create_topic()
    kafka.produce(topic, ['{"source":"a","target":"b"}'])
    (tmp_path / "seed").write_text("1 2\n")
    daemon = serve("--load", tmp_path / "seed", "--format", "edges")
    daemon.flags = ["--brokers", kafka.address, "--topic", topic]
    wait_healthy(daemon.restart(), edges=2, rejected=0)


@pytest.mark.parametrize("leave_kafka", [False, True])
def test_what_came_from_kafka_survives_the_loss_of_the_newest_snapshot(consume, kafka, leave_kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, lines(0, 10))
    daemon = consume(topic).wait_ready()
    if leave_kafka:
        daemon.flags = []
        daemon.restart().kill()
    else:
        assert_stops(daemon)
    max(daemon.state.glob("snapshot-*")).write_bytes(b"")
    assert daemon.start().wait_ready().status().edges == 10
    assert "Falling back" in daemon.log()


def test_two_replicas_agree_bit_for_bit_after_one_is_killed(consume, kafka):
    rng = random.Random(1)
    topic = kafka.create_topic(4)

    def produce():
        pairs = (sorted(rng.sample(range(120), 2)) for _ in range(1000))
        kafka.produce(topic, [(f"{u} {v}", f"{rng.choice('++-')} {u} {v}") for u, v in pairs])

    def seen(daemon):
        status = daemon.status()
        return status.added + status.removed + status.duplicates + status.absent

    steady, killed = consume(topic), consume(topic, "--snapshot-interval", "20ms")
    for _ in range(2):
        produce()
        wait_for(lambda: killed.status().edges)
        killed.kill()
        produce()
        killed.start()
    wait_for(lambda: seen(steady) == seen(killed) == 4000)
    assert steady.edges() == killed.edges()
    for index in ("scf-ra", "aa", "cf-cn", "cra"):
        for node in range(0, 120, 4):
            one, other = (d.top(node, k=20, index=index, exact=True) for d in (steady, killed))
            assert one.links
            assert (one.version, one.links) == (other.version, other.links)


def test_consuming_pauses_at_the_memory_limit_and_loses_nothing(consume, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, lines(0, 150_000))
    daemon = consume(topic, "--memory-limit", "8MiB")
    wait_problem(daemon, "memory limit")
    status = daemon.status()
    assert status.edges > 0 < status.kafka_lag
    assert daemon.top(0).links
    daemon.flags[-1] = "1MiB"
    assert daemon.restart().wait_ready().status().kafka_lag > 0
    assert_stops(daemon)
    del daemon.flags[-2:]
    wait_healthy(daemon.start(), edges=150_000, duplicates=0)


def test_removals_that_are_next_in_the_topic_go_on_at_the_memory_limit(consume, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, lines(0, 10))
    daemon = consume(topic).wait_ready()
    daemon.flags += ["--memory-limit", "1KiB"]
    wait_problem(daemon.restart(), "memory limit")
    kafka.produce(topic, ["- 0 1", "- 1 2", "a b", "- 2 3"])
    daemon.wait_status(edges=8, kafka_lag=2)
    del daemon.flags[-2:]
    wait_healthy(daemon.restart(), edges=8, removed=3, absent=0)


def test_a_damaged_batch_is_neither_applied_nor_skipped(consume, kafka):
    topic = kafka.create_topic()
    for start in (0, 10, 20):
        kafka.produce(topic, lines(start, start + 10), linger_ms=100)
    [segment] = (kafka.folder() / "data" / f"{topic}-0").glob("*.log")

    def overwrite(old, new):
        with segment.open("r+b") as file:
            file.seek(file.read().index(old))
            file.write(new)

    overwrite(b"15 16", b"15 99")
    daemon = consume(topic)
    wait_problem(daemon, "CRC")
    assert daemon.status().edges <= 15
    overwrite(b"15 99", b"15 16")
    wait_healthy(daemon, edges=30, nodes=31, duplicates=0)


def test_no_secret_is_shown_when_the_properties_are_wrong(consume, kafka):
    secret = PASSWORD
    login = ["security.protocol=sasl_plaintext", "sasl.mechanism=SCRAM-SHA-256"]
    login += ["sasl.username=linkcast", f"sasl.password={secret}", "debug=all"]
    daemon = consume(kafka.new_name(), *(word for pair in login for word in ("--kafka", pair)))
    wait_problem(daemon, "no Kafka broker is reachable")
    shown = str(daemon.status()) + daemon.get("/metrics")[1] + daemon.get("/readyz")[1]
    assert "SASL" in shown
    assert_stops(daemon)
    assert secret not in shown + daemon.log()

    for key in ("sasl.pasword", "security.protocol"):
        message = consume("t", "--kafka", f"{key}={secret}", start=False).refuses_to_start()
        assert key in message
        assert secret not in message


def test_with_no_broker_it_says_so_and_stops_in_time(serve):
    daemon = serve("--brokers", f"127.0.0.1:{free_port()}", "--topic", "edges")
    wait_problem(daemon, "Connection refused")
    assert daemon.metric("linkcast_kafka_connected") == 0
    assert daemon.get("/readyz")[0] == 503
    assert daemon.get("/healthz")[0] == 200
    assert_stops(daemon)


def test_a_broker_that_is_down_at_start_or_restarts_midway(consume, kafka):
    topic = kafka.create_topic(2)
    kafka.produce(topic, lines(0, 100))
    running, leaving = consume(topic).wait_ready(), consume(topic).wait_ready()
    kafka.stop()
    try:
        late = consume(topic)
        for daemon in (running, leaving, late):
            wait_problem(daemon, "no Kafka broker is reachable")
        assert running.status().ready
        assert running.top(0).links
        assert not late.status().ready
        assert_stops(leaving)
    finally:
        kafka.start()
    kafka.produce(topic, lines(100, 200))
    for daemon in (running, late, leaving.start()):
        wait_healthy(daemon, edges=200, duplicates=0)
