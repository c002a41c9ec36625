"""The gRPC API, call by call."""

import itertools
import random
import re
import threading

import grpc
import pytest
from dense_reference import INDICES, DenseReference
from google.protobuf import descriptor_pool
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc
from harness import PATIENCE, ROOT, Daemon, addition, events_pb, failure, node_removal, pb, wait_for

# Ann's candidates: dan through bob and cat, eve through cat alone, fay at three hops.
FRIENDS = [
    ("ann", "bob"),
    ("ann", "cat"),
    ("bob", "dan"),
    ("cat", "dan"),
    ("cat", "eve"),
    ("dan", "fay"),
]


def names(answer):
    return [link.node for link in answer.links]


def random_pairs(seed, nodes, count):
    draw = random.Random(seed)
    return [(str(draw.randrange(nodes)), str(draw.randrange(nodes))) for _ in range(count)]


@pytest.fixture(scope="module")
def friends(tmp_path_factory):
    daemon = Daemon(tmp_path_factory.mktemp("friends"), "--ephemeral")
    try:
        daemon.start().add(FRIENDS)
        yield daemon
    finally:
        daemon.kill()


def test_top_k_names_its_index_and_version(friends):
    answer = friends.top("ann", index="ra")
    assert (answer.node, answer.index, answer.version) == ("ann", "ra", 6)
    assert answer.exact and answer.known
    assert [(link.node, link.score) for link in answer.links] == [
        ("dan", pytest.approx(1 / 2 + 1 / 3)),
        ("eve", pytest.approx(1 / 3)),
    ]
    assert friends.top("ann").index == "scf-ra"


def test_unknown_node_is_no_error(friends):
    assert friends.top("zed") == pb.TopKResponse(node="zed", index="scf-ra", version=6, exact=True)


def test_reasons_come_on_request(friends):
    links = {link.node: link for link in friends.top("ann", reasons=True).links}
    assert (links["dan"].mutual_count, links["dan"].mutual) == (2, ["bob", "cat"])
    assert (links["fay"].mutual_count, links["fay"].path) == (0, ["bob", "dan"])
    assert not any(link.mutual or link.path for link in friends.top("ann").links)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"k": 1}, ["dan"]),
        ({"k": 1, "exclude": ["dan", "zed"]}, ["eve"]),
        ({"candidates": {"nodes": ["eve", "eve", "bob", "ann", "zed", "fay"]}}, ["eve"]),
        ({"candidates": {"nodes": []}}, []),
        ({"candidates": {"nodes": ["dan", "eve"]}, "exclude": ["dan"]}, ["eve"]),
        ({"min_score": 2}, ["dan"]),
        ({"k": 1, "max_degree": 2}, ["eve"]),
    ],
)
def test_filters_apply_before_the_cut(friends, fields, expected):
    assert names(friends.top("ann", index="cn", **fields)) == expected


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"k": 0}, "k"),
        ({"k": 10_001}, "k"),
        ({"index": "pagerank"}, "index"),
        ({"node": ""}, "node"),
        ({"node": "x" * 1025}, "node"),
        ({"min_score": float("nan")}, "min_score"),
        ({"min_score": -1}, "min_score"),
        ({"max_degree": 0}, "max_degree"),
        ({"exclude": ["x"] * 100_001}, "exclude"),
        ({"candidates": {"nodes": ["x"] * 100_001}}, "candidates"),
    ],
)
def test_bad_request_names_the_field(friends, fields, named):
    bad = pb.TopKRequest(**{"node": "ann"} | fields)
    both = [pb.TopKRequest(node="bob"), bad]
    for prefix, (code, message) in [
        ("", failure(friends.stub.TopK, bad)),
        ("requests[1].", failure(friends.stub.BatchTopK, pb.BatchTopKRequest(requests=both))),
        ("requests[1].", failure(next, friends.stub.Watch(pb.WatchRequest(requests=both)))),
    ]:
        assert code == StatusCode.INVALID_ARGUMENT
        assert message.startswith(f"{prefix}{named}: ")


def test_score_gives_several_indices_pair_by_pair(friends):
    pairs = [{"source": "ann", "target": target} for target in ("dan", "bob", "zed")]
    answer = friends.stub.Score(pb.ScoreRequest(pairs=pairs, indices=["cn", "ra"]))
    assert answer.version == 6
    assert [(s.target, s.index, s.score, s.linked, s.known) for s in answer.scores] == [
        ("dan", "cn", 2, False, True),
        ("dan", "ra", pytest.approx(5 / 6), False, True),
        ("bob", "cn", 0, True, True),
        ("bob", "ra", 0, True, True),
        ("zed", "cn", 0, False, False),
        ("zed", "ra", 0, False, False),
    ]
    (default,) = friends.stub.Score(pb.ScoreRequest(pairs=pairs[:1])).scores
    assert (default.index, default.score) == ("scf-ra", friends.top("ann").links[0].score)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"pairs": []}, "pairs"),
        ({"pairs": [{"source": "ann"}]}, "pairs[0].target"),
        ({"pairs": [{"source": "ann", "target": "ann"}]}, "pairs[0].target"),
        ({"indices": ["ra", "pagerank"]}, "indices[1]"),
        ({"indices": ["ra"] * 33}, "indices"),
    ],
)
def test_bad_score_request_names_the_field(friends, fields, named):
    request = pb.ScoreRequest(**{"pairs": [{"source": "ann", "target": "dan"}]} | fields)
    code, message = failure(friends.stub.Score, request)
    assert (code, message.split(": ")[0]) == (StatusCode.INVALID_ARGUMENT, named)


def test_reflection_lists_the_services(friends):
    stub = reflection_pb2_grpc.ServerReflectionStub(friends.channel)
    questions = [
        reflection_pb2.ServerReflectionRequest(list_services=""),
        reflection_pb2.ServerReflectionRequest(file_containing_symbol="linkcast.v1.LinkPredictor"),
    ]
    listed, described = stub.ServerReflectionInfo(iter(questions))
    assert "linkcast.v1.LinkPredictor" in [s.name for s in listed.list_services_response.service]
    assert len(described.file_descriptor_response.file_descriptor_proto) == 2


def test_reflection_alone_is_enough_to_call_the_health_service(friends):
    """This is what grpcurl does."""
    stub = reflection_pb2_grpc.ServerReflectionStub(friends.channel)
    question = reflection_pb2.ServerReflectionRequest(
        file_containing_symbol="grpc.health.v1.Health"
    )
    [described] = stub.ServerReflectionInfo(iter([question]))
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(*described.file_descriptor_response.file_descriptor_proto)
    method = pool.FindMethodByName("grpc.health.v1.Health.Check")
    request = GetMessageClass(method.input_type)(service="linkcast.v1.LinkPredictor")
    answer = friends.channel.unary_unary("/grpc.health.v1.Health/Check")(
        request.SerializeToString()
    )
    assert str(GetMessageClass(method.output_type).FromString(answer)) == "status: SERVING\n"


def test_batches_match_the_dense_reference(serve):
    pairs = random_pairs(seed=1, nodes=60, count=300)
    daemon = serve("--ephemeral")
    daemon.add(pairs)
    reference = DenseReference(pairs)
    matrices = {index: reference.scores(index) for index in INDICES}
    asked = [(node, index) for index in INDICES for node in reference.names]
    request = pb.BatchTopKRequest(requests=[{"node": n, "index": i, "k": 7} for n, i in asked])
    answers = daemon.stub.BatchTopK(request).responses
    assert [(answer.node, answer.index) for answer in answers] == asked
    for answer in answers:
        reference.check(answer, matrices[answer.index], k=7)

    others = [{"source": "0", "target": node} for node in reference.names[1:]]
    scores = daemon.stub.Score(pb.ScoreRequest(pairs=others, indices=INDICES)).scores
    assert len(scores) == len(others) * len(INDICES)
    for scored in scores:
        at = reference.number[scored.source], reference.number[scored.target]
        assert scored.linked == bool(reference.a[at])
        assert scored.linked or scored.score == pytest.approx(matrices[scored.index][at])


def test_batch_sees_one_version_during_ingest(serve):
    daemon = serve("--ephemeral")
    daemon.add([("ann", "hub"), ("hub", "bob")])
    done = threading.Event()

    def grow():
        leaves = 0
        while not done.is_set():
            daemon.add([("hub", f"leaf{(leaves := leaves + 1)}")])

    writer = threading.Thread(target=grow)
    writer.start()
    try:
        request = pb.BatchTopKRequest(requests=[{"node": "ann", "index": "ra", "k": 1}] * 200)
        versions = set()
        while len(versions) < 20:
            assert writer.is_alive()
            batch = daemon.stub.BatchTopK(request)
            versions.add(batch.version)
            # Every change adds a neighbour to the hub, so its degree is the version.
            seen = {(a.version, round(1 / a.links[0].score)) for a in batch.responses}
            assert seen == {(batch.version, batch.version)}
    finally:
        done.set()
        writer.join()


def test_ingest_skips_a_malformed_event_and_applies_its_neighbours(serve):
    daemon = serve()
    unknown_op = events_pb.EdgeEvent(op=9, source="a", target="b")
    pairs = [("a", "b"), ("a", ""), ("b", "a"), ("c", "c"), ("x" * 1025, "a"), ("x" * 1024, "b")]
    result = daemon.ingest([*(addition(*pair) for pair in pairs), unknown_op])
    assert (result.added, result.duplicates, result.self_loops, result.rejected) == (2, 1, 1, 3)
    assert [rejection.position for rejection in result.rejections] == [1, 4, 6]
    assert daemon.edges() == {("a", "b"), ("b", "x" * 1024)}
    status = daemon.status()
    assert (status.nodes, status.edges, status.version, status.rejected) == (3, 2, 2, 3)
    assert daemon.metric("linkcast_events_total", result="rejected") == 3
    assert "rejected event 4 " in daemon.log()

    for _ in range(30):
        assert len(daemon.add([("", "")] * 20).rejections) == 10
    assert daemon.log().count("rejected event") < 100


def test_list_edges_spans_messages(serve):
    daemon = serve("--ephemeral")
    assert list(daemon.stub.ListEdges(pb.ListEdgesRequest())) == [pb.ListEdgesResponse()]
    pairs = {("hub", f"leaf-{n:020}") for n in range(20_000)} | {("a", "b")}
    daemon.add([("gone", "too"), *pairs])
    daemon.remove([("gone", "too")])
    parts = list(daemon.stub.ListEdges(pb.ListEdgesRequest()))
    assert len(parts) > 1
    assert sum(len(part.edges) for part in parts) == parts[0].total == len(pairs)
    assert daemon.edges() == pairs


def test_watch_follows_a_node_from_before_its_birth_to_its_removal(serve):
    daemon = serve("--ephemeral")
    request = pb.WatchRequest(requests=[{"node": "ann", "index": "ra", "reasons": True}])
    stream = daemon.stub.Watch(request, timeout=PATIENCE)
    assert not next(stream).known
    daemon.add(FRIENDS)
    assert next(stream) == daemon.top("ann", index="ra", reasons=True)
    daemon.add([("far", "away")])
    daemon.remove([("cat", "eve")])
    assert next(stream) == daemon.top("ann", index="ra", reasons=True)
    daemon.ingest([node_removal("ann")])
    assert not next(stream).known
    assert daemon.metric("linkcast_watched_lists") == 1
    stream.cancel()
    wait_for(lambda: daemon.metric("linkcast_watched_lists") == 0)


def test_watcher_that_does_not_read_holds_nothing_up_and_ends_on_the_latest_state(serve):
    daemon = serve("--ephemeral")
    daemon.add([("ann", "hub"), *(("hub", f"{n:01000}") for n in range(1000))])
    big = pb.WatchRequest(requests=[{"node": "ann", "index": "ra", "k": 1000}])
    small = pb.WatchRequest(requests=[{"node": "ann", "index": "ra", "k": 1}])
    stalled, prompt = (daemon.stub.Watch(request, timeout=PATIENCE) for request in (big, small))
    next(stalled), next(prompt)
    changes = 60  # Each is a megabyte for the stalled one: far more than the transport buffers.
    for n in range(changes):
        version = daemon.add([("hub", f"leaf{n}")]).version
        assert next(prompt).version == version

    latest = daemon.top("ann", index="ra", k=1000)
    assert next(n for n, message in enumerate(stalled, 1) if message == latest) < changes

    for n in range(changes):
        daemon.remove([("hub", f"leaf{n}")])
        next(prompt)
    assert daemon.stop() == 0


def test_auto_is_named_in_every_answer_and_can_be_pinned(serve):
    daemon = serve("--default-index", "auto", "--auto-index", "cf-aa", "--eval-interval", "50ms")
    daemon.add(random_pairs(seed=2, nodes=200, count=2000))
    wait_for(lambda: daemon.metric("linkcast_auc", index="auto", protocol="random"))
    assert daemon.top("1") == daemon.top("1", index="auto") == daemon.top("1", index="cf-aa")
    pair = pb.ScoreRequest(pairs=[{"source": "1", "target": "2"}], indices=["auto"])
    assert daemon.stub.Score(pair).scores[0].index == "cf-aa"
    assert next(daemon.stub.Watch(pb.WatchRequest(requests=[{"node": "1"}]))).index == "cf-aa"
    assert (daemon.status().default_index, daemon.status().auto_index) == ("auto", "cf-aa")


def test_examples_of_the_manual_print_what_it_says(serve, capsys):
    page = (ROOT / "docs" / "api.md").read_text()
    page = page.replace("127.0.0.1:50051", serve("--ephemeral").address)
    examples = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python")
    session = {}
    for code, output in examples:
        exec(code, session)
        assert capsys.readouterr().out == output


def test_watchers_come_and_go_during_ingest_and_shutdown(serve):
    daemon = serve("--ephemeral")
    request = pb.WatchRequest(requests=[{"node": str(n), "reasons": True} for n in range(8)])
    ends = []

    def until_the_daemon_stops(step):
        try:
            for turn in itertools.count():
                step(turn)
        except grpc.RpcError as error:
            ends.append(error.code())

    def watch(turn):
        stream = daemon.stub.Watch(request, timeout=PATIENCE)
        for _ in range(turn % 12):
            next(stream)
        stream.cancel()

    def change(turn):
        daemon.add(random_pairs(turn, nodes=40, count=5))
        daemon.remove(random_pairs(turn - 20, nodes=40, count=5))

    steps = [change, watch, watch, watch]
    threads = [threading.Thread(target=until_the_daemon_stops, args=[step]) for step in steps]
    for thread in threads:
        thread.start()
    wait_for(lambda: ends or daemon.metric("linkcast_requests_total", method="Watch") > 500)
    assert not ends
    daemon.process.terminate()
    for thread in threads:
        thread.join()
    assert daemon.process.wait(PATIENCE) == 0
    assert set(ends) <= {StatusCode.UNAVAILABLE, StatusCode.CANCELLED}


def test_an_id_that_is_not_utf8_costs_only_its_event(serve):
    daemon = serve("--ephemeral")
    events = [addition("a", "b"), addition("a", "??"), events_pb.EdgeEvent(), addition("b", "c")]
    request = pb.IngestRequest(events=events).SerializeToString().replace(b"??", b"\xff\xfe")
    ingest = daemon.channel.unary_unary("/linkcast.v1.LinkPredictor/Ingest")
    answer = pb.IngestResponse.FromString(ingest(request, timeout=PATIENCE))
    assert (answer.added, answer.rejected, daemon.status().rejected) == (2, 2, 2)
    assert [rejection.position for rejection in answer.rejections] == [1, 2]
    assert "UTF-8" in answer.rejections[0].reason
    assert daemon.edges() == {("a", "b"), ("b", "c")}


@pytest.mark.parametrize("method", pb.DESCRIPTOR.services_by_name["LinkPredictor"].methods_by_name)
def test_a_request_that_cannot_be_parsed_is_invalid(friends, method):
    call = friends.channel.unary_stream(f"/linkcast.v1.LinkPredictor/{method}")
    code, message = failure(lambda: list(call(b"\x0a\x05cut", timeout=PATIENCE)))
    assert code == StatusCode.INVALID_ARGUMENT
    assert f"linkcast.v1.{method}Request" in message
    assert friends.metric("linkcast_requests_total", method=method, code="INVALID_ARGUMENT") > 0
    assert friends.metric("linkcast_queries_in_flight") == 0
