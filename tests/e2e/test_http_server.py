"""The HTTP port stays up, and within its memory, beside slow, idle and oversized requests."""

import contextlib
import gzip
import http.client
import resource
import socket
import time

import pytest
from harness import PATIENCE, Daemon, wait_for

MIB = 1 << 20


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """With 256 file descriptors, it keeps 128 connections."""
    one = Daemon(
        tmp_path_factory.mktemp("http"),
        "--ephemeral",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)),
    ).start()
    yield one
    assert one.stop() == 0


@pytest.fixture
def connect(daemon):
    """connect(text) opens a socket and sends the text. All are closed after the test."""
    with contextlib.ExitStack() as sockets:

        def make(text=""):
            host, port = daemon.http.split(":")
            one = sockets.enter_context(socket.create_connection((host, int(port)), PATIENCE))
            one.sendall(text.encode())
            return one

        yield make


def response_on(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    return response


def is_closed(connection):
    try:
        return connection.recv(1, socket.MSG_DONTWAIT | socket.MSG_PEEK) == b""
    except ConnectionError:
        return True


def post(headers):
    return f"POST /v1/events HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n\r\n"


@pytest.mark.parametrize(
    ("start", "filler", "status"),
    [
        ("GET /healthz HTTP/1.1\r\nX-Long: ", b"a", 431),
        ("GET /healthz HTTP/1.1\r\n", b"A: b\r\n", 431),
        ("GET /healthz?", b"a", 414),
    ],
)
def test_an_endless_request_is_refused(daemon, connect, start, filler, status):
    before = daemon.peak_memory()
    client = connect(start)
    with contextlib.suppress(ConnectionError):
        for _ in range(64):
            client.sendall(filler * (MIB // len(filler)))
    assert response_on(client).status == status
    assert daemon.get("/healthz") == (200, "ok\n")
    assert daemon.peak_memory() - before < 16 * MIB


def test_probes_pass_more_idle_and_slow_clients_than_there_is_room_for(daemon, connect):
    starts = ["", "GET /healthz HTTP/1.1\r\nHost: loc", post("Content-Length: 100") + "a b"]
    clients = [connect(starts[n % 3]) for n in range(400)]
    assert daemon.get("/healthz") == (200, "ok\n")
    assert daemon.status().ready
    assert is_closed(clients[0])


def test_a_byte_now_and_then_does_not_keep_a_connection(connect):
    client = connect("GET /healthz HTTP/1.1\r\nX-Slow: ")
    deadline = time.monotonic() + PATIENCE
    with pytest.raises(ConnectionError):
        while time.monotonic() < deadline:
            client.sendall(b"a")
            time.sleep(0.2)


def test_a_connection_carries_many_requests_and_errors_too(connect):
    paths = {"/healthz": 200, "/v1/top": 400, "/nowhere": 404, "/api/evaluations": 200}
    client = connect()
    for path, status in [*paths.items()] * 5:
        client.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        response = response_on(client)
        assert response.status == status and response.read()


def test_a_range_request_gets_the_whole_body(daemon):
    whole = daemon.get("/static/style.css")
    for wanted in ("bytes=0-9", "bytes=5-9,20-", "bytes=99999999-"):
        assert daemon.get("/static/style.css", {"Range": wanted}) == whole


def test_large_answers_are_compressed_on_request(daemon, connect):
    path = "/static/chart.min.js"
    request = f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAccept-Encoding: br, gzip\r\n\r\n"
    response = response_on(connect(request))
    assert response.headers["Content-Encoding"] == "gzip"
    assert gzip.decompress(response.read()).decode() == daemon.get(path)[1]


def test_an_oversized_body_is_refused_whether_or_not_it_is_sent(daemon, connect):
    assert response_on(connect(post(f"Content-Length: {1 << 40}"))).status == 413
    status, answer = daemon.get("/v1/events", body=b"a b\n" * (5 * MIB))
    assert status == 413 and str(16 * MIB) in answer
    chunked = connect(post("Transfer-Encoding: chunked"))
    chunked.sendall((b"100000\r\n" + b"a" * MIB + b"\r\n") * 20 + b"0\r\n\r\n")
    assert response_on(chunked).status == 413
    assert daemon.status().edges == 0


def test_unfinished_bodies_share_a_bounded_memory(daemon, connect):
    before = daemon.peak_memory()
    clients = [connect(post(f"Content-Length: {15 * MIB + 1}")) for _ in range(24)]
    for client in clients:
        client.sendall(b"\n" * (15 * MIB))
    assert daemon.get("/v1/events", body=b"- a b")[0] == 200
    clients[-1].sendall(b"\n")
    assert response_on(clients[-1]).status in (400, 429)
    assert daemon.peak_memory() - before < 200 * MIB
    for client in clients:
        client.close()
    wait_for(lambda: daemon.get("/v1/events", body=b"- a b\n" * 50_000)[0] == 200)
