"""Runs the real binary and talks to it as a user would.

Importing this generates the Python gRPC stubs from proto/: `pb` holds the API's messages and
`events_pb` the events. LINKCAST_BUILD names another build folder than build, and LINKCAST_BINARY
another binary than the one in it.
"""

import importlib
import json
import os
import re
import resource
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

import grpc
import pytest
from grpc_tools import protoc

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("LINKCAST_BUILD", "build")
BINARY = Path(os.environ.get("LINKCAST_BINARY", BUILD / "linkcast"))
IN_CONDA = BUILD.name == "build-conda"
# Only a failing test waits this long.
PATIENCE = 120


def _generate_stubs():
    protos = sorted(map(str, (ROOT / "proto" / "linkcast" / "v1").glob("*.proto")))
    with tempfile.TemporaryDirectory() as out:
        flags = [f"-I{ROOT / 'proto'}", f"--python_out={out}", f"--grpc_python_out={out}"]
        assert protoc.main(["protoc", *flags, *protos]) == 0
        sys.path.insert(0, out)
        names = ("events_pb2", "linkcast_pb2", "linkcast_pb2_grpc")
        modules = [importlib.import_module(f"linkcast.v1.{name}") for name in names]
        sys.path.remove(out)
    return modules


events_pb, pb, pb_grpc = _generate_stubs()


def shared_data(relative_path):
    """A path under ../shared/data. Skips the test if it is absent."""
    path = ROOT.parent / "shared" / "data" / relative_path
    if not path.exists():
        pytest.skip(f"../shared/data lacks {relative_path}")
    return path


def run(*args, stdin="", status=0, timeout=PATIENCE, **options):
    """Runs `linkcast ARGS` to its end, and checks its exit status unless that is None."""
    result = subprocess.run(
        [BINARY, *map(str, args)],
        input=stdin,
        capture_output=True,
        text=isinstance(stdin, str),
        timeout=timeout,
        **options,
    )
    assert status in (None, result.returncode), f"exit {result.returncode}: {result.stderr}"
    return result


def run_json(*args, **options):
    """The objects that `linkcast ARGS --json` prints."""
    return [json.loads(line) for line in run(*args, "--json", **options).stdout.splitlines()]


def wait_for(condition, what="the condition", timeout=PATIENCE):
    """Polls until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.2)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def failure(call, *args, **options):
    """The status code and message of an RPC that must fail."""
    with pytest.raises(grpc.RpcError) as caught:
        call(*args, **options)
    return caught.value.code(), caught.value.details()


def addition(source, target):
    return events_pb.EdgeEvent(source=str(source), target=str(target))


def removal(source, target):
    return events_pb.EdgeEvent(op="REMOVE", source=str(source), target=str(target))


def node_removal(node):
    return events_pb.EdgeEvent(op="REMOVE_NODE", source=str(node))


class Daemon:
    """One `linkcast serve`, working in `folder`. Tests get one from the `serve` fixture.

    Unless `flags` say otherwise it listens on free loopback ports, keeps its state in
    folder/state and does not evaluate. `prefix` is a command that starts it, and `options` go to
    subprocess.Popen. It can map no more than `memory_cap` bytes of data, its stacks included.
    """

    def __init__(self, folder, *flags, prefix=(), memory_cap=4 << 30, **options):
        self.memory_cap = memory_cap
        self.prefix = prefix
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.state = self.folder / "state"
        self.flags = list(map(str, flags))
        self.options = options
        self.process = self.channel = self.stub = None
        self.address = self.http = None  # HOST:PORT, from the ready line.

    def command(self):
        defaults = {"--listen": "127.0.0.1:0", "--http": "127.0.0.1:0", "--eval-interval": "0"}
        if self.state and not {"--ephemeral", "--store"} & set(self.flags):
            defaults["--state"] = str(self.state)
        added = [word for pair in defaults.items() if pair[0] not in self.flags for word in pair]
        return [BINARY, "serve", *added, *self.flags]

    def spawn(self):
        """Starts the process and waits for nothing."""
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                [*self.prefix, *self.command()],
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self.folder,
                **self.options,
            )
        resource.prlimit(self.process.pid, resource.RLIMIT_DATA, (self.memory_cap,) * 2)
        return self

    def start(self):
        """Starts the process and reads its ready line. With Kafka, see also wait_ready()."""
        self.spawn()
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], self.log()
        line = self.process.stdout.readline().decode()
        ready = re.fullmatch(r"ready grpc=(\S+:\d+) http=(\S+:\d+)\n", line)
        assert ready, f"no ready line but {line!r}:\n{self.log()}"
        self.address, self.http = ready.groups()
        options = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
        self.channel = grpc.insecure_channel(self.address, options)
        self.stub = pb_grpc.LinkPredictorStub(self.channel)
        return self

    def refuses_to_start(self, status=1):
        """Checks that the process fails with that exit status, and returns its message."""
        arguments = self.command()[1:]
        result = run(*arguments, status=status, cwd=self.folder, **self.options)
        assert result.stdout == ""
        return result.stderr

    def stop(self, how=signal.SIGTERM, timeout=PATIENCE):
        """Signals the process and returns its exit status."""
        self.process.send_signal(how)
        status = self.process.wait(timeout)
        self.process.stdout.close()
        if self.channel:
            self.channel.close()
        return status

    def kill(self):
        if self.process:
            self.stop(signal.SIGKILL)

    def restart(self, how=signal.SIGTERM):
        """Stops it and starts it with `self.flags` on the same state, and on new ports."""
        self.stop(how)
        return self.start()

    def log(self):
        """Standard error of all its runs."""
        path = self.folder / "log"
        return path.read_text(errors="replace") if path.exists() else ""

    def ingest(self, events):
        return self.stub.Ingest(pb.IngestRequest(events=events), timeout=PATIENCE)

    def add(self, pairs):
        return self.ingest(addition(*pair) for pair in pairs)

    def remove(self, pairs):
        return self.ingest(removal(*pair) for pair in pairs)

    def recommend(self, node, **fields):
        return self.stub.Recommend(pb.RecommendRequest(node=str(node), **fields), timeout=PATIENCE)

    def top(self, node, **fields):
        return self.stub.TopK(pb.TopKRequest(node=str(node), **fields), timeout=PATIENCE)

    def status(self):
        return self.stub.GetStatus(pb.GetStatusRequest(), timeout=PATIENCE)

    def evaluations(self, **fields):
        request = pb.ListEvaluationsRequest(**fields)
        return list(self.stub.ListEvaluations(request, timeout=PATIENCE).evaluations)

    def edges(self):
        """The whole graph, as a set of sorted pairs of ids."""
        parts = self.stub.ListEdges(pb.ListEdgesRequest(), timeout=PATIENCE)
        return {tuple(sorted((e.source, e.target))) for part in parts for e in part.edges}

    def get(self, path, headers=None, tls=None, method=None, body=None):
        """The status and body of an HTTP request; with an ssl.SSLContext, of an HTTPS one.

        With a `body` it is a POST.
        """
        url = f"{'https' if tls else 'http'}://{self.http}{path}"
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
        )
        try:
            request = urllib.request.Request(url, body, headers=headers or {}, method=method)
            with opener.open(request, timeout=PATIENCE) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def metric(self, name, **labels):
        """The sum of the series of that name that have those labels, or None if there is none."""
        wanted = [f'{key}="{value}"' for key, value in labels.items()]
        series = re.findall(rf"^{name}(\{{.*\}})? (\S+)$", self.get("/metrics")[1], re.MULTILINE)
        values = [float(value) for have, value in series if all(w in have for w in wanted)]
        return sum(values) if values else None

    def peak_memory(self):
        """The most bytes that the process has had resident."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.search(r"VmHWM:\s+(\d+)", status)[1])

    def wait_ready(self):
        wait_for(lambda: self.get("/readyz")[0] == 200, "/readyz")
        return self

    def wait_status(self, **fields):
        """Waits until GetStatus has those values, as in wait_status(edges=3)."""

        def reached():
            status = self.status()
            return all(getattr(status, name) == value for name, value in fields.items())

        wait_for(reached, f"the status {fields}")
        return self
