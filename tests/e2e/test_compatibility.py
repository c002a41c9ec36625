"""What release 0.1.0 stored still opens, and what it offered is still there."""

import json
import shutil
import signal

import pytest
from harness import ROOT, run_json
from public_names import public_names
from stored_states import create_topics, ingest, kafka_flags, observe, produce

RELEASE = ROOT / "tests" / "data" / "release-0.1.0"


@pytest.fixture
def stored(serve, request):
    """stored(name) gives a daemon on a copy of that state, and what the release said of it."""

    def start(name, *flags):
        facts = json.loads((RELEASE / f"{name}.json").read_text())
        if topics := facts.get("topics"):
            kafka = request.getfixturevalue("kafka")
            create_topics(kafka, topics)
            produce(kafka, facts["messages"])
            flags = (*flags, *kafka_flags(kafka, topics))
        daemon = serve(*facts["flags"], *flags, start=False)
        shutil.copytree(RELEASE / name, daemon.state)
        return daemon.start().wait_ready(), facts

    return start


def within(now, then):
    """`now` without the fields that have been added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: within(now.get(key), value) for key, value in then.items()}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [within(*pair) for pair in zip(now, then, strict=True)]
    return now


def assert_shows(daemon, shown):
    assert within(observe(daemon), shown) == shown
    assert not daemon.status().problems
    assert "damaged" not in daemon.log() and "afresh" not in daemon.log()


def save_in_the_new_format(daemon):
    """Restarts it from one snapshot of this release, with no other file."""
    assert daemon.stop() == 0
    newest = max(daemon.state.glob("snapshot-*"))
    assert newest.read_bytes()[8] > 1
    for file in set(daemon.state.iterdir()) - {newest}:
        file.unlink()
    daemon.start().wait_ready()


@pytest.mark.parametrize("saved_first", [False, True])
@pytest.mark.parametrize("name", ["undirected", "either", "mutual", "evaluated"])
def test_an_ingested_state_opens_whole_and_goes_on(stored, name, saved_first):
    daemon, facts = stored(name)
    shown = facts["shown"]
    assert_shows(daemon, shown)
    assert run_json("stats", "--graph", daemon.state)[0]["edges"] == len(shown["edges"])
    if saved_first:
        ingest(daemon, [{"op": "REMOVE", "source": "no", "target": "edge"}])
        shown["status"]["absent"] += 1
        save_in_the_new_format(daemon)
        assert_shows(daemon, shown)
    ingest(daemon, facts["later_events"])
    assert observe(daemon)["edges"] == facts["later_edges"]
    assert observe(daemon.restart(signal.SIGKILL))["edges"] == facts["later_edges"]


@pytest.mark.parametrize("name", ["debezium", "jetstream"])
def test_a_consumed_state_resumes_and_its_keys_still_match(stored, kafka, name):
    """Half of the deletes meet the state as it was stored, and half after it was saved anew."""
    daemon, facts = stored(name)
    assert_shows(daemon, facts["shown"])
    later, already = facts["later_messages"], len(facts["messages"])
    half = len(later) // 2
    produce(kafka, later[:half], already)
    before = observe(daemon.restart().wait_ready())
    assert before["status"]["removed"] > 0
    save_in_the_new_format(daemon)
    assert_shows(daemon, before)
    produce(kafka, later[half:], already + half)
    after = observe(daemon.restart().wait_ready())
    assert after["edges"] == facts["later_edges"]
    assert after["status"]["unknown_keys"] == 0
    assert after["status"]["duplicates"] == facts["shown"]["status"]["duplicates"]


def test_a_stored_alarm_stays_on(stored):
    daemon, _ = stored("evaluated", "--eval-interval", "1h")
    assert daemon.metric("linkcast_drift", index="ra") == 1
    daemon.add([("1", "a stranger")])
    save_in_the_new_format(daemon)
    assert daemon.metric("linkcast_drift", index="ra") == 1


def test_no_public_name_has_gone(stored):
    then = set((RELEASE / "public-names.txt").read_text().splitlines())
    kinds = {name.split()[0] for name in then}
    assert kinds == {"flag", "rpc", "field", "enum", "route", "metric", "label", "key"}
    evaluated, _ = stored("evaluated", "--eval-interval", "1h")
    consumer, _ = stored("debezium")
    assert sorted(then - public_names(ROOT / "proto", evaluated, consumer)) == []
