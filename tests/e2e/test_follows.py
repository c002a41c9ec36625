"""Direction survives upgrades and kills, and memory levels off while ids pass through.

LINKCAST_SOAK_IDS sets how many ids pass through.
"""

import json
import os
import random
import shutil
import signal

import pytest
from harness import PATIENCE, ROOT, pb, run

RELEASE = ROOT / "tests" / "data" / "release-0.1.0"
SOAK_IDS = int(os.environ.get("LINKCAST_SOAK_IDS", "900000"))
MIB = 1 << 20


def exported(*where, **options):
    lines = run("export", "--follows", "--json", *where, **options).stdout.splitlines()
    return [(follow["source"], follow["target"]) for follow in map(json.loads, lines)]


@pytest.mark.parametrize("mode", ["either", "mutual"])
def test_export_writes_the_follows_of_a_daemon_a_folder_and_a_file(serve, mode):
    rng = random.Random(1)
    daemon = serve("--edges", mode)
    follows = set()
    for how in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        added, removed = ({tuple(rng.sample("abcdefghijkl", 2)) for _ in range(40)} for _ in "+-")
        daemon.add(sorted(added))
        daemon.remove(sorted(removed))
        follows = (follows | added) - removed
        daemon.restart(how)
        assert exported("--server", daemon.address) == sorted(follows)
    assert exported("--graph", daemon.state) == sorted(follows)

    text = run("export", "--follows", "--server", daemon.address).stdout
    assert exported("--graph", "-", "--edges", mode, stdin=text) == sorted(follows)
    edges = run("export", "--graph", "-", "--edges", mode, stdin=text).stdout
    assert edges == run("export", "--server", daemon.address).stdout


def test_an_undirected_graph_has_no_follows_to_export(serve):
    daemon = serve()
    daemon.add([("a", "b")])
    (page,) = daemon.stub.ListEdges(pb.ListEdgesRequest(follows=True), timeout=PATIENCE)
    assert (page.directed, page.total) == (False, 1)
    for where in (["--server", daemon.address], ["--graph", "-"]):
        assert (
            "--edges either" in run("export", "--follows", *where, stdin="a b\n", status=2).stderr
        )


@pytest.mark.parametrize("mode", ["either", "mutual"])
def test_the_follows_of_release_0_1_0_keep_their_direction(serve, mode):
    """These are the follows that make.py sent, less the row and the node that it removed."""
    possible = [(str(u), str(v)) for u in range(1, 15) for v in range(1, 15) if u != v]
    sent = random.Random(1).sample(possible, 120)[1:]
    follows = {follow for follow in sent if "14" not in follow} | {("zoë", "1")}
    daemon = serve("--edges", mode, start=False)
    shutil.copytree(RELEASE / mode, daemon.state)
    assert set(exported("--server", daemon.start().address)) == follows
    assert set(exported("--server", daemon.restart().address)) == follows


def test_memory_levels_off_while_ids_pass_through(serve):
    """Each new node follows the one before it and a lasting one. Later it unfollows both."""
    live = 10_000
    daemon = serve("--ephemeral", "--edges", "either")

    def send(first, end):
        lines = []
        for new in range(first, end):
            lines.append(f"+ user{new} user{new - 1}\n+ user{new} star{new % 100}\n")
            if (old := new - live) >= 0:
                lines.append(f"- user{old} user{old - 1}\n- user{old} star{old % 100}\n")
        run("send", "-", "--server", daemon.address, stdin="".join(lines), timeout=None)
        assert daemon.status().edges == 2 * live
        return daemon.peak_memory()

    step = min(SOAK_IDS // 3, 500_000)
    peaks = [send(first, first + step) for first in range(0, SOAK_IDS, step)]
    print("peak MiB:", *(peak // MIB for peak in peaks))
    # Ids that were never reused would take over 100 bytes each.
    assert peaks[-1] - peaks[0] < 24 * MIB
