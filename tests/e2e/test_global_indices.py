"""katz, lo and spm on a file and in the daemon, beside NumPy's dense matrices."""

import random

import grpc
import numpy as np
import pytest
from harness import PATIENCE, failure, pb, run, run_json, wait_for

NODES = 40
INVALID = grpc.StatusCode.INVALID_ARGUMENT


def random_edges(seed, count=120):
    rng = random.Random(seed)
    return sorted({tuple(sorted(rng.sample(range(NODES), 2))) for _ in range(count)})


def as_text(edges):
    return "".join(f"{u} {v}\n" for u, v in edges)


def dense_scores(edges, index):
    a = np.zeros((NODES, NODES))
    for u, v in edges:
        a[u, v] = a[v, u] = 1
    largest, identity = np.linalg.eigvalsh(a)[-1], np.eye(NODES)
    given = float(index.partition("=")[2] or 0)
    if index.startswith("katz"):
        return a, np.linalg.inv(identity - (given or 0.3 / largest) * a) - identity
    alpha = given or 1 / largest**2
    return a, alpha * a @ np.linalg.inv(alpha * a @ a + identity) @ a @ a


def check_list(links, edges, index):
    """`links` are (node, score) pairs: the top 5 of node 0."""
    a, scores = dense_scores(edges, index)
    best = sorted((scores[0, v] for v in range(1, NODES) if not a[0, v]), reverse=True)[:5]
    assert [score for _, score in links] == pytest.approx(best, abs=1e-6 * best[0])
    assert [scores[0, int(node)] for node, _ in links] == pytest.approx(best, abs=2e-6 * best[0])


@pytest.mark.parametrize("index", ["katz", "katz:beta=0.1", "lo", "lo:alpha=0.5"])
def test_top_and_score_on_a_file(index):
    edges = random_edges(1)
    where = ["--graph", "-", "--index", index]
    [answer] = run_json("top", 0, "-k", 5, *where, stdin=as_text(edges))
    assert (answer["index"], answer["exact"]) == (index, True)
    check_list([(link["node"], link["score"]) for link in answer["links"]], edges, index)
    [pair] = run_json("score", 3, 7, *where, stdin=as_text(edges))
    assert pair["score"] == pytest.approx(dense_scores(edges, index)[1][3, 7], rel=1e-6)


def test_spm_does_not_depend_on_the_order_of_events():
    edges = random_edges(2)
    lists = [
        run_json("top", 0, "--graph", "-", "--index", "spm", stdin=as_text(order))[0]["links"]
        for order in (edges, edges[::-1])
    ]
    first, second = ({link["node"]: link["score"] for link in links} for links in lists)
    assert len(first) == 10 and first == pytest.approx(second)


def test_eval_shows_cost_beside_quality():
    cliques = [(u, v) for u in range(NODES) for v in range(u) if u // 10 == v // 10]
    command = ["eval", "-", "--runs", 2, "--index"]
    [report] = run_json(*command, "scf-ra,katz,lo,spm", stdin=as_text(cliques))
    assert all(each["auc"] > 0.95 and each["cpu_seconds"] > 0 for each in report["results"])
    assert "cpu seconds" in run(*command, "ra", "--cpu", stdin=as_text(cliques)).stdout
    plain = run(*command, "ra", stdin=as_text(cliques))
    assert "CPU seconds: ra " in plain.stderr and "cpu" not in plain.stdout


def test_a_stream_reports_what_each_ranker_cost():
    stream = "".join(f"{u} {v} {1_700_000_000 + at}\n" for at, (u, v) in enumerate(random_edges(5)))
    command = ["eval", "-", "--split", "stream", "--index"]
    [report] = run_json(*command, "learned,auto,ra,katz", stdin=stream)
    assert [each["cpu_seconds"] > 0 for each in report["results"]] == [True] * 4
    plain = run(*command, "popular,ra", stdin=stream)
    assert "CPU seconds: popular " in plain.stderr and "cpu" not in plain.stdout


def test_refusals_on_a_file():
    star = as_text((0, leaf) for leaf in range(1, 10_001))
    for command in (["top", 1, "--graph", "-"], ["score", 1, 2, "--graph", "-"], ["eval", "-"]):
        error = run(*command, "--index", "spm", stdin=star, status=None)
        assert error.returncode and "5000 nodes" in error.stderr and "3.0 GiB" in error.stderr
        error = run(*command, "--index", "katz:beta=0.02", stdin=star, status=None)
        assert error.returncode and "below 0.01" in error.stderr
    assert "eigenpair" in run("eval", "-", "--split", "stream", "--index", "spm", status=2).stderr


def test_the_daemon_solves_on_the_live_graph(serve):
    daemon = serve("--eval-index", "katz,lo", "--eval-interval", "200ms", "--work-budget", 1000)
    edges = set()
    for seed in (3, 4):
        daemon.add(random_edges(seed))
        edges |= set(random_edges(seed))
        for index in ("katz", "lo"):
            answer = daemon.top(0, k=5, index=index, exact=True)
            assert answer.exact
            check_list([(link.node, link.score) for link in answer.links], edges, index)
            budgeted = daemon.top(0, k=5, index=index)
            assert len(budgeted.links) == 5 and not budgeted.exact

    code, message = failure(daemon.top, 0, index="katz:beta=0.5")
    assert code == INVALID and "must be below" in message
    code, message = failure(daemon.top, "unknown", index="spm")
    assert code == INVALID and "eigenpair" in message
    wait_for(
        lambda: any(r.index == "lo" and r.auc for e in daemon.evaluations() for r in e.results)
    )
    for flag in ("--default-index", "--eval-index", "--auto-index"):
        assert "eigenpair" in serve(flag, "spm", start=False).refuses_to_start(status=2)


def test_a_deadline_ends_a_long_solve(serve):
    """On a long path, a huge alpha takes tens of thousands of products."""
    daemon = serve("--ephemeral", "--threads", 1)
    daemon.add((i, i + 1) for i in range(60_000))
    request = pb.TopKRequest(node="30000", index="lo:alpha=1000000", exact=True)
    for _ in range(3):
        code, _ = failure(daemon.stub.TopK, request, timeout=0.05)
        assert code == grpc.StatusCode.DEADLINE_EXCEEDED
    request.index = "lo:alpha=0.1"
    assert daemon.stub.TopK(request, timeout=PATIENCE).links[0].node in ("29997", "30003")
