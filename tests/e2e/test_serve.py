"""The daemon's life, flags, metrics and background jobs."""

import os
import re
import signal
import socket

import grpc
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc
from harness import PATIENCE, ROOT, failure, free_port, pb, pb_grpc, run, wait_for

SERVING = health_pb2.HealthCheckResponse.SERVING
NOT_SERVING = health_pb2.HealthCheckResponse.NOT_SERVING


@pytest.fixture(scope="module")
def stream():
    """The edges of a generated social graph, oldest first."""
    text = run("generate", "--nodes", 1000, "--edges", 10_000, "--seed", 1).stdout
    return [line.split()[:2] for line in text.splitlines() if not line.startswith("#")]


@pytest.fixture
def graph_file(stream, tmp_path):
    """The first nine tenths of the stream."""
    path = tmp_path / "graph.txt"
    path.write_text("".join(f"{u} {v}\n" for u, v in stream[:9000]))
    return path


def health(channel, service=""):
    request = health_pb2.HealthCheckRequest(service=service)
    return health_pb2_grpc.HealthStub(channel).Check(request, PATIENCE, wait_for_ready=True).status


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_signal_ends_watchers_and_keeps_the_state(serve, how):
    daemon = serve()
    assert health(daemon.channel) == health(daemon.channel, "linkcast.v1.LinkPredictor") == SERVING
    daemon.add([("a", "b")])
    watch = daemon.stub.Watch(pb.WatchRequest(requests=[{"node": "a"}]))
    next(watch)
    daemon.process.send_signal(how)
    assert failure(next, watch) == (StatusCode.UNAVAILABLE, "the daemon is stopping")
    assert daemon.process.wait(PATIENCE) == 0
    assert daemon.process.stdout.read() == b""
    assert daemon.restart().edges() == {("a", "b")}


def test_draining_daemon_is_not_ready_but_answers_until_a_second_interrupt(serve):
    daemon = serve("--drain", "1h")
    daemon.process.send_signal(signal.SIGINT)
    wait_for(lambda: daemon.get("/readyz")[0] == 503)
    assert health(daemon.channel) == NOT_SERVING
    assert daemon.get("/healthz")[0] == 200
    assert daemon.add([("a", "b")]).added == 1 and daemon.top("a").known
    assert daemon.stop(signal.SIGINT) == 1
    assert daemon.start().edges() == {("a", "b")}


def test_loading_daemon_answers_probes_and_stops_at_once(serve, tmp_path):
    os.mkfifo(tmp_path / "endless")
    daemon = serve("--load", tmp_path / "endless", start=False).spawn()
    found = wait_for(lambda: re.search(r"gRPC on (\S+), dashboard at http://(\S+)/", daemon.log()))
    address, daemon.http = found.groups()
    assert [daemon.get(path)[0] for path in ("/healthz", "/readyz")] == [200, 503]
    assert (daemon.metric("linkcast_ready"), daemon.metric("linkcast_edges")) == (0, None)
    with grpc.insecure_channel(address) as channel:
        assert health(channel) == NOT_SERVING
        top = pb_grpc.LinkPredictorStub(channel).TopK
        assert failure(top, pb.TopKRequest(node="a"))[0] == StatusCode.UNAVAILABLE
    assert daemon.stop() == 0


def test_daemon_without_its_broker_announces_itself_but_is_not_ready(serve):
    daemon = serve("--brokers", f"127.0.0.1:{free_port()}", "--topic", "follows")
    assert health(daemon.channel) == NOT_SERVING
    status, body = daemon.get("/readyz")
    assert status == 503 and "broker" in body
    assert not daemon.top("a").known
    assert failure(daemon.add, [("a", "b")])[0] == StatusCode.FAILED_PRECONDITION
    assert daemon.stop() == 0


@pytest.mark.parametrize("flag", ["--listen", "--http"])
def test_busy_port_is_a_clear_failure_that_leaves_no_state(serve, flag):
    first = serve()
    address = first.address if flag == "--listen" else first.http
    second = serve(flag, address, start=False)
    (message,) = second.refuses_to_start().splitlines()
    assert address in message and "in use" in message and flag in message
    assert not second.state.exists()


def test_restart_takes_the_same_ports_at_once(serve):
    daemon = serve()
    daemon.status(), daemon.get("/healthz")
    daemon.flags += ["--listen", daemon.address, "--http", daemon.http]
    assert daemon.restart().get("/healthz") == (200, "ok\n")


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--listen", "50051"], "HOST:PORT"),
        (["--ephemeral", "--state", "here"], "--ephemeral"),
        (["--topic", "follows"], "--brokers"),
        (["--kafka", "a=b"], "--brokers"),
        (["--default-index", "pagerank"], "--default-index"),
        (["--auto-index", "auto"], "--auto-index"),
        (["--eval-index", "ra,pagerank"], "--eval-index"),
        (["--eval-interval", "soon"], "--eval-interval"),
        (["--track", "all", "--row-memory", "0"], "--row-memory"),
        (["--tls-cert", "server.pem"], "--tls-key"),
        (["--tls-client-ca", "ca.pem"], "--tls-cert"),
    ],
)
def test_wrong_usage(serve, flags, named):
    assert named in serve(*flags, start=False).refuses_to_start(status=2)


def test_config_file_gives_way_to_the_command_line(serve, tmp_path):
    (tmp_path / "conf").write_text('default-index = "cn"\nmax-k = 20\nedges = "mutual"\n')
    daemon = serve("--config", tmp_path / "conf", "--default-index", "aa")
    assert (daemon.top("a").index, daemon.status().edge_mode) == ("aa", "mutual")
    assert failure(daemon.top, "a", k=21)[0] == StatusCode.INVALID_ARGUMENT


def test_http_refuses_other_paths_and_methods_and_outlasts_a_silent_client(serve):
    daemon = serve("--ephemeral")
    host, port = daemon.http.split(":")
    with socket.create_connection((host, int(port))):
        assert daemon.get("/nowhere")[0] == 404
        assert daemon.get("/metrics", method="DELETE")[0] == 405
        assert daemon.stop() == 0


def test_calls_are_counted_and_timed(serve):
    daemon = serve("--ephemeral")
    daemon.top("a"), daemon.top("b"), failure(daemon.top, "a", k=0)
    assert daemon.metric("linkcast_requests_total", method="TopK", code="OK") == 2
    assert daemon.metric("linkcast_requests_total", method="TopK", code="INVALID_ARGUMENT") == 1
    assert daemon.metric("linkcast_request_duration_seconds_bucket", method="TopK", le="+Inf") == 2
    assert 0 < daemon.metric("linkcast_request_duration_seconds_sum", method="TopK") < PATIENCE


def test_too_little_data_publishes_no_figure(serve):
    daemon = serve("--ephemeral", "--eval-interval", "20ms")
    evaluations = wait_for(daemon.evaluations)
    assert all(e.shortfall.startswith("not enough data") for e in evaluations)
    assert not any(result.HasField("auc") for e in evaluations for result in e.results)
    assert daemon.metric("linkcast_auc") is None
    assert daemon.metric("linkcast_drift", index="scf-ra") == 0


def test_both_protocols_run_on_the_timer_and_outlive_a_restart(serve, stream, graph_file):
    daemon = serve("--load", graph_file, "--eval-interval", "200ms", "--eval-index", "cn,auto")
    assert 0.7 < wait_for(lambda: daemon.metric("linkcast_auc", index="cn", protocol="random")) < 1
    assert daemon.metric("linkcast_auc", protocol="temporal") is None  # A load is not new edges.
    daemon.add(stream[9000:])
    assert wait_for(lambda: daemon.metric("linkcast_auc", index="cn", protocol="temporal")) > 0.6
    assert daemon.metric("linkcast_recall_at_k", index="auto", protocol="temporal") > 0
    assert daemon.status().edges == 10_000
    assert len(daemon.evaluations(limit=1)) == 1

    manual = (ROOT / "docs" / "monitoring.md").read_text()
    for name in re.findall(r"^# TYPE (\S+)", daemon.get("/metrics")[1], re.MULTILINE):
        assert f"`{name}`" in manual

    before = [evaluation for evaluation in daemon.evaluations() if not evaluation.shortfall]
    daemon.flags = []
    after = daemon.restart().evaluations()
    assert all(evaluation in after for evaluation in before)


def test_auto_is_tuned_in_the_background_and_saved(serve, tmp_path):
    # Two sides, linked only across: no missing edge has a mutual neighbour, and each is at the end
    # of many three-hop paths through the popular nodes.
    graph = tmp_path / "two-sided.txt"
    pairs = [(u, v) for u in range(600) for v in range(60) if (u * 7 + v * v) % (v + 2) < 2]
    graph.write_text("".join(f"user{u} item{v}\n" for u, v in pairs))
    untuned = serve("--ephemeral").status().auto_index
    daemon = serve("--load", graph, "--eval-interval", "1h", "--default-index", "auto")
    watch = daemon.stub.Watch(
        pb.WatchRequest(requests=[{"node": "user1", "index": "auto"}]), timeout=PATIENCE
    )
    tuned = next(answer.index for answer in watch if answer.index != untuned)
    assert daemon.top("user1", index="auto").index == tuned
    daemon.flags = []
    assert daemon.restart().status().auto_index == tuned


def test_tracked_rows_follow_the_graph_by_deltas(serve, stream, graph_file, tmp_path):
    (tmp_path / "nodes").write_text("1\n2\nnot-here-yet\n")
    tracking = serve("--ephemeral", "--load", graph_file, "--track", tmp_path / "nodes")
    plain = serve("--ephemeral", "--load", graph_file, "--row-memory", "0")
    wait_for(lambda: tracking.metric("linkcast_tracked_rows") == 2)
    for daemon in (tracking, plain):
        daemon.add([("1", "not-here-yet")])
        daemon.remove(stream[8999:9000])
    for node in ("1", "2", "not-here-yet"):
        assert tracking.top(node, k=50) == plain.top(node, k=50)
    # A row that the background sweep is building counts once that is done.
    wait_for(lambda: tracking.metric("linkcast_tracked_rows") == 3)
    assert tracking.metric("linkcast_row_updates_total", method="incremental") > 0
    assert plain.metric("linkcast_tracked_rows") == 0


def test_track_all_stays_within_the_row_memory(serve, graph_file):
    daemon = serve("--ephemeral", "--load", graph_file, "--track", "all", "--row-memory", "1MiB")
    wait_for(lambda: "--row-memory" in daemon.log())
    assert all(daemon.top(node).links for node in range(300))
    assert 0 < daemon.metric("linkcast_tracked_row_bytes") <= 1 << 20


def test_track_rests_while_the_default_index_has_no_rows(serve, graph_file):
    flags = ("--load", graph_file, "--track", "all", "--default-index", "auto")
    daemon = serve("--ephemeral", *flags)
    assert daemon.top(1, index="ra").links
    wait_for(lambda: "--track keeps no rows" in daemon.log())
    daemon.add([("1", "new")])
    assert daemon.top(1).links
    assert daemon.metric("linkcast_row_updates_total", method="recompute") == 1
    assert daemon.log().count("--track keeps no rows") == 1
