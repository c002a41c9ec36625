"""What dies or moves during ingest, with a real broker and cluster, changes no answer."""

import json
import os
import random
import signal
import threading

from harness import PATIENCE, wait_for
from redis_server import PASSWORD
from store_checks import QUICK_GROUP, answers, check_both_ends_agree, event, share_of

PARTITIONS = 4
FLAGS = ("--edges", "either", "--learning", "off")
LISTS = ("--publish-index", "cn", "--publish-interval", "200ms")


class Stream:
    """Random events whose outcome does not depend on the order between partitions."""

    def __init__(self, kafka, topic):
        self.producer = kafka.producer(partitioner="murmur2")
        self.topic = topic
        self.rng = random.Random(1)
        self.nodes = [f"n{i}" for i in range(80)]
        self.gone = []
        self.sent = 0

    def send(self, key, message, partition=-1):
        self.producer.produce(self.topic, message.SerializeToString(), key, partition)
        self.sent += 1

    def step(self):
        rng = self.rng
        u, v = rng.sample(self.nodes, 2)
        op = rng.choices(["ADD", "REMOVE", "BLOCK", "UNBLOCK", "GO"], [50, 50, 1, 3, 0.3])[0]
        if op == "GO":
            for p in range(PARTITIONS):
                self.send(u, event("REMOVE_NODE", u, key=f"{p}/{PARTITIONS}"), p)
            self.gone.append(u)
            self.nodes[self.nodes.index(u)] = f"m{len(self.gone)}"
        elif int(u[1:]) % 2:
            self.send(f"{u}\t{v}", event(op, u, v))
        else:  # A pair's two keys are often in different partitions.
            key = f"{u}>{v}#{rng.randrange(2)}"
            self.send(key, event(op, *((u, v) if op in ("ADD", "BLOCK") else ()), key=key))

    def run(self, stop):
        while not stop.wait(0.01):
            for _ in range(10):
                self.step()
        assert self.producer.flush(PATIENCE) == 0


def published(*clients):
    values = [client.get(key) for client in clients for key in client.keys("linkcast:list:*")]
    lists = map(json.loads, filter(None, values))
    return {each["node"]: [(e["node"], e["score"]) for e in each["links"]] for each in lists}


def lose_writes_and_primary(cluster, meanwhile):
    """A primary acknowledges writes that its replica never gets, and then dies."""
    primary = cluster.primaries()[0]
    replica = cluster.clients[primary].info("replication")["slave0"]["port"]
    cluster.ask(replica, "CONFIG", "SET", "masterauth", "wrong")
    cluster.ask(primary, "CLIENT", "KILL", "TYPE", "replica")
    try:
        meanwhile()
        offsets = [cluster.clients[p].info()["master_repl_offset"] for p in (replica, primary)]
        assert offsets[0] < offsets[1]
        cluster.kill(primary)
        cluster.await_failover()
    finally:
        cluster.ask(replica, "CONFIG", "SET", "masterauth", PASSWORD)


def test_answers_equal_one_daemons_after_every_kind_of_failure(
    consume, serve, kafka, cluster, redis
):
    topic = kafka.create_topic(PARTITIONS)
    store = ("--store", cluster.url, *FLAGS, *QUICK_GROUP, "--kafka", f"group.id={topic}")
    doomed, survivor = (
        consume(topic, *store, *LISTS, "--publish-redis", cluster.url) for _ in "12"
    )
    stalled = consume(topic, *store)
    reader = serve("--store", cluster.url, "--learning", "off")
    wait_for(lambda: share_of(stalled) in ("1 of 4", "2 of 4"), "the third writer's share")
    wait_for(lambda: doomed.metric("linkcast_publish_share") == 0.5, "two publishers")

    stream, stop = Stream(kafka, topic), threading.Event()
    sender = threading.Thread(target=stream.run, args=(stop,))

    def await_changes(count=300):
        version = reader.status().version
        wait_for(lambda: reader.status().version > version + count, "more changes")

    def await_removals():
        gone = len(stream.gone)
        wait_for(lambda: len(stream.gone) > gone, "a node's removal")
        await_changes()

    sender.start()
    try:
        await_changes()
        # One dies, as a writer and as a publisher. The other only seems to, and comes back later.
        doomed.kill()
        os.kill(stalled.process.pid, signal.SIGSTOP)
        assert cluster.move_some_slots(40) > 0
        lose_writes_and_primary(cluster, await_removals)
        wait_for(lambda: share_of(survivor) == "4 of 4", "all")
        await_removals()
        os.kill(stalled.process.pid, signal.SIGCONT)
        await_changes()
    finally:
        stop.set()
        sender.join()

    nodes = stream.nodes + stream.gone
    memory = consume(
        topic, "--ephemeral", *FLAGS, *LISTS, "--publish-redis", redis.url
    ).wait_ready()
    expected = answers(memory, nodes)
    wait_for(lambda: sum(kafka.committed(topic, topic, PARTITIONS)) == stream.sent, "the offsets")
    wait_for(lambda: share_of(stalled) == share_of(survivor) == "2 of 4", "its return")
    stalled.wait_status(kafka_lag=0, problems=[])
    assert answers(reader, nodes) == expected
    primaries = [cluster.clients[port] for port in cluster.primaries()]
    check_both_ends_agree(*primaries)
    wait_for(lambda: len(redis.client.keys()) == expected["size"][0], "the lists from memory")
    wait_for(lambda: published(*primaries) == published(redis.client), "the same lists")
