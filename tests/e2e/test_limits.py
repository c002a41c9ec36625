"""Limits, load shedding, the work budget, deadlines and cancellation."""

import random
import socket

import pytest
from grpc import StatusCode
from harness import PATIENCE, addition, failure, pb, wait_for


@pytest.fixture(scope="module")
def dense_graph(tmp_path_factory):
    """A graph on which one exact scf-cra-full list is long work."""
    draw = random.Random(1)
    path = tmp_path_factory.mktemp("dense") / "graph.txt"
    pairs = ((u, v) for u in range(1200) for v in range(u) if draw.random() < 0.3)
    path.write_text("".join(f"{u} {v}\n" for u, v in pairs))
    return path


# Minutes of work, unless something stops it.
ENDLESS = pb.BatchTopKRequest(
    requests=[{"node": str(n % 1200), "index": "scf-cra-full", "exact": True} for n in range(9000)]
)


def in_flight(daemon):
    return daemon.metric("linkcast_queries_in_flight")


def test_sizes_of_requests(serve):
    daemon = serve("--ephemeral", "--max-k", "600000", "--max-batch", "3")
    one = {"node": "a"}
    pair = {"source": "a", "target": "b"}
    assert not daemon.top("a", k=600_000).known
    assert len(daemon.stub.BatchTopK(pb.BatchTopKRequest(requests=[one] * 3)).responses) == 3
    assert daemon.add([("a", "b")] * 100_000).added == 1
    for call, request, limit in [
        (daemon.stub.TopK, pb.TopKRequest(node="a", k=600_001), "600000"),
        (daemon.stub.BatchTopK, pb.BatchTopKRequest(requests=[one] * 4), "limit is 3"),
        (
            daemon.stub.BatchTopK,
            pb.BatchTopKRequest(requests=[one | {"k": 600_000}] * 2),
            "limit is 1000000",
        ),
        (daemon.stub.Score, pb.ScoreRequest(pairs=[pair] * 4), "limit is 3"),
        (daemon.stub.Ingest, pb.IngestRequest(events=[pair] * 100_001), "limit is 100000"),
    ]:
        code, message = failure(call, request)
        assert code == StatusCode.INVALID_ARGUMENT and limit in message

    code, message = failure(daemon.ingest, [addition("x" * 1000, "y" * 1000)] * 9000)
    assert code == StatusCode.RESOURCE_EXHAUSTED and str(16 << 20) in message
    assert daemon.edges() == {("a", "b")}


def test_watchers(serve):
    daemon = serve("--ephemeral", "--max-watchers", "3")

    def watch(*nodes):
        request = pb.WatchRequest(requests=[{"node": node} for node in nodes])
        return daemon.stub.Watch(request, timeout=PATIENCE)

    assert failure(next, watch())[0] == StatusCode.INVALID_ARGUMENT
    assert failure(next, watch("a", "a"))[1].startswith("requests[1].node")
    first = watch("a", "b")
    next(first)
    code, message = failure(next, watch("c", "d"))
    assert code == StatusCode.RESOURCE_EXHAUSTED and "--max-watchers" in message
    first.cancel()
    wait_for(lambda: daemon.metric("linkcast_watched_lists") == 0)
    assert next(watch("c", "d", "e")).node == "c"


def test_overload_sheds_calls_and_cancellation_frees_their_places(serve, dense_graph):
    daemon = serve("--ephemeral", "--load", dense_graph, "--max-queries", "2")
    calls = [daemon.stub.BatchTopK.future(ENDLESS)]
    wait_for(lambda: in_flight(daemon) == 1)
    assert daemon.top("1", index="ra").links

    calls.append(daemon.stub.BatchTopK.future(ENDLESS))
    wait_for(lambda: in_flight(daemon) == 2)
    code, message = failure(daemon.top, "1")
    assert code == StatusCode.RESOURCE_EXHAUSTED and "--max-queries" in message
    assert daemon.metric("linkcast_requests_total", method="TopK", code="RESOURCE_EXHAUSTED") == 1
    assert daemon.add([("still", "writing")]).added == 1
    assert daemon.status().ready

    for call in calls:
        call.cancel()
    wait_for(lambda: in_flight(daemon) == 0)
    assert daemon.metric("linkcast_requests_total", method="BatchTopK", code="CANCELLED") == 2
    assert daemon.top("1").links


def test_small_queries_pass_any_number_of_long_ones(serve, dense_graph):
    """The batches would take hours, so a query that waited for them would miss its deadline."""
    daemon = serve("--ephemeral", "--load", dense_graph, "--threads", "2", "--max-queries", "16")
    long = pb.BatchTopKRequest(requests=ENDLESS.requests[:2000])
    calls = [daemon.stub.BatchTopK.future(long) for _ in range(20)]
    wait_for(lambda: sum(call.done() for call in calls) == 8)
    assert {call.code() for call in calls if call.done()} == {StatusCode.RESOURCE_EXHAUSTED}
    for node in range(20):
        assert daemon.top(node, index="ra").links and daemon.top(node, index="scf-ra").links
        assert daemon.get(f"/v1/top?node={node}")[0] == 200
    assert in_flight(daemon) == 12
    assert daemon.get("/api/node?node=1&index=scf-cra-full&exact=true")[0] == 429


def test_an_http_client_that_hangs_up_frees_its_place(serve, dense_graph):
    daemon = serve("--load", dense_graph, "--threads", "1")
    batches = [daemon.stub.BatchTopK.future(ENDLESS) for _ in range(2)]
    wait_for(lambda: in_flight(daemon) == 2)
    host, port = daemon.http.split(":")
    request = b"GET /v1/top?node=1&index=scf-cra-full&exact=true HTTP/1.0\r\n\r\n"
    with socket.create_connection((host, int(port))) as client:
        client.sendall(request)
        wait_for(lambda: in_flight(daemon) == 3)
    wait_for(lambda: daemon.metric("linkcast_requests_total", method="TopK", code="CANCELLED"))
    with socket.create_connection((host, int(port))) as client:
        client.sendall(request)
        wait_for(lambda: in_flight(daemon) == 3)
        assert daemon.stop() == 0
    assert all(call.exception() for call in batches)


def test_deadline_stops_the_work(serve, dense_graph):
    daemon = serve("--ephemeral", "--load", dense_graph)
    assert failure(daemon.stub.BatchTopK, ENDLESS, timeout=1)[0] == StatusCode.DEADLINE_EXCEEDED
    wait_for(lambda: daemon.metric("linkcast_requests_total", method="BatchTopK") == 1)
    assert daemon.metric("linkcast_requests_total", method="BatchTopK", code="OK") == 0
    assert in_flight(daemon) == 0


def test_stopping_does_not_wait_for_a_long_query(serve, dense_graph):
    daemon = serve("--load", dense_graph)
    call = daemon.stub.BatchTopK.future(ENDLESS)
    wait_for(lambda: in_flight(daemon) == 1)
    assert daemon.stop() == 0
    assert call.exception()


@pytest.mark.parametrize("index", ["scf-ra", "scf-cra"])
def test_work_budget_is_reported_and_exact_lifts_it(serve, dense_graph, index):
    tight = serve("--ephemeral", "--load", dense_graph, "--work-budget", "20000")
    ample = serve("--ephemeral", "--load", dense_graph, "--work-budget", "1000000000000")
    sampled = tight.top("1", index=index)
    assert not sampled.exact and len(sampled.links) == 10
    exact = ample.top("1", index=index)
    assert exact.exact
    assert tight.top("1", index=index, exact=True) == exact
    assert (
        next(tight.stub.Watch(pb.WatchRequest(requests=[{"node": "1", "index": index}]))) == exact
    )


def test_memory_limit_pauses_ingest_and_queries_go_on(serve, dense_graph):
    daemon = serve("--ephemeral", "--load", dense_graph)
    size = daemon.status().graph_bytes
    daemon.flags += ["--memory-limit", str(size + (1 << 20))]
    daemon.restart()
    assert daemon.metric("linkcast_ingest_paused") == 0

    def fill():
        for start in range(0, 1_000_000, 10_000):
            daemon.add(("1", f"new{n}") for n in range(start, start + 10_000))

    code, message = failure(fill)
    assert code == StatusCode.RESOURCE_EXHAUSTED and "--memory-limit" in message
    assert daemon.metric("linkcast_ingest_paused") == 1
    assert any("--memory-limit" in problem for problem in daemon.status().problems)
    assert daemon.top("2").links
