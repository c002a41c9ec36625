"""A daemon with --store writes the graph that one in memory holds, or says why it cannot."""

import json
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc import StatusCode
from harness import PATIENCE, addition, events_pb, failure, node_removal, pb, removal, wait_for
from redis_server import PASSWORD
from store_checks import (
    COUNTS,
    QUICK_GROUP,
    answers,
    check_both_ends_agree,
    event,
    fields_of,
    follows,
    share_of,
    wait_problem,
)

from redis import Redis

PLAIN = ("--learning", "off")
DID = "did:plc:" + "abcdefghijklmnopqrstuvw"
UUID = "123e4567-e89b-12d3-a456-42661417400"
# Ids that are prefixes of each other, that are packed, that are nearly so, and that need escaping.
NODES = ["1", "11", "111", "c1", "{1}", "a*", "nul\0", "é/ü", "x" * 1024, "did:web:ann"]
NODES += [DID + "x", DID + "2", DID + "1", DID, UUID + "0", UUID + "f", UUID + "F"]
OPS = {"ADD": 40, "REMOVE": 20, "BLOCK": 3, "UNBLOCK": 3, "DISMISS": 1, "HIDE_NODE": 1}
OPS |= {"SHOW_NODE": 2, "REMOVE_NODE": 1.5, "CLEAR": 0.1, "CLEAR_BLOCKS": 0.2}


def raw(server):
    return Redis("127.0.0.1", server.port, password=PASSWORD)


def random_events(rng, count, keyed_share=None):
    """Without a share, a pair is added either always or never with a key."""
    keys = [str(i) for i in range(30)] + [f"t/{i}" for i in range(10)]
    keys += [f"{node}/3k{i}" for node in NODES if node.startswith("did:") for i in range(4)]
    for op in rng.choices(list(OPS), list(OPS.values()), k=count):
        source, target = rng.choice(NODES), rng.choice(NODES)
        target = "" if op.endswith("NODE") else target
        keyed = len(source + target) % 2 if keyed_share is None else rng.random() < keyed_share
        key = rng.choice(keys) if keyed else ""
        if op in ("REMOVE_NODE", "CLEAR", "CLEAR_BLOCKS"):
            source = {"CLEAR": "", "CLEAR_BLOCKS": rng.choice(["t/", "1", "did:"])}.get(op, source)
            yield event(op, source, key=rng.choice(["", "0/1", "0/2", "1/2", "2/3"]))
        elif key and op in ("REMOVE", "UNBLOCK", "SHOW_NODE") and rng.random() < 0.5:
            yield event(op, key=key)
        else:
            yield event(op, source, target, key)


def is_partial_or_clear(each):
    """A replay of one of these may change which unfollows are remembered."""
    op = events_pb.EdgeEvent.Op.Name(each.op)
    return op == "CLEAR" or (op == "REMOVE_NODE" and each.key not in ("", "0/1"))


def counts_of(message):
    return {name: getattr(message, name) for name in COUNTS}


@pytest.mark.parametrize("edges", ["undirected", "either", "mutual"])
def test_random_events_do_what_they_do_in_memory(serve, redis, edges):
    memory = serve("--ephemeral", "--edges", edges, *PLAIN)
    store = serve("--store", redis.url, "--edges", edges, *PLAIN)
    rng = random.Random(edges)

    # A replay from any earlier point, even one that is itself cut short, changes nothing.
    events = [each for each in random_events(rng, 300) if not is_partial_or_clear(each)]
    memory.ingest(events)
    store.ingest(events[:250] + events[100:200] + events[100:] + events[220:])
    assert answers(store, NODES) == answers(memory, NODES)

    for keyed_share in (0, 1, 0.5):
        for size in (3, 400):
            events = list(random_events(rng, size, keyed_share))
            assert counts_of(store.ingest(events)) == counts_of(memory.ingest(events))
            assert answers(store, NODES) == answers(memory, NODES)
        check_both_ends_agree(raw(redis))

    # Nothing is left of nodes that are gone: no list, record or key.
    store.ingest(map(node_removal, NODES))
    assert fields_of(raw(redis)) == []
    assert redis.client.zcard("linkcast:graph:popular") == 0
    assert all(redis.client.ttl(key) > 0 for key in raw(redis).keys("*:trace:*"))


def test_a_hub_grows_and_shrinks_and_forgets_its_oldest_exclusions(serve, redis):
    memory, store = serve("--ephemeral", *PLAIN), serve("--store", redis.url, *PLAIN)
    fans = [f"{letter}{i}" for i in range(1200) for letter in "az"]
    leaving = random.Random(1).sample(fans, 2000)
    watched = ["hub", *leaving[:3], *leaving[-3:], *fans[:3], *fans[600:603]]
    for events in (
        [event("ADD", fan, "hub", key=fan) for fan in fans],
        [event("DISMISS", "a0", fan) for fan in fans[1:700]],
        [event("REMOVE", key=fan) for fan in leaving],
        [addition(fan, "hub") for fan in leaving[500:1500]],
    ):
        assert counts_of(store.ingest(events)) == counts_of(memory.ingest(events))
        assert follows(store) == follows(memory)
        lists = check_both_ends_agree(raw(redis))
    assert (len(lists["u"][b"hub"]), len(lists["d"][b"a0"])) == (250, 500)
    for daemon in (memory, store):
        daemon.ingest([node_removal("hub")])
    assert answers(store, watched) == answers(memory, watched)
    assert not check_both_ends_agree(raw(redis))["c"]


@pytest.mark.parametrize("edges", ["undirected", "either"])
def test_a_replay_mends_removals_that_half_of_the_buckets_have_lost(serve, redis, edges):
    memory = serve("--ephemeral", "--edges", edges, *PLAIN)
    store = serve("--store", redis.url, "--edges", edges, *PLAIN)
    nodes = [f"n{i}" for i in range(40)]
    rng, client = random.Random(5), raw(redis)
    earlier = [event("ADD", *rng.sample(nodes, 2), key=str(i)) for i in range(300)]
    earlier += [event(op, *rng.sample(nodes, 2)) for op in ["BLOCK", "DISMISS"] * 20]
    later = [event("REMOVE", key=str(i)) for i in range(60)]
    later += [event("ADD", *rng.sample(nodes, 2), key=str(i)) for i in range(60, 120)]
    later += map(node_removal, nodes[:8])
    memory.ingest(earlier + later)
    store.ingest(earlier)
    saved = {key: client.dump(key) for key in sorted(client.keys("linkcast:graph:{*}"))[::2]}
    store.ingest(later)
    for key, value in saved.items():
        client.restore(key, 0, value, replace=True)
    for trace in client.keys("*:trace:*"):
        if trace.partition(b":trace:")[0] in saved:
            client.delete(trace)
    wait_problem(store, "the store has lost writes")
    assert follows(store) != follows(memory)

    store.ingest(later)
    assert answers(store, nodes) == answers(memory, nodes)
    check_both_ends_agree(client)


def test_writers_that_meet_on_a_pair_leave_both_ends_alike(serve, redis):
    daemons = [serve("--store", redis.url, "--edges", "either", *PLAIN) for _ in range(2)]
    pairs = [(f"u{i}", f"v{i}") for i in range(300)]

    def write(daemon, op, turn):
        daemon.ingest(event(op, u, v, key=f"{turn}:{u}") for u, v in pairs)

    write(daemons[0], "ADD", 0)
    with ThreadPoolExecutor() as pool:
        for turn in range(1, 7):
            list(pool.map(write, daemons, ("REMOVE", "ADD"), (turn - 1, turn)))
            check_both_ends_agree(raw(redis))
    assert follows(daemons[0]) == sorted(pairs)


def test_a_truncate_that_writers_cannot_order_is_a_problem(consume, kafka, redis):
    topic = kafka.create_topic(2)
    flags = ("--store", redis.url, "--format", "debezium", "--on-truncate", "clear", *PLAIN)
    writers = [consume(topic, *flags, *QUICK_GROUP) for _ in range(2)]
    wait_for(lambda: all(share_of(writer) == "1 of 2" for writer in writers), "two shares")
    wait_for(lambda: redis.client.hget("linkcast:graph:settings", "building") == "-", "the build")
    kafka.produce(topic, [json.dumps({"op": "t", "source": {"table": "follows"}})])
    for writer in writers:
        wait_problem(writer, "truncated while several writers")
    assert [writer.stop() for writer in writers] == [0, 0]
    consume(topic, *flags, "--accept-gap").wait_status(problems=[])


def debezium(rng, table):
    rows = {}
    for _ in range(300):
        row_id = rng.randrange(40)
        key = json.dumps({"id": row_id})
        row = {"id": row_id, "follower_id": rng.choice(NODES), "followee_id": rng.choice(NODES)}
        change = {"source": {"table": table}, "before": None, "after": row}
        if row_id not in rows or rng.random() < 0.5:
            yield key, json.dumps(change | {"op": "u" if row_id in rows else "c"})
            rows[row_id] = row
        else:
            yield key, json.dumps(change | {"op": "d", "before": {"id": row_id}, "after": None})
            yield key, None
            del rows[row_id]


def jetstream(rng):
    accounts = [node for node in NODES if node.startswith("did:")]
    for _ in range(600):
        did = rng.choice(accounts)
        if rng.random() < 0.03:
            account = {"active": rng.random() < 0.4, "status": rng.choice(["deleted", "takendown"])}
            yield did, json.dumps({"did": did, "kind": "account", "account": account})
            continue
        commit = {
            "operation": rng.choice(["create", "create", "delete"]),
            "collection": "app.bsky.graph." + rng.choice(["follow"] * 5 + ["block"]),
            "rkey": f"3l3qo2vutsw2{rng.choice('abcdefgh')}",
            "record": {"subject": rng.choice(NODES)},
        }
        yield did, json.dumps({"did": did, "kind": "commit", "commit": commit})


def test_debezium_tables_with_rejects_and_committed_offsets(consume, kafka, redis, tmp_path):
    rng = random.Random(2)
    topic, blocks = kafka.create_topic(3), kafka.create_topic(2)
    messages = [*debezium(rng, "follows"), ("bad", "{not json")]
    kafka.produce(topic, messages)
    kafka.produce(blocks, debezium(rng, "blocks"))
    flags = ("--edges", "either", "--blocks-topic", blocks, *PLAIN)
    flags += ("--blocks-source-field", "follower_id", "--blocks-target-field", "followee_id")
    memory = consume(topic, "--ephemeral", *flags).wait_ready()
    letters = tmp_path / "letters.jsonl"
    flags += ("--store", redis.url, "--dead-letter-file", letters, "--kafka", f"group.id={topic}")
    store = consume(topic, *flags).wait_ready()

    assert answers(store, NODES) == answers(memory, NODES)
    assert (counts_of(store.status()), store.status().kafka_lag) == (counts_of(memory.status()), 0)
    assert store.status().rejected == len(letters.read_text().splitlines()) == 1
    wait_for(lambda: sum(kafka.committed(topic, topic, 3)) == len(messages), "the offsets")
    before = counts_of(store.status())
    assert counts_of(store.restart().wait_ready().status()) == before  # It read nothing again.
    assert "which all of its writers must read" in (
        consume(blocks, "--store", redis.url, start=False).refuses_to_start()
    )


def test_a_backlog_with_removals_from_every_partition_is_built_in_order(consume, kafka, redis):
    topic = kafka.create_topic(4)
    flags = ("--edges", "either", *PLAIN)
    writers = [consume(topic, "--store", redis.url, *flags, *QUICK_GROUP) for _ in range(2)]
    wait_for(lambda: all(share_of(writer) == "2 of 4" for writer in writers), "two shares")

    # The store comes back empty, and with a backlog.
    redis.kill()
    wait_problem(writers[0], "cannot use Redis")
    producer = kafka.producer()
    for place, (key, value) in enumerate(jetstream(random.Random(3))):
        producer.produce(topic, value, key, timestamp=1_700_000_000_000 + place)
    assert producer.flush(PATIENCE) == 0
    wait_for(lambda: writers[0].status().kafka_lag == 600, "the lag")
    expected = answers(consume(topic, "--ephemeral", *flags).wait_ready(), NODES)
    redis.start()

    wait_for(lambda: any("one writer builds" in writer.log() for writer in writers))
    writers[0].wait_status(kafka_lag=0, problems=[])
    wait_for(lambda: all(share_of(writer) == "2 of 4" for writer in writers), "two shares again")
    assert answers(writers[0], NODES) == expected
    assert "sesame" not in writers[0].log()
    assert [writer.stop() for writer in writers] == [0, 0]


def test_settings_are_the_stores_and_what_it_cannot_do_is_refused(serve, redis, tmp_path):
    (tmp_path / "seed").write_text("ann bob\nbob ann\nbob cy\n")
    first = serve("--store", redis.url, "--edges", "mutual", "--load", tmp_path / "seed")
    assert first.get("/v1/events", body=b"cy bob\n")[0] == 200
    (tmp_path / "seed").write_text("other graph\n")
    second = serve("--store", redis.url, "--load", tmp_path / "seed")
    assert (second.status().edge_mode, second.status().edges) == ("mutual", 2)
    assert [link.node for link in second.top("ann").links] == ["cy"]
    assert second.top("ann").version == first.remove([]).version == 2
    assert sorted(json.loads(second.get("/api/sample")[1])) == ["ann", "bob", "cy"]
    code, reason = failure(next, second.stub.Watch(pb.WatchRequest(requests=[{"node": "ann"}])))
    assert (code, "--store" in reason) == (StatusCode.UNIMPLEMENTED, True)

    def refusal(*flags, status=1):
        return serve("--store", redis.url, *flags, start=False).refuses_to_start(status)

    assert "built with --edges mutual" in refusal("--edges", "either")
    assert "--state does not go with --store" in refusal("--state", tmp_path, status=2)
    assert "--default-index" in refusal("--default-index", "katz", status=2)
    wrong = redis.url.replace("sesame", "barley")
    assert "barley" not in serve("--store", wrong, start=False).refuses_to_start()

    redis.client.config_set("maxmemory-policy", "allkeys-lru")
    assert "noeviction" in refusal()
    wait_problem(first, "may evict")
    assert failure(first.add, [("cy", "di")])[0] == StatusCode.FAILED_PRECONDITION
    redis.client.config_set("maxmemory-policy", "noeviction", "maxmemory", 1)
    first.wait_status(problems=[])
    assert failure(first.add, [("cy", "di")])[0] == StatusCode.RESOURCE_EXHAUSTED
    redis.client.config_set("maxmemory", 0)

    redis.client.hset("linkcast:graph:settings", "format", 2)
    assert "format" in refusal()
    redis.client.flushall()
    wait_problem(first, "the store has lost writes")


def test_a_daemon_waits_for_a_store_that_is_down_at_its_start(serve, redis):
    redis.kill()
    daemon = serve("--store", redis.url, *PLAIN)
    status, reason = daemon.get("/readyz")
    assert (status, "cannot use Redis" in reason) == (503, True)
    assert failure(daemon.top, "ann")[0] == StatusCode.UNAVAILABLE
    assert failure(daemon.add, [("ann", "bob")])[0] == StatusCode.UNAVAILABLE
    redis.start()
    assert daemon.wait_ready().add([("ann", "bob")]).added == 1


def test_a_store_is_written_and_read_over_tls(serve, redis, pki):
    url = f"rediss://:open%2Fsesame@127.0.0.1:{redis.restart_with_tls(pki)}"
    url += f"?cert={pki}/client.pem&key={pki}/client.key&ca={pki}"
    daemon = serve("--store", f"{url}/ca.pem", *PLAIN).wait_ready()
    daemon.add([("ann", "bob"), *(("bob", friend) for friend in range(3000))])
    assert len(daemon.top("ann", index="ra", k=1000).links) == 1000
    wary = serve("--store", f"{url}/other-ca.pem", *PLAIN, start=False)
    assert "unknown authority" in wary.refuses_to_start()


def test_new_edges_are_tested_before_they_are_written_and_drift_is_seen(serve, redis):
    flags = ("--store", redis.url, "--eval-interval", "100ms", "--eval-index", "cn", *PLAIN)
    writer, watcher = serve(*flags), serve(*flags)
    rng = random.Random(4)

    def pair(together):
        u, v = (rng.randrange(20) for _ in range(2))
        return tuple(sorted(f"{group}.{rng.randrange(40)}" for group in (u, u if together else v)))

    seed = {pair(True) for _ in range(5000)}
    writer.ingest(event("ADD", *each, history=True) for each in seed)

    def feed_until(together, condition):
        def fed():
            pairs = [pair(together) for _ in range(100)]
            writer.add(pairs)
            writer.ingest(removal(*each) for each in pairs if each not in seed)
            return condition()

        wait_for(fed)

    def baseline():
        return max((e.results[0].drift_baseline for e in watcher.evaluations()), default=0)

    feed_until(True, baseline)
    assert baseline() > 0.85
    assert watcher.metric("linkcast_auc", index="cn", protocol="temporal") > 0.6
    assert watcher.metric("linkcast_drift") == 0
    feed_until(False, lambda: watcher.metric("linkcast_drift") == 1)
    wait_for(lambda: "drift alarm" in writer.log())
    writer.restart()
    wait_for(lambda: writer.metric("linkcast_drift") == 1, "the alarm after a restart")
