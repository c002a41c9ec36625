"""The daemon keeps within its threads and memory, whatever the host has and clients ask."""

import subprocess

import pytest
from grpc import StatusCode
from harness import PATIENCE, failure, pb, run, wait_for

MIB = 1 << 20


@pytest.fixture(scope="module")
def wide_graph(tmp_path_factory):
    """Its many nodes make each thread's scratch space large."""
    path = tmp_path_factory.mktemp("wide") / "graph.txt"
    path.write_text(run("generate", "--nodes", 100_000, "--edges", 400_000).stdout)
    return path


def batch(size):
    return pb.BatchTopKRequest(requests=[{"node": str(n)} for n in range(size)])


def in_container(folder, files):
    """A command prefix under which /sys/fs/cgroup holds just `files`, in a private namespace."""
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    prefix += ['mount --bind "$0" /sys/fs/cgroup && exec "$@"', str(folder)]
    if subprocess.run([*prefix, "grep", "-q", "^0::", "/proc/self/cgroup"]).returncode != 0:
        pytest.skip("needs mount namespaces and version 2 of cgroups")
    return prefix


def test_defaults_follow_the_containers_limits(serve, tmp_path):
    files = {"cpu.max": "50000 100000\n", "memory.max": f"{512 * MIB}\n"}
    prefix = in_container(tmp_path / "cgroup", files)
    fitted = serve("--ephemeral", prefix=prefix)
    assert "--threads 1 --memory-limit 384MiB --row-memory 64MiB" in fitted.log()
    flags = ["--threads", "3", "--memory-limit", "1GiB", "--row-memory", "2MiB"]
    chosen = serve("--ephemeral", *flags, prefix=prefix)
    assert " ".join(flags) in chosen.log() and "above the container's 512MiB" in chosen.log()


def test_threads_bound_the_scratch_space_of_a_batch(serve, wide_graph):
    def scratch(threads):
        daemon = serve("--ephemeral", "--load", wide_graph, "--threads", threads)
        answer = daemon.stub.BatchTopK(batch(2000), timeout=PATIENCE)
        return answer, daemon.metric("linkcast_scratch_bytes")

    (alone, for_one), (shared, for_four) = scratch(1), scratch(4)
    assert alone == shared
    assert for_one < for_four <= 4 * for_one


def test_scratch_space_stays_within_the_memory_limit(serve, wide_graph):
    """Without the limit, 64 threads would take some 300 MiB."""
    flags = ["--threads", 64, "--memory-limit", "80MiB", "--row-memory", 0]
    daemon = serve("--ephemeral", "--load", wide_graph, *flags)
    before = daemon.peak_memory()
    calls = [daemon.stub.BatchTopK.future(batch(200), PATIENCE) for _ in range(20)]
    calls += [daemon.stub.TopK.future(request, PATIENCE) for request in batch(200).requests]
    assert [call.code() for call in calls] == [StatusCode.OK] * len(calls)
    assert daemon.peak_memory() - before < 80 * MIB
    assert daemon.metric("linkcast_scratch_bytes") + daemon.status().graph_bytes < 80 * MIB
    assert daemon.add([("still", "writing")]).added == 1


def test_scratch_space_counts_towards_the_pause(serve, wide_graph):
    daemon = serve("--ephemeral", "--load", wide_graph)
    daemon.flags += ["--memory-limit", str(daemon.status().graph_bytes + MIB)]
    assert daemon.restart().metric("linkcast_ingest_paused") == 0
    assert daemon.top("1").links
    wait_for(lambda: daemon.metric("linkcast_ingest_paused") == 1)


def sized(number, payload):
    """A Protobuf field of bytes, with its length as a varint of four bytes."""
    groups = [len(payload) >> shift & 0x7F for shift in (0, 7, 14, 21)]
    return bytes([number << 3 | 2, *(group | 0x80 for group in groups[:3]), groups[3]]) + payload


def test_an_oversized_request_is_refused_before_it_is_parsed(serve):
    """Parsed, each of these would take 400 MiB or more."""
    daemon = serve("--ephemeral")
    entries, ids = b"\x0a\x00" * 7_500_000, b"\x22\x00" * 7_500_000
    before = daemon.peak_memory()
    for method, request, words in [
        ("BatchTopK", entries, "requests: "),
        ("Watch", entries, "requests: "),
        ("Score", entries, "pairs: "),
        ("Ingest", entries, "events: "),
        ("TopK", ids, "exclude: "),
        ("TopK", sized(5, entries), "candidates: "),
        ("BatchTopK", sized(1, ids[:150_000]) * 100, "in all"),
    ]:
        call = daemon.channel.unary_unary(f"/linkcast.v1.LinkPredictor/{method}")
        code, message = failure(call, request, timeout=PATIENCE)
        assert code == StatusCode.INVALID_ARGUMENT and words in message
    status, body = daemon.get("/v1/events", body=b"[" + b"0," * 7_500_000 + b"0]")
    assert status == 400 and "limit of 100000" in body
    assert daemon.peak_memory() - before < 200 * MIB
