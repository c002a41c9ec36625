"""What the tests of --store's write side compare: answers, and the store's own bytes."""

import re
import struct
from collections import defaultdict

from harness import PATIENCE, events_pb, pb, wait_for

HEAD_ENTRIES = 1024
OUT, IN = 1, 2
# The shortest session that a broker allows.
QUICK_GROUP = ("--kafka", "session.timeout.ms=6000", "--kafka", "heartbeat.interval.ms=200")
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


def share_of(writer):
    """The partitions that it last took on, as in "2 of 4"."""
    return ["", *re.findall(r"writing (\d+ of \d+) partitions", writer.log())][-1]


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


def chunk_of(stored_id, chunks):
    code = 0
    for byte in stored_id:
        code = (code + byte) * 1_000_003 % 2_147_483_647
    span = 1 << (chunks - 1).bit_length()
    return code % span if code % span < chunks else code % span - span // 2


def stored_lists(*clients):
    """{letter: {node: {other: direction}}}, after checking each list against its header."""
    lists, headers = defaultdict(lambda: defaultdict(dict)), {}
    fields = dict(field for client in clients for field in fields_of(client))
    for field, value in fields.items():
        name = field.lstrip(b"0123456789")
        is_head = name == field
        letter, node = name[:1].decode(), name[1:]
        if letter not in "cbdul":
            continue
        entries = value[16 if is_head else 0 :].split(b"\xff")[1:]
        if is_head:
            headers[letter, node] = struct.unpack("<3I", value[:12])
            assert len(entries) == min(headers[letter, node][0], HEAD_ENTRIES)
        else:
            (chunks,) = struct.unpack("<I", fields[name][12:16])
            assert {b"%d" % chunk_of(e[:-1], chunks) + name for e in entries} == {field}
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
