"""Answers and published lists from a real store are those of a daemon that holds the graph."""

import json
import random
import signal
import time
import uuid

import grpc
import pytest
from harness import addition, events_pb, failure, node_removal, pb, run_json, wait_for
from test_publish import COMPACTED, QUICK, Topic, edges, in_redis, links, without_version

NO_LEARNING = ("--learning", "off")
HUB_FANS = 1500  # More than a list's head holds.


def event(op, source, target=""):
    return events_pb.EdgeEvent(op=op, source=source, target=target)


def social_events():
    """Follows among 120 nodes, some with ids that the store packs, and a hub; then exclusions."""
    chance = random.Random(1)
    names = [
        chance.choice([str(n), f'é "{n}"', str(uuid.UUID(int=chance.getrandbits(128)))])
        for n in range(120)
    ]
    pairs = [(names[int(u)], names[int(v)]) for u, v in edges(120, 500)]
    pairs += [(v, u) for u, v in pairs[::2]]
    pairs += [(name, "hub") for name in names[:20]] + [("hub", name) for name in names[:10]]
    for fan in range(HUB_FANS):
        pairs += [(f"fan{fan}", "hub"), ("hub", f"fan{fan}")]
    events = [addition(*pair) for pair in pairs]
    for op in ("BLOCK", "DISMISS", "REMOVE"):
        events += [event(op, *chance.sample(names[:40], 2)) for _ in range(80)]
    return names, [*events, event("HIDE_NODE", names[2]), node_removal(names[3])]


@pytest.mark.parametrize("mode", ["either", "mutual"])
def test_answers_equal_those_of_a_daemon_that_holds_the_graph(serve, cluster, mode):
    names, events = social_events()
    memory = serve("--edges", mode, "--auto-index", "ra", *NO_LEARNING)
    writer, reader = (serve("--edges", mode, "--store", cluster.url, *NO_LEARNING) for _ in "12")
    memory.ingest(events)
    writer.ingest(events)

    def ask_both(call, request):
        ours, theirs = (getattr(d.stub, call)(request, timeout=60) for d in (reader, memory))
        return list(ours.ListFields()[0][1]), list(theirs.ListFields()[0][1])

    nodes = [*names[:30], "fan0", "hub", "nobody"]
    for index in ("cn", "ra", "aa", "cf-aa", "scf-ra"):
        some = nodes if "-" not in index else nodes[::8]
        requests = [pb.TopKRequest(node=node, index=index, reasons=True) for node in some]
        requests.append(pb.TopKRequest(node=names[0], index=index, max_degree=9, exclude=["fan0"]))
        for ours, theirs in zip(
            *ask_both("BatchTopK", pb.BatchTopKRequest(requests=requests)), strict=True
        ):
            assert (ours.exact, ours.known, ours.links) == (True, theirs.known, theirs.links)

    pairs = [pb.Pair(source=node, target="fan1") for node in nodes[::4]]
    pairs.append(pb.Pair(source="hub", target="fan1"))
    ours, theirs = ask_both("Score", pb.ScoreRequest(pairs=pairs, indices=["aa", "scf-ra"]))
    assert ours == theirs

    requests = [pb.RecommendRequest(node=node, k=10) for node in nodes]
    for ours, theirs in zip(
        *ask_both("BatchRecommend", pb.BatchRecommendRequest(requests=requests)), strict=True
    ):
        assert (ours.known, len(ours.links)) == (theirs.known, 10)
        # Left open: which of equally popular nodes fill a list, and which followers of one batch
        # are the newest.
        ranked = [
            [link for link in each.links if link.score and link.reason != "follows_you"][:4]
            for each in (ours, theirs)
        ]
        assert ranked[0] == ranked[1]
    assert reader.recommend("nobody").links[0].node == "hub"


def test_limits_are_stated_and_deadlines_hold(serve, redis):
    daemon = serve("--store", redis.url, "--work-budget", 1000, *NO_LEARNING)
    daemon.add((f"fan{fan}", "hub") for fan in range(HUB_FANS))
    assert not daemon.top("fan0", index="ra").exact
    whole = daemon.top("fan0", index="ra", k=2, exact=True)
    assert whole.exact
    assert [link.node for link in whole.links] == ["fan1", "fan2"]
    code, message = failure(daemon.top, "fan0", index="cra")
    assert code == grpc.StatusCode.INVALID_ARGUMENT
    assert "cannot be served from a store" in message
    flags = ("--store", redis.url, "--publish-redis", redis.url, "--publish-index", "cra")
    assert "cannot be served" in serve(*flags, start=False).refuses_to_start(status=None)

    redis.process.send_signal(signal.SIGSTOP)
    try:
        code, _ = failure(daemon.stub.TopK, pb.TopKRequest(node="fan0", index="ra"), timeout=0.2)
        assert code == grpc.StatusCode.DEADLINE_EXCEEDED
        wait_for(lambda: daemon.metric("linkcast_queries_in_flight") == 0, "the query to end")
    finally:
        redis.process.send_signal(signal.SIGCONT)
    assert daemon.top("fan0", index="ra").known


def test_a_daemon_learns_from_what_another_writes(serve, redis):
    writer = serve("--store", redis.url, "--edges", "either", *NO_LEARNING)
    reader = serve("--store", redis.url, "--edges", "either")
    assert reader.recommend("newcomer").ranker == "ra"
    # Everyone follows whoever is in fashion, which no index can know.
    chance = random.Random(2)
    stars = chance.sample(range(300), 8)
    start = int(time.time() * 1000)
    writer.ingest(
        events_pb.EdgeEvent(
            source=str(chance.randrange(300)), target=str(stars[i // 50]), time_ms=start + i
        )
        for i in range(400)
    )
    wait_for(lambda: reader.recommend("newcomer").ranker == "learned", "the learned ranker")
    reader.wait_status(learning_backlog=0)
    first = reader.recommend("newcomer").links[0]
    assert (first.node, first.reason) == (str(stars[-1]), "trending")


@pytest.mark.parametrize("kind", [(), ("--publish-index", "ra")])
def test_published_lists_follow_exclusions_without_a_sweep(serve, cluster, redis, kind):
    writer = serve("--store", cluster.url, *NO_LEARNING)
    writer.add(edges(60, 300))
    redis.client.set("linkcast:list:long gone", "{}")
    flags = ("--publish-redis", redis.url, "--publish-interval", "1h", "--publish-k", 5, *kind)
    publisher = serve("--store", cluster.url, *flags, *NO_LEARNING)
    wait_for(lambda: set(in_redis(redis)) == set(map(str, range(60))), "all lists")

    def settled():
        return publisher.metric("linkcast_published_lists_total", result="deleted") == 1

    wait_for(settled, "the sweep to end")
    publisher.restart()
    wait_for(lambda: publisher.metric("linkcast_published_lists_total") >= 60, "a sweep")
    assert publisher.metric("linkcast_published_lists_total", result="written") == 0

    blocked, hidden, removed = (link["node"] for link in in_redis(redis)["7"]["links"][:3])
    changes = [event("BLOCK", blocked, "7"), event("HIDE_NODE", hidden), node_removal(removed)]
    writer.ingest([*changes, addition("new", "7")])

    def has_followed():
        lists = in_redis(redis)
        shown = links({"7": lists["7"]})
        gone = f'"{removed}"' not in json.dumps(lists) and hidden not in links(lists)
        return gone and blocked not in shown and len(shown) == 5 and "new" in lists

    wait_for(has_followed, "the lists to follow")


def test_publishers_share_a_topic_and_one_takes_over_from_a_killed_one(serve, cluster, kafka):
    output = kafka.create_topic(6, kafka.new_name(), COMPACTED)
    flags = ("--store", cluster.url, "--brokers", kafka.address, "--publish-topic", output, *QUICK)
    flags += ("--publish-index", "ra", "--kafka", "session.timeout.ms=6000", *NO_LEARNING)
    killed, survivor = serve(*flags), serve(*flags)
    memory = serve(*NO_LEARNING)
    topic = Topic(kafka, output, 6)

    def send_and_wait(events):
        memory.ingest(events)
        survivor.ingest(events)
        answers = run_json("top", "--all", "--index", "ra", "--server", memory.address)
        expected = {answer["node"]: without_version(answer) for answer in answers}
        wait_for(lambda: topic.read() == expected, "the lists of a daemon that holds the graph")

    wait_for(lambda: all(d.metric("linkcast_publish_share") == 0.5 for d in (killed, survivor)))
    stream = [addition(*pair) for pair in edges(200, 1000)]
    send_and_wait(stream[:800])
    assert all(d.metric("linkcast_published_lists_total") > 50 for d in (killed, survivor))
    killed.kill()
    send_and_wait(stream[800:] + [node_removal(node) for node in range(10, 30)])
    assert survivor.stop() == 0
    topic.consumer.close()
