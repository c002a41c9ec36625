"""The fixtures that any test of the real binary can ask for."""

import pytest
from browser import chromium, page  # noqa: F401
from certificates import pki  # noqa: F401
from harness import Daemon
from kafka_broker import consume, kafka  # noqa: F401
from redis_cluster import cluster, shared_cluster  # noqa: F401
from redis_server import redis  # noqa: F401
from slow_builds import go_client, postgres_downloads, slow_builds, wheel  # noqa: F401


@pytest.fixture
def serve(tmp_path):
    """serve(*flags) gives a running Daemon, which ends with the test; start=False only sets it up.

    A failing test shows each daemon's log.
    """
    daemons = []

    def make(*flags, start=True, **options):
        daemons.append(Daemon(tmp_path / f"daemon{len(daemons)}", *flags, **options))
        return daemons[-1].start() if start else daemons[-1]

    yield make
    for daemon in daemons:
        daemon.kill()
        print(f"--- log of {daemon.folder.name}\n{daemon.log()[-10_000:]}")
