"""The state folder, as an operator meets it."""

import resource
import shutil
import signal

import grpc
from harness import ROOT, addition, events_pb, failure, run, run_json, wait_for

# How a snapshot holds the name of node 57.
IN_THE_GRAPH = b"\x02\x00\x00\x0057"


def path(start, stop):
    return {tuple(sorted((str(node), str(node + 1)))) for node in range(start, stop)}


def snapshots(daemon):
    return sorted(file for file in daemon.state.glob("snapshot-*") if not file.suffix)


def damage(file, at=None):
    """Flips the first byte of `at`, or else the middle one."""
    data = bytearray(file.read_bytes())
    data[data.index(at) if at else len(data) // 2] ^= 0xFF
    file.write_bytes(data)


def test_the_committed_version_1_folder_still_opens(serve):
    """tests/data/README.md says what it holds."""
    daemon = serve("--edges", "mutual", start=False)
    shutil.copytree(ROOT / "tests" / "data" / "state-v1", daemon.state)
    [stats] = run_json("stats", "--graph", daemon.state)
    assert (stats["nodes"], stats["edges"], stats["version"]) == (44, 213, 213)
    assert (stats["duplicates"], stats["self_loops"], stats["rejected"]) == (1, 1, 1)

    daemon.start()
    assert "damaged" not in daemon.log()
    assert {("ada", "bo"), ("bo", "zoë"), ("ada", "logged")} <= daemon.edges()
    assert daemon.evaluations()
    daemon.ingest([events_pb.EdgeEvent(op="REMOVE", key="row-1"), addition("zoë", "ada")])
    assert ("ada", "bo") not in daemon.edges()
    assert ("ada", "zoë") in daemon.edges()


def test_damage_to_the_learned_state_loses_no_edge(serve):
    daemon = serve()
    daemon.add(path(0, 100))
    assert daemon.stop() == 0
    damage(snapshots(daemon)[-1], b"trending")
    assert daemon.start().edges() == path(0, 100)
    assert "Falling back" in daemon.log()
    assert len(daemon.recommend("nobody").links) == 10


def test_a_damaged_snapshot_falls_back_and_two_refuse_to_start(serve):
    daemon = serve()
    daemon.add(path(0, 100))
    daemon.restart().add(path(100, 200))
    assert daemon.stop() == 0
    damage(snapshots(daemon)[-1], IN_THE_GRAPH)
    assert "damaged" in run("stats", "--graph", daemon.state).stderr
    assert daemon.start().edges() == path(0, 200)
    assert "Falling back" in daemon.log()

    assert daemon.stop() == 0
    for file in snapshots(daemon):
        damage(file, IN_THE_GRAPH)
    assert "No whole snapshot" in daemon.refuses_to_start()
    assert "No whole snapshot" in run("stats", "--graph", daemon.state, status=1).stderr


def test_damage_in_the_log_is_reported_and_the_advice_works(serve):
    daemon = serve()
    for start in (0, 100, 200):
        daemon.add(path(start, start + 100))
    daemon.kill()
    [log] = daemon.state.glob("log-*")
    damage(log)
    size = int(daemon.refuses_to_start().split("truncate -s ")[1].split("`")[0])
    log.write_bytes(log.read_bytes()[:size])
    assert daemon.start().edges() == path(0, 100)


def test_a_missing_newest_log_file_is_reported_and_the_advice_works(serve):
    daemon = serve()
    daemon.add(path(0, 10))
    daemon.restart(signal.SIGKILL).add(path(10, 20))
    daemon.kill()
    newest = max(daemon.state.glob("log-*"))
    newest.unlink()
    assert f"{newest.name} is missing" in daemon.refuses_to_start()
    assert "newest-log marker" in run("stats", "--graph", daemon.state, status=1).stderr
    [marker] = daemon.state.glob("newest-log-*")
    marker.unlink()
    assert daemon.start().edges() == path(0, 10)


def test_a_stop_saves_new_evaluations_without_writing_the_graph_again(serve):
    daemon = serve()
    daemon.add(path(0, 100))
    daemon.flags = ["--eval-interval", "50ms"]
    daemon.restart()
    before = snapshots(daemon)
    last_round = wait_for(daemon.evaluations)[-1].round
    assert daemon.stop() == 0
    assert snapshots(daemon) == before
    daemon.flags = []
    assert daemon.start().evaluations()[-1].round >= last_round


def test_a_second_daemon_is_refused_but_readers_are_not(serve):
    daemon = serve()
    daemon.add(path(0, 10))
    assert "in use" in serve("--state", daemon.state, start=False).refuses_to_start()
    assert run_json("stats", "--graph", daemon.state)[0]["edges"] == 10


def test_load_seeds_an_empty_state_only(serve, tmp_path):
    seed = tmp_path / "seed.txt"
    seed.write_text("0 1\n1 2\n")
    daemon = serve("--load", seed)
    seed.write_text("7 8\n")
    assert daemon.restart(signal.SIGKILL).edges() == path(0, 2)
    assert "not loading" in daemon.log()


def test_a_full_disk_keeps_the_last_good_state_and_the_queries(serve):
    daemon = serve("--snapshot-interval", "20ms")
    daemon.add(path(0, 3000))
    wait_for(lambda: snapshots(daemon)[-1].stat().st_size > 30_000)

    def limit_files_to(size):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit_files_to(20_000)
    daemon.add(path(3000, 3001))
    code, message = failure(daemon.add, path(5000, 9000))
    assert code == grpc.StatusCode.UNAVAILABLE
    assert "File too large" in message
    wait_for(lambda: daemon.metric("linkcast_snapshots_total", result="failed"))
    assert daemon.metric("linkcast_disk_trouble") == 1
    assert daemon.metric("linkcast_log_failures_total") == 1
    assert any("snapshot failed" in problem for problem in daemon.status().problems)
    assert daemon.top(0).links
    assert run_json("stats", "--graph", daemon.state)[0]["edges"] == 3001

    limit_files_to(resource.RLIM_INFINITY)
    daemon.add(path(3001, 3002))
    wait_for(lambda: daemon.metric("linkcast_disk_trouble") == 0)
    assert daemon.restart(signal.SIGKILL).edges() == path(0, 3002)


def test_ingest_pauses_at_the_memory_limit_and_queries_go_on(serve):
    daemon = serve("--memory-limit", "8MiB")
    size = 0
    while not daemon.metric("linkcast_ingest_paused"):
        assert size < 300_000
        daemon.add(path(size, size + 10_000))
        size += 10_000
    code, message = failure(daemon.add, [("a", "b")])
    assert code == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert "--memory-limit" in message
    assert "paused" in daemon.status().problems[0]
    assert daemon.top(0).links
    assert daemon.remove([(0, 1)]).removed == 1
    assert daemon.status().edges == size - 1
