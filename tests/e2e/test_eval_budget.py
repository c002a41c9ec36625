"""A round of evaluation keeps to --eval-cpu on a graph that is too large for it."""

import os

import pytest
from harness import run, wait_for

EDGES = int(os.environ.get("LINKCAST_BUDGET_EDGES", 2_000_000))
# A small part of what a round would take without a limit, and never more than the default.
BUDGET_MS = min(EDGES // 5_000, 20_000)
NEW_EDGES = 20_000
MEMORY = (2 << 30) + 100 * EDGES


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    """A file to load, and the edges that come after it."""
    text = run("generate", "--nodes", EDGES // 20, "--edges", EDGES).stdout
    old, *new = text.rsplit("\n", NEW_EDGES + 1)
    path = tmp_path_factory.mktemp("budget") / "graph.txt"
    path.write_text(old + "\n")
    return path, [line.split()[:2] for line in new if line]


def test_every_step_of_a_round_counts_against_the_budget(serve, stream):
    path, new_edges = stream
    flags = ["--eval-interval", "500ms", "--eval-cpu", f"{BUDGET_MS}ms"]
    daemon = serve("--load", path, *flags, "--eval-index", "ra,auto", memory_cap=MEMORY)
    wait_for(daemon.evaluations, "a first round")
    daemon.add(new_edges)
    wait_for(lambda: any(r.version == EDGES for r in daemon.evaluations()), "the new edges' round")
    wait_for(lambda: daemon.metric("linkcast_auc", protocol="random"), "a figure")

    seconds = {}
    for record in daemon.evaluations():
        seconds[record.round] = seconds.get(record.round, 0) + record.cpu_seconds
    # These are CPU seconds, so a busy machine does not stretch them.
    assert max(seconds.values()) < 1.2 * BUDGET_MS / 1000


def test_a_budget_that_allows_no_figure_is_reported(serve, stream):
    flags = ["--eval-interval", "100ms", "--eval-cpu", "1ms"]
    daemon = serve("--load", stream[0], *flags, memory_cap=MEMORY)
    record = wait_for(daemon.evaluations, "a first round")[0]
    assert record.shortfall.startswith("not enough time")
    assert not record.results[0].HasField("auc")
    wait_for(lambda: "raise --eval-cpu" in daemon.log(), "the warning")
