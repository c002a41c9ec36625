"""What the tests of --store's write side compare: answers, and the store's own bytes."""

import struct
from collections import defaultdict

from harness import PATIENCE, events_pb, pb, wait_for

BUCKETS = 1024
HEAD_ENTRIES = 1024
OUT, IN = 1, 2
COUNTS = ("added", "removed", "duplicates", "absent", "self_loops", "unknown_keys", "ignored")


def event(op, source="", target="", key="", **fields):
    return events_pb.EdgeEvent(op=op, source=str(source), target=str(target), key=key, **fields)


def follows(daemon):
    parts = daemon.stub.ListEdges(pb.ListEdgesRequest(follows=True), timeout=PATIENCE)
    ends = [(p.directed, (e.source, e.target)) for p in parts for e in p.edges]
    return sorted(pair if directed else tuple(sorted(pair)) for directed, pair in ends)


def answers(daemon, nodes):
    """All that a user can see of the graph among `nodes`."""
    status = daemon.status()
    tops = pb.BatchTopKRequest(requests=[pb.TopKRequest(node=n, index="cn") for n in nodes])
    everyone = pb.NodeList(nodes=nodes)
    asked = [pb.RecommendRequest(node=n, k=len(nodes), candidates=everyone) for n in nodes]
    shown = daemon.stub.BatchRecommend(pb.BatchRecommendRequest(requests=asked), timeout=PATIENCE)
    return {
        "size": (status.nodes, status.edges),
        "follows": follows(daemon),
        "top": {
            top.node: [(link.node, link.score) for link in top.links]
            for top in daemon.stub.BatchTopK(tops, timeout=PATIENCE).responses
        },
        "ruled out": {
            each.node: sorted(set(nodes) - {link.node for link in each.links})
            for each in shown.responses
        },
    }


def wait_problem(daemon, words):
    wait_for(lambda: words in "".join(daemon.status().problems), words)


def fields_of(client):
    """The fields of all buckets of one server, but for those about writers and totals."""
    pipeline = client.pipeline(transaction=False)
    for key in client.keys("linkcast:graph:{*}"):
        pipeline.hgetall(key)
    return [
        (name, value)
        for bucket in pipeline.execute()
        for name, value in bucket.items()
        if name[:1] not in b"#ops"
    ]


def stored_lists(*clients):
    """{letter: {node: {other: direction}}}, after checking each list against its header."""
    lists, headers = defaultdict(lambda: defaultdict(dict)), {}
    for name, value in (field for client in clients for field in fields_of(client)):
        is_head = not name[:1].isdigit()
        name = name.lstrip(b"0123456789")
        letter, node = name[:1].decode(), name[1:]
        if letter not in "cbdul":
            continue
        entries = value[16 if is_head else 0 :].split(b"\xff")[1:]
        if is_head:
            headers[letter, node] = struct.unpack("<3I", value[:12])
            assert len(entries) == min(headers[letter, node][0], HEAD_ENTRIES)
        for entry in entries:
            assert entry[:-1] not in lists[letter][node]
            lists[letter][node][entry[:-1]] = entry[-1] - 0xF8
    for letter, of_nodes in lists.items():
        for node, entries in of_nodes.items():
            counted = (sum(bool(d & bits) for d in entries.values()) for bits in (3, OUT, IN))
            assert headers[letter, node] == tuple(counted)
    return lists


def check_both_ends_agree(*clients):
    lists = stored_lists(*clients)

    def pairs(letter, bit):
        return {(u, v) for u, of in lists[letter].items() for v, d in of.items() if d & bit}

    for truth, copy, bit in (("c", "c", IN), ("b", "b", IN), ("d", "l", OUT), ("u", "l", IN)):
        assert pairs(truth, OUT) == {(u, v) for v, u in pairs(copy, bit)}, truth
    return lists
