"""What release 0.2.0 stored still opens whole: a state folder in format 2, and a store in format 1.

The reference is a daemon that gets the same events now. write_release() made the files.
"""

import random
import shutil
import signal

from harness import ROOT, addition, removal
from store_checks import answers, event

RELEASE = ROOT / "tests" / "data" / "release-0.2.0"
FLAGS = ("--edges", "either")
DID = "did:plc:abcdefghijklmnopqrstuvwx"
UUID = "123e4567-e89b-12d3-a456-426614174000"
NODES = ["ann", "bob", "cy", "dee", "eve", "zoë", "hub", DID, UUID, "1", "2"]


def first_events():
    rng = random.Random(1)
    for i in range(300):
        yield event("ADD", rng.randrange(40), rng.randrange(40), time_ms=1_700_000_000_000 + i)
    yield from (addition(f"fan{i}", "hub") for i in range(1500))
    yield from (addition(node, "hub") for node in NODES)
    yield event("ADD", "ann", "bob", key="7")
    yield event("ADD", DID, UUID, key=f"{DID}/3kabcdefghijk")
    yield from (addition("ann", "cy"), removal("ann", "cy"))
    yield from (event("BLOCK", "bob", "dee", key="8"), event("HIDE_NODE", "eve"))


def logged_events():
    return [event("DISMISS", "dee", "zoë"), event("ADD", "zoë", "cy", key="row 9")]


def later_events():
    """Each of these needs something that was stored."""
    yield from (event("REMOVE", key=key) for key in ("7", f"{DID}/3kabcdefghijk", "row 9"))
    yield from (event("UNBLOCK", key="8"), event("SHOW_NODE", "eve"), removal("fan0", "hub"))


def write_release(serve, redis, folder):
    """For a new release: call it once from a test, with a new folder."""
    daemon = serve(*FLAGS)
    daemon.ingest(first_events())
    daemon.restart().ingest(logged_events())
    daemon.stop(signal.SIGKILL)
    shutil.copytree(daemon.state, folder / "state", ignore=shutil.ignore_patterns("LOCK"))
    serve("--store", redis.url, *FLAGS).ingest([*first_events(), *logged_events()])
    redis.client.save()
    shutil.copy(redis.folder / "dump.rdb", folder / "store.rdb")


def check_against_a_new_daemon(serve, opened):
    reference = serve("--ephemeral", *FLAGS)
    reference.ingest([*first_events(), *logged_events()])
    assert answers(opened, NODES) == answers(reference, NODES)
    assert opened.ingest(later_events()).removed == reference.ingest(later_events()).removed == 6
    assert answers(opened, NODES) == answers(reference, NODES)
    assert opened.status().problems == []


def test_a_state_folder(serve):
    daemon = serve(*FLAGS, start=False)
    shutil.copytree(RELEASE / "state", daemon.state)
    check_against_a_new_daemon(serve, daemon.start())
    assert "damaged" not in daemon.log()


def test_a_store(serve, redis):
    redis.kill()
    shutil.copy(RELEASE / "store.rdb", redis.folder / "dump.rdb")
    check_against_a_new_daemon(serve, serve("--store", redis.start().url).wait_ready())
