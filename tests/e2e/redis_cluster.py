"""A real Redis cluster on loopback, from scripts/redis: the `cluster` fixture.

It has three primaries, each with a replica, and keeps nothing on disk. The tests share it: each
finds it empty and with all members running, but with the slots and roles that the last one left.
"""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

import pytest
from harness import wait_for
from kafka_broker import free_ports
from redis_server import PASSWORD

from redis import Redis, RedisError

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "redis"
MEMBERS = 6
SETTINGS = f"""
save ""
requirepass {PASSWORD}
masterauth {PASSWORD}
cluster-node-timeout 1000
cluster-replica-validity-factor 0
cluster-allow-replica-migration no
repl-ping-replica-period 1
"""


class RedisCluster:
    """Members are named by their ports. `clients[port]` talks to that one alone, in bytes."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "extra.conf").write_text(SETTINGS)
        first = free_ports(2 * MEMBERS)
        self.ports = list(range(first, first + 2 * MEMBERS, 2))
        self.url = "redis://:open%2Fsesame@" + ",".join(f"127.0.0.1:{p}" for p in self.ports)
        self.clients = {p: Redis("127.0.0.1", p, password=PASSWORD, retry=None) for p in self.ports}
        self.killed = set()

    def script(self, command):
        flags = ["--dir", self.folder, "--port", str(self.ports[0]), "--replicas", "1"]
        environment = os.environ | {"REDISCLI_AUTH": PASSWORD}
        subprocess.run([SCRIPT, command, *flags], env=environment, check=True)

    def start(self):
        """Starts the members that are not running. One that was replaced becomes a replica."""
        self.script("start")
        self.killed.clear()
        wait_for(lambda: len(self.primaries()) == MEMBERS // 2, "three primaries")

    def ask(self, port, *words):
        return self.clients[port].execute_command(*words)

    def living(self):
        return [port for port in self.ports if port not in self.killed]

    def primaries(self):
        roles = {port: self.clients[port].info("replication")["role"] for port in self.living()}
        return [port for port, role in roles.items() if role == "master"]

    def pid(self, port):
        return int((self.folder / str(port) / "pid").read_text())

    def kill(self, port):
        os.kill(self.pid(port), signal.SIGKILL)
        self.killed.add(port)

    def await_failover(self):
        def serves(port):
            return b"cluster_state:ok" in self.ask(port, "CLUSTER", "INFO")

        wait_for(lambda: len(self.primaries()) == MEMBERS // 2, "a new primary")
        wait_for(lambda: all(map(serves, self.living())), "the cluster to serve again")

    def keys(self, pattern="*"):
        """The keys that match, each with the port of its primary."""
        return {key: port for port in self.primaries() for key in self.clients[port].keys(pattern)}

    def slot_of(self, key):
        return self.ask(self.living()[0], "CLUSTER", "KEYSLOT", key)

    @contextlib.contextmanager
    def moving_slot(self, slot, source, target):
        """Moves a slot's keys. Within the block they have moved, but the slot has not: ASK."""
        source_id, target_id = (self.ask(port, "CLUSTER", "MYID") for port in (source, target))
        self.ask(target, "CLUSTER", "SETSLOT", slot, "IMPORTING", source_id)
        self.ask(source, "CLUSTER", "SETSLOT", slot, "MIGRATING", target_id)
        while keys := self.ask(source, "CLUSTER", "GETKEYSINSLOT", slot, 10):
            migrate = ("MIGRATE", "127.0.0.1", target, "", 0, 10_000, "REPLACE", "AUTH", PASSWORD)
            self.ask(source, *migrate, "KEYS", *keys)
        try:
            yield
        finally:
            for port in (target, source):
                self.ask(port, "CLUSTER", "SETSLOT", slot, "NODE", target_id)

    def move_some_slots(self, count):
        """Moves up to that many slots that hold keys from one primary to another."""
        source, target = self.primaries()[:2]
        slots = {self.slot_of(key) for key in self.clients[source].keys()[:count]}
        for slot in slots:
            with self.moving_slot(slot, source, target):
                pass
        return len(slots)

    def empty(self):
        def emptied():
            with contextlib.suppress(RedisError):
                for port in self.primaries():
                    self.ask(port, "FLUSHALL")
                    self.ask(port, "FUNCTION", "FLUSH")
                return True

        wait_for(emptied, "an empty cluster")


@pytest.fixture(scope="session")
def shared_cluster(tmp_path_factory):
    cluster = RedisCluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.script("stop")


@pytest.fixture
def cluster(shared_cluster):
    if shared_cluster.killed:
        shared_cluster.await_failover()
        shared_cluster.start()
    shared_cluster.empty()
    return shared_cluster
