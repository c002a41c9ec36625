"""Made everything else in this folder. It is kept to show how; there is no need to run it again.

    LINKCAST_BINARY=RELEASE/build/linkcast PYTHONPATH=tests/e2e \\
        python tests/data/release-0.1.0/make.py RELEASE/proto BROKER:PORT

Each NAME is a state folder, and NAME.json says what release 0.1.0 showed of it, and which edges it
had after some more events.
"""

import json
import random
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from harness import Daemon, run, wait_for
from kafka_broker import Broker
from public_names import public_names
from stored_states import create_topics, ingest, kafka_flags, observe, produce

HERE = Path(__file__).resolve().parent
Message = tuple[str, int, str | None, str | None]


def pairs(count: int, seed: int) -> list[tuple[int, int]]:
    """Distinct follows among few nodes, so that many are returned."""
    follows = [(u, v) for u in range(1, 15) for v in range(1, 15) if u != v]
    return random.Random(seed).sample(follows, count)


def row(topic: str, number: int, pair: tuple[int, int] | None) -> Iterator[Message]:
    """Debezium's messages for an insert, or for a delete that carries only the key."""
    key = json.dumps({"id": number})
    source = {"connector": "postgresql", "table": "follows", "ts_ms": 1_700_000_000_000}
    change: dict[str, Any] = {"op": "d", "before": {"id": number}, "after": None}
    if pair:
        after = {"id": number, "follower_id": pair[0], "followee_id": pair[1]}
        change = {"op": "c", "before": None, "after": after}
    yield topic, number % 2, key, json.dumps(change | {"source": source})
    if not pair:
        yield topic, number % 2, key, None


def record(topic: str, number: int, pair: tuple[int, int], operation: str) -> Message:
    """Jetstream's message for a follow record. A delete names only the record."""
    follower, followed = (f"did:plc:{chr(ord('a') + node) * 24}" for node in pair)
    digits = "234567abcdefghijklmnopqrstuvwxyz"
    rkey = f"3l6oveex3ii{digits[number // 32]}{digits[number % 32]}" if number else "not-a-tid"
    commit: dict[str, Any] = {
        "operation": operation,
        "collection": "app.bsky.graph.follow",
        "rkey": rkey,
    }
    if operation == "create":
        commit["record"] = {"$type": "app.bsky.graph.follow", "subject": followed}
    event = {"did": follower, "time_us": 1_700_000_000_000_000 + number, "kind": "commit"}
    return topic, pair[0] % 2, follower, json.dumps(event | {"commit": commit})


class Maker:
    def __init__(self, work: Path, kafka: Broker, daemons: ExitStack) -> None:
        self.work = work
        self.kafka = kafka
        self.daemons = daemons

    def serve(self, name: str, *flags: str) -> Daemon:
        daemon = Daemon(self.work / name, *flags)
        self.daemons.callback(daemon.kill)
        return daemon.start().wait_ready()

    def keep(self, name: str, daemon: Daemon, how: signal.Signals) -> dict[str, Any]:
        """Stops the daemon, copies its state, and says what a restart finds there."""
        daemon.stop(how)
        shutil.rmtree(HERE / name, ignore_errors=True)
        shutil.copytree(daemon.state, HERE / name, ignore=shutil.ignore_patterns("LOCK", "dead-*"))
        return {"shown": observe(daemon.start().wait_ready())}

    def write(self, name: str, daemon: Daemon, facts: dict[str, Any]) -> None:
        facts["later_edges"] = observe(daemon)["edges"]
        assert facts["later_edges"] != facts["shown"]["edges"]
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items())
        (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    def ingested(self, mode: str) -> None:
        """Follows with and without keys, half in the snapshot and half in the log behind it."""
        follows = [{"source": str(u), "target": str(v)} for u, v in pairs(120, seed=1)]
        keyed = [f | {"key": f"row-{n}"} if n % 3 == 0 else f for n, f in enumerate(follows)]
        odd = [{"source": "zoë", "target": "1"}, {"source": "1", "target": "1"}, {"source": "1"}]
        daemon = self.serve(mode, "--edges", mode)
        ingest(daemon, keyed[:60] + odd)
        daemon.restart()
        ingest(daemon, keyed[60:] + odd)
        ingest(daemon, [{"op": "REMOVE", "key": "row-0"}, {"op": "REMOVE_NODE", "source": "14"}])
        facts = self.keep(mode, daemon, signal.SIGKILL)
        later = [{"op": "REMOVE", "key": f"row-{n}"} for n in range(3, 120, 6)]
        later += [follow | {"op": "REMOVE"} for follow in follows[1::6]]
        later += [{"source": f["target"], "target": f["source"]} for f in follows[2::6]]
        ingest(daemon, later)
        self.write(mode, daemon, facts | {"flags": ["--edges", mode], "later_events": later})

    def consumed(
        self, name: str, flags: list[str], first: list[Message], later: list[Message]
    ) -> Daemon:
        topics = list(dict.fromkeys(message[0] for message in first))
        create_topics(self.kafka, topics)
        produce(self.kafka, first)
        daemon = self.serve(name, "--format", name, *flags, *kafka_flags(self.kafka, topics))
        facts = self.keep(name, daemon, signal.SIGTERM)
        produce(self.kafka, later, len(first))
        daemon.restart().wait_ready()
        assert daemon.status().unknown_keys == 0
        facts |= {"flags": flags, "topics": topics, "messages": first, "later_messages": later}
        self.write(name, daemon, facts)
        return daemon

    def debezium(self) -> Daemon:
        """Two tables whose rows have the same keys."""
        first: list[Message] = []
        later: list[Message] = []
        for seed, topic in enumerate(["stored-debezium-a", "stored-debezium-b"]):
            for number, pair in enumerate(pairs(20, seed)):
                first += row(topic, number, pair)
                if number % 4 == seed:
                    later += row(topic, number, None)
        return self.consumed("debezium", ["--edges", "either"], first, later)

    def jetstream(self) -> None:
        follows = list(enumerate(pairs(40, seed=2)))
        first = [record("stored-jetstream", *follow, "create") for follow in follows]
        later = [record("stored-jetstream", *follow, "delete") for follow in follows[::3]]
        self.consumed("jetstream", ["--edges", "either"], first, later)

    def evaluated(self) -> Daemon:
        """Good windows, and then one of strangers that raises the alarm."""
        lines = run("generate", "--nodes", 2000, "--edges", 12_000).stdout.splitlines()
        steady = [line.split()[:2] for line in lines]
        rng = random.Random(1)
        strangers = [rng.sample(range(1000), 2) for _ in range(500)]
        untuned = self.serve("untuned", "--ephemeral").status().auto_index
        flags = ["--eval-index", "ra,auto", "--default-index", "auto"]
        daemon = self.serve("evaluated", *flags, "--eval-interval", "1s")
        for edges in (steady[:5000], steady[5000:5700], strangers):
            last = ("temporal", daemon.add(edges).version)
            wait_for(
                lambda last=last: last in ((r.protocol, r.version) for r in daemon.evaluations())
            )
        assert daemon.metric("linkcast_drift", index="ra") == 1
        assert daemon.status().auto_index != untuned
        daemon.flags = flags
        facts = self.keep("evaluated", daemon, signal.SIGTERM)
        later = [{"source": "1", "target": "a stranger"}]
        ingest(daemon, later)
        self.write("evaluated", daemon, facts | {"flags": flags, "later_events": later})
        daemon.flags = [*flags, "--eval-interval", "1h"]
        return daemon.restart()


def main(protos: str, broker: str) -> None:
    assert "0.1.0" in run("--version").stdout
    with tempfile.TemporaryDirectory() as work, ExitStack() as daemons:
        maker = Maker(Path(work), Broker(broker), daemons)
        for mode in ("undirected", "either", "mutual"):
            maker.ingested(mode)
        maker.jetstream()
        names = public_names(protos, maker.evaluated(), maker.debezium())
        (HERE / "public-names.txt").write_text("".join(f"{name}\n" for name in sorted(names)))


if __name__ == "__main__":
    main(*sys.argv[1:])
