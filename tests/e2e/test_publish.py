"""Published lists, on a real broker and a real Redis, are what the daemon would answer."""

import json
import signal

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition
from harness import addition, events_pb, node_removal, run, run_json, wait_for

from redis import RedisCluster

PREFIX = "linkcast:list:"
COMPACTED = {"cleanup.policy": "compact"}
QUICK = ("--publish-interval", "50ms")


def edges(nodes, count):
    lines = run("generate", "--nodes", nodes, "--edges", count).stdout.splitlines()
    return [tuple(line.split()[:2]) for line in lines]


def without_version(answer):
    return {key: value for key, value in answer.items() if key != "version"}


def answers(daemon, *command):
    listed = run_json(*command, "--all", "--server", daemon.address)
    return {answer["node"]: without_version(answer) for answer in listed}


def in_redis(server):
    keys = server.client.keys(PREFIX + "*")
    stored = zip(keys, server.client.mget(keys) if keys else [], strict=True)
    return {key.removeprefix(PREFIX): without_version(json.loads(v)) for key, v in stored if v}


def links(lists):
    return {link["node"] for each in lists.values() for link in each["links"]}


def wait_problem(daemon, words):
    wait_for(lambda: words in "".join(daemon.status().problems), words)


class Topic:
    """A compacted topic as its consumers see it."""

    def __init__(self, kafka, name, partitions):
        self.consumer = Consumer(kafka.config | {"group.id": name, "enable.auto.commit": False})
        self.consumer.assign([TopicPartition(name, p, OFFSET_BEGINNING) for p in range(partitions)])
        self.lists = {}

    def read(self):
        for message in self.consumer.consume(100_000, timeout=0.05):
            node, value = message.key().decode(), message.value()
            if value is None:
                self.lists.pop(node, None)
            else:
                self.lists[node] = without_version(json.loads(value))
        return self.lists


def test_one_daemon_keeps_recommendations_in_redis(serve, redis):
    redis.client.mset({PREFIX + "long gone": "{}", "not ours": "kept"})
    daemon = serve("--edges", "either", "--publish-redis", redis.url, *QUICK)
    daemon.add([*edges(60, 300), ('a "b"\\', "1"), ("leaving", "2")])
    wait_for(lambda: in_redis(redis) == answers(daemon, "recommend"), "all lists")
    assert redis.client.get("not ours") == "kept"

    # A restart finds the lists as they should be, and writes none again.
    count = len(in_redis(redis))
    daemon.restart()
    wait_for(lambda: daemon.metric("linkcast_published_lists_total") >= count, "a sweep")
    assert daemon.metric("linkcast_published_lists_total", result="written") == 0
    wait_for(lambda: daemon.metric("linkcast_publish_oldest_list_age_seconds") < 1, "a small age")

    # The server comes back empty, and the graph has changed meanwhile.
    redis.kill()
    wait_problem(daemon, "cannot use Redis")
    daemon.ingest([node_removal("leaving"), addition("new", "3")])
    wait_for(lambda: daemon.metric("linkcast_publish_oldest_list_age_seconds") > 1, "a growing age")
    redis.start()
    wait_for(lambda: in_redis(redis) == answers(daemon, "recommend"), "all lists again")
    daemon.wait_status(problems=[])
    assert "sesame" not in daemon.log()
    assert daemon.stop() == 0


@pytest.mark.parametrize("kind", [(), ("--publish-index", "ra")])
def test_exclusions_and_removals_wait_for_no_sweep(serve, redis, tmp_path, kind):
    (tmp_path / "seed").write_text("".join(f"{u} {v}\n" for u, v in edges(60, 300)))
    flags = ("--publish-redis", redis.url, "--publish-interval", "1h", "--publish-k", 5, *kind)
    daemon = serve("--load", tmp_path / "seed", *flags)
    wait_for(lambda: len(in_redis(redis)) == daemon.status().nodes, "all lists")
    blocked, hidden, removed = (link["node"] for link in in_redis(redis)["7"]["links"][:3])
    daemon.ingest(
        [
            events_pb.EdgeEvent(op="BLOCK", source=blocked, target="7"),
            events_pb.EdgeEvent(op="HIDE_NODE", source=hidden),
            node_removal(removed),
            addition("new", "7"),
        ]
    )

    def has_followed():
        lists = in_redis(redis)
        shown = links({"7": lists["7"]})
        gone = not links(lists) & {hidden, removed} and removed not in lists
        return gone and blocked not in shown and len(shown) == 5 and "new" in lists

    wait_for(has_followed, "the lists to follow")


def test_replicas_share_a_topic_and_one_takes_over_from_a_killed_one(consume, kafka):
    follows, output = kafka.create_topic(2), kafka.new_name()
    stream = [f"{u} {v}" for u, v in edges(400, 2400)]
    kafka.produce(follows, stream[:2000])
    flags = ("--publish-topic", output, "--publish-index", "ra", *QUICK)
    flags += ("--kafka", "session.timeout.ms=6000")
    killed, survivor = consume(follows, *flags), consume(follows, *flags)
    wait_problem(survivor, "does not exist")
    topic = Topic(kafka, kafka.create_topic(6, output, COMPACTED), 6)
    wait_for(lambda: all(d.metric("linkcast_publish_share") == 0.5 for d in (killed, survivor)))
    wait_for(lambda: topic.read() == answers(survivor, "top", "--index", "ra"), "all lists")

    killed.kill()
    removals = [json.dumps({"op": "remove_node", "source": str(node)}) for node in range(10, 30)]
    kafka.produce(follows, stream[2000:] + removals, partition=0)
    survivor.wait_status(removed=20)
    expected = answers(survivor, "top", "--index", "ra")
    assert "10" not in expected
    wait_for(lambda: topic.read() == expected, "the survivor to make the lists whole")
    assert survivor.metric("linkcast_publish_share") == 1
    assert survivor.wait_status(problems=[]).stop() == 0
    topic.consumer.close()


def test_replicas_share_redis_by_the_partitions_of_their_source(consume, kafka, redis):
    follows = kafka.create_topic(4)
    kafka.produce(follows, [f"{u} {v}" for u, v in edges(200, 1000)])
    flags = ("--publish-redis", redis.url, "--publish-index", "cn", *QUICK)
    replicas = leaving, staying = consume(follows, *flags), consume(follows, *flags)
    wait_for(lambda: all(each.metric("linkcast_publish_share") == 0.5 for each in replicas))
    wait_for(lambda: in_redis(redis) == answers(staying, "top", "--index", "cn"), "all lists")
    assert leaving.stop(signal.SIGTERM) == 0
    kafka.produce(follows, [f"new {node}" for node in range(20)])
    staying.wait_status(added=1020)
    wait_for(lambda: in_redis(redis) == answers(staying, "top", "--index", "cn"), "new lists")


def test_a_daemon_that_has_not_caught_up_deletes_nothing(consume, kafka, redis):
    follows = kafka.create_topic()
    kafka.produce(follows, ["ann bob"])
    redis.client.set(PREFIX + "ann", "{}")
    daemon = consume(follows, "--publish-redis", redis.url, "--memory-limit", "1").wait_ready()
    wait_problem(daemon, "memory limit")
    assert daemon.metric("linkcast_publish_share") == 0
    assert daemon.stop() == 0
    assert in_redis(redis) == {"ann": {}}


def test_the_dashboard_shows_the_age_of_the_oldest_list(serve, redis, page):
    daemon = serve("--publish-redis", redis.url)
    page.open(daemon.http)
    page.wait_text("#lists .value", "< 1 s")
    redis.kill()
    page.wait_text("#notices", "lists are not being published")
    wait_for(lambda: "<" not in page.texts("#lists .value")[0], "a growing age")


def test_a_server_that_refuses_says_why(serve, redis):
    daemon = serve("--publish-redis", redis.url.replace("open", "shut"))
    wait_problem(daemon, "WRONGPASS")
    assert "sesame" not in daemon.log() + str(daemon.status())
    redis.kill()
    redis.start("--cluster-enabled", "yes", "--cluster-port", str(redis.port + 1))
    daemon.flags[-1] = redis.url
    wait_problem(daemon.restart(), "no member of its cluster serves slot 0")


def test_lists_follow_moving_slots_and_a_failover(serve, cluster):
    def in_cluster():
        stored = {key: cluster.clients[port] for key, port in cluster.keys().items()}
        lists = {}
        for key, client in stored.items():
            with client.pipeline(transaction=False) as both:
                value = both.execute_command("ASKING").get(key).execute()[1]
            if value:
                lists[key.decode().removeprefix(PREFIX)] = without_version(json.loads(value))
        return lists

    def wait_whole():
        wait_for(lambda: in_cluster() == answers(daemon, "top", "--index", "ra"), "all lists")

    with RedisCluster.from_url(cluster.url.split(",")[0]) as client:
        for number in range(20):  # Each shard gets some, which only a scan of it finds.
            client.set(f"{PREFIX}gone{number}", "{}")
    daemon = serve("--publish-redis", cluster.url, "--publish-index", "ra", *QUICK)
    daemon.add(edges(60, 300))
    wait_whole()
    assert len(set(cluster.keys().values())) == 3

    key = f"{PREFIX}7".encode()
    source = cluster.keys()[key]
    target = next(port for port in cluster.primaries() if port != source)
    with cluster.moving_slot(cluster.slot_of(key), source, target):
        daemon.add([("7", "during"), ("during", "the move")])
        wait_whole()
    assert cluster.move_some_slots(10) > 5
    daemon.ingest([node_removal("3"), addition("7", "after")])
    wait_whole()
    assert "cannot use Redis" not in daemon.log()

    cluster.kill(target)
    daemon.ingest([node_removal("4"), addition("7", "failover")])
    cluster.await_failover()
    wait_whole()
    daemon.wait_status(problems=[])


def test_lists_go_over_tls_to_a_server_that_is_who_it_claims(serve, redis, pki):
    port = redis.restart_with_tls(pki)

    def publish(scheme="rediss", host="127.0.0.1", ca="ca", client="client"):
        url = f"{scheme}://:open%2Fsesame@{host}:{port}"
        if scheme == "rediss":
            url += f"?ca={pki / ca}.pem"
            url += f"&cert={pki / client}.pem&key={pki / client}.key" if client else ""
        return serve("--publish-redis", url, *QUICK)

    wait_problem(publish(ca="other-ca"), "unknown authority")
    wait_problem(publish(ca="missing"), "cannot read a PEM certificate")
    wait_problem(publish(host="localhost"), "for another host")
    wait_problem(publish(client=None), "cannot use Redis")
    wait_problem(publish(scheme="redis"), "cannot use Redis")
    assert redis.client.keys() == []

    daemon = publish()
    daemon.add(edges(400, 2000))  # Many TLS records' worth, which a restart reads back.
    wait_for(lambda: in_redis(redis) == answers(daemon, "recommend"), "all lists")
    daemon.restart()
    wait_for(lambda: daemon.metric("linkcast_published_lists_total") >= 400, "a sweep")
    assert daemon.status().problems == []


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--publish-topic lists", "--brokers"),
        ("--publish-index ra", "--publish-topic or --publish-redis"),
        ("--publish-redis localhost:6379", "redis://HOST:PORT"),
        ("--publish-redis redis://127.0.0.1:1 --publish-index best", "--publish-index"),
        ("--publish-redis redis://127.0.0.1:1 --publish-group g", "--publish-group"),
        ("--brokers 127.0.0.1:1 --topic t --publish-topic t", "reads"),
    ],
)
def test_wrong_flags_are_refused(serve, flags, words):
    assert words in serve(*flags.split(), start=False).refuses_to_start(status=2)
