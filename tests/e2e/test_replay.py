"""Every replica has the graph of the messages in timestamp order, however it came by them."""

import collections
import itertools
import json
import random
import signal

from harness import run, wait_for

START_MS = 1_700_000_000_000
KEEP = {"retention.ms": "-1"}


class Model:
    """Makes up events, and knows what they do under `--edges either`."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.follows = set()
        self.counts = collections.Counter()

    def event(self):
        source, target = (f"n{node}" for node in self.random.sample(range(12), 2))
        [op] = self.random.choices(["add", "remove", "remove_node"], [60, 35, 5])
        if op == "add":
            self.counts["duplicates" if (source, target) in self.follows else "added"] += 1
            self.follows.add((source, target))
            return {"source": source, "target": target}
        ends = {"source": source, "target": target} if op == "remove" else {"source": source}
        gone = {
            f for f in self.follows if (f == (source, target) if op == "remove" else source in f)
        }
        self.counts["removed" if gone else "absent"] += 1
        self.follows -= gone
        return {"op": op, **ends}

    def assert_equals(self, daemon):
        """The counts of additions would differ after a wrong order at any time, not only lately."""

        def seen():
            status = daemon.status()
            return status.added + status.duplicates + status.removed + status.absent

        wait_for(lambda: seen() >= self.counts.total(), "all events")
        status = daemon.status()
        assert (status.added, status.duplicates) == (
            self.counts["added"],
            self.counts["duplicates"],
        )
        assert daemon.edges() == {tuple(sorted(follow)) for follow in self.follows}
        assert not status.problems


def test_live_restarted_and_rebuilt_replicas_equal_a_model(consume, kafka):
    model, clock = Model(seed=1), itertools.count(START_MS)
    first, second = kafka.create_topic(4, config=KEEP), kafka.create_topic(2, config=KEEP)
    # Partition 3 of the first topic stays empty.
    places = [(first, 0), (first, 1), (first, 2), (second, 0), (second, 1)]

    def scatter(count, places):
        return [(*model.random.choice(places), next(clock), model.event()) for _ in range(count)]

    def produce(messages, one_by_one=False):
        producer = kafka.producer(linger_ms=0 if one_by_one else 5)
        for topic, partition, time, event in messages:
            producer.produce(topic, json.dumps(event), None, partition, timestamp=time)
            if one_by_one:
                producer.flush(60)
        assert producer.flush(60) == 0

    flags = ("--edges", "either", "--snapshot-interval", "50ms")
    live = consume(first, "--topic", second, *flags).wait_ready()
    restarted = consume(first, "--topic", second, *flags).wait_ready()
    produce(scatter(300, places), one_by_one=True)
    restarted.kill()
    model.assert_equals(live)

    # A backlog builds up behind a frozen daemon, one whole partition after another.
    kafka.add_partitions(second, 3)
    produce(scatter(1, [(second, 2)]))
    model.assert_equals(live)
    live.process.send_signal(signal.SIGSTOP)
    produce(sorted(scatter(30_000, [*places[1:], (second, 2)]), key=lambda message: message[:3]))
    live.process.send_signal(signal.SIGCONT)

    # Small fetches make the partitions arrive in many pieces.
    pieces = ("--kafka", "max.partition.fetch.bytes=2000")
    rebuilt = consume(second, "--topic", first, *flags, *pieces)
    for daemon in (live, restarted.start(), rebuilt):
        model.assert_equals(daemon)


def produce_in_turn(kafka, topic, messages):
    """Each (key, value) is a millisecond after the last."""
    producer = kafka.producer()
    for time, (key, value) in enumerate(messages, START_MS):
        producer.produce(topic, json.dumps(value), key, timestamp=time)
    assert producer.flush(60) == 0


def test_deleted_accounts_stay_deleted_in_a_replay(consume, kafka):
    def follow(fan, idol):
        commit = {"operation": "create", "collection": "app.bsky.graph.follow", "rkey": "3k"}
        return fan, {"did": fan, "kind": "commit", "commit": commit | {"record": {"subject": idol}}}

    def deletion(did):
        account = {"active": False, "did": did, "status": "deleted"}
        return did, {"did": did, "kind": "account", "account": account}

    topic = kafka.create_topic(4, config=KEEP)
    follows = [follow(f"did:plc:fan{i}", f"did:plc:idol{i % 50}") for i in range(500)]
    produce_in_turn(kafka, topic, follows + [deletion(f"did:plc:idol{i}") for i in range(1, 50)])
    edges = consume(topic, "--edges", "either").wait_ready().edges()
    assert edges == {(f"did:plc:fan{i}", "did:plc:idol0") for i in range(0, 500, 50)}


def test_a_truncate_removes_exactly_the_rows_before_it(consume, kafka):
    def change(op, after):
        return {"before": None, "after": after, "source": {"connector": "postgresql"}, "op": op}

    def insert(i):
        return json.dumps({"id": i}), change("c", {"id": i, "follower_id": i, "followee_id": "x"})

    topic = kafka.create_topic(4, config=KEEP)
    old, new = map(insert, range(500)), map(insert, range(500, 1000))
    produce_in_turn(kafka, topic, [*old, (None, change("t", None)), *new])
    edges = consume(topic, "--on-truncate", "clear").wait_ready().edges()
    assert edges == {(str(i), "x") for i in range(500, 1000)}


def test_a_truncate_that_shares_its_millisecond_is_ordered_by_the_databases_log(consume, kafka):
    topic = kafka.create_topic(3, config=KEEP)
    producer = kafka.producer()
    for lsn in range(201):
        row = None if lsn == 100 else {"id": lsn, "follower_id": lsn, "followee_id": "x"}
        change = {
            "after": row,
            "source": {"lsn": lsn},
            "op": "c" if row else "t",
            "ts_ms": START_MS,
        }
        key = row and json.dumps({"id": lsn})
        producer.produce(topic, json.dumps(change), key, lsn % 3, timestamp=START_MS)
    assert producer.flush(60) == 0
    edges = consume(topic, "--on-truncate", "clear").wait_ready().edges()
    assert edges == {(str(i), "x") for i in range(101, 201)}


def test_a_topic_of_blocks_has_row_keys_of_its_own(consume, kafka):
    def change(op, **row):
        sides = {"before": row, "after": None} if op == "d" else {"before": None, "after": row}
        return json.dumps({"id": row["id"]}), json.dumps(sides | {"source": {}, "op": op})

    follows, blocks = kafka.create_topic(), kafka.create_topic()
    kafka.produce(follows, [change("c", id=1, follower_id="ann", followee_id="bob")])
    kafka.produce(blocks, [change("c", id=i, who="ann", whom=f"troll{i}") for i in (1, 2)])
    fields = ("--blocks-source-field", "who", "--blocks-target-field", "whom")
    daemon = consume(follows, "--format", "debezium", "--blocks-topic", blocks, *fields)
    daemon.wait_status(ready=True, added=3, edges=1, problems=[]).restart()
    kafka.produce(blocks, [change("d", id=1)])
    assert daemon.wait_status(removed=1, unknown_keys=0).edges() == {("ann", "bob")}


def test_what_send_wrote_keeps_its_order_across_partitions(consume, kafka):
    """Each keyed addition is at once removed by its pair, and then the topic grows."""
    topic = kafka.create_topic(2)

    def send(events):
        lines = "".join(json.dumps(event) + "\n" for event in events)
        run("send", "-", "--brokers", kafka.address, "--topic", topic, *keyed, stdin=lines)

    def removal(i):
        return {"op": "remove", "source": i, "target": "x"}

    keyed = ("--key-field", "id")
    live = consume(topic, *keyed).wait_ready()
    send(e for i in range(50) for e in ({"id": i, "source": i, "target": "x"}, removal(i)))
    send({"id": i, "source": i, "target": "x"} for i in range(50, 100))
    kafka.add_partitions(topic, 3)
    send(removal(i) for i in range(50, 99))
    for daemon in (live, consume(topic, *keyed)):
        assert daemon.wait_status(added=100, removed=99).edges() == {("99", "x")}
