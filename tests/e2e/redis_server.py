"""A real Redis server on loopback for one test: the `redis` fixture. It keeps nothing on disk."""

import contextlib
import subprocess

import pytest
from harness import wait_for
from kafka_broker import free_ports

from redis import ConnectionError as RedisConnectionError
from redis import Redis

PASSWORD = "open/sesame"


class RedisServer:
    def __init__(self, folder):
        self.folder = folder
        self.port = free_ports(3)
        self.url = f"redis://:open%2Fsesame@127.0.0.1:{self.port}"
        self.client = Redis("127.0.0.1", self.port, password=PASSWORD, decode_responses=True)
        self.process = None

    def start(self, *flags):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        command += ["--requirepass", PASSWORD, *flags]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)

        def answers():
            assert self.process.poll() is None
            with contextlib.suppress(RedisConnectionError):
                return self.client.ping()

        wait_for(answers, "Redis")
        return self

    def restart_with_tls(self, pki):
        """Returns the port on which it takes TLS, and demands a client certificate."""
        files = {"cert": "server.pem", "key": "server.key", "ca-cert": "ca.pem"}
        flags = [word for name in files for word in (f"--tls-{name}-file", pki / files[name])]
        self.kill()
        self.start("--tls-port", str(self.port + 1), *flags)
        return self.port + 1

    def kill(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def redis(tmp_path):
    server = RedisServer(tmp_path).start()
    yield server
    server.kill()
