"""Client, and the gRPC calls behind it."""

import functools
import os
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any, Self

from linkcast._edges import Column, texts_of
from linkcast._graph import Graph
from linkcast._predictor import Batch, Predictor, View
from linkcast._results import Link

File = str | os.PathLike[str]

_SERVICE = "linkcast.v1.LinkPredictor"
# Even with ids of the greatest length, a call stays under the daemon's 16 MiB.
_EVENTS_IN_A_CALL = 8000
_ERRORS: dict[str, type[Exception]] = {
    "INVALID_ARGUMENT": ValueError,
    "UNAUTHENTICATED": PermissionError,
    "PERMISSION_DENIED": PermissionError,
    "DEADLINE_EXCEEDED": TimeoutError,
    "UNAVAILABLE": ConnectionError,
}


class DaemonError(RuntimeError):
    """A refusal that no built-in exception fits. `code` is gRPC's, such as RESOURCE_EXHAUSTED."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code


@functools.cache
def _message_types(method: str) -> tuple[Any, Any]:
    """The classes of a method's request and reply.

    They are made from the protos' descriptors, in a pool of their own. Generated code would fit
    only some releases of protobuf, and would clash with stubs that the program has generated.
    """
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    pool = descriptor_pool.DescriptorPool()
    files = resources.files("linkcast").joinpath("api.descriptors").read_bytes()
    for file in descriptor_pb2.FileDescriptorSet.FromString(files).file:
        pool.Add(file)
    found = pool.FindMethodByName(f"{_SERVICE}.{method}")
    class_of = message_factory.GetMessageClass
    return class_of(found.input_type), class_of(found.output_type)


class _Daemon:
    """The View of a daemon."""

    def __init__(self, address: str, channel: Any, timeout: float | None) -> None:
        self.address = address
        self.channel = channel
        self.timeout = timeout
        self.read_token: str | None = None
        self.write_token: str | None = None

    def replies(self, method: str, **fields: Any) -> Iterator[Any]:
        """Makes a call. To gRPC, one that has a single reply is a stream of one."""
        import grpc

        request_type, reply_type = _message_types(method)
        token = self.write_token if method == "Ingest" else self.read_token or self.write_token
        start = self.channel.unary_stream(f"/{_SERVICE}/{method}")
        try:
            metadata = [("authorization", f"Bearer {token}")] if token else []
            request = request_type(**fields).SerializeToString()
            yield from map(reply_type.FromString, start(request, self.timeout, metadata))
        except grpc.RpcError as error:
            code = error.code().name
            message = f"the daemon at {self.address}: {error.details()}"
            known = _ERRORS.get(code)
            raise (known(message) if known else DaemonError(message, code)) from None

    def call(self, method: str, **fields: Any) -> Any:
        [reply] = self.replies(method, **fields)
        return reply

    def edges(self, follows: bool = False) -> Iterator[list[tuple[str, str]]]:
        for page in self.replies("ListEdges", follows=follows):
            yield [(edge.source, edge.target) for edge in page.edges]

    def nodes(self, with_follows: bool) -> list[str]:
        follows = with_follows and self.call("GetStatus").edge_mode == "mutual"
        names = {node for page in self.edges(follows) for edge in page for node in edge}
        return sorted(names, key=lambda name: (len(name.encode()), name))

    def lists(self, method: str, nodes: list[str], request: dict[str, Any]) -> Any:
        if request["candidates"] is not None:
            request = request | {"candidates": {"nodes": request["candidates"]}}
        return self.call(method, requests=[request | {"node": node} for node in nodes]).responses

    def top(self, nodes: list[str], request: dict[str, Any]) -> Batch:
        lists = self.lists("BatchTopK", nodes, request)
        links = [
            Link(x.node, x.score, "", x.mutual_count, tuple(x.mutual), tuple(x.path))
            for one in lists
            for x in one.links
        ]
        headings = [(x.node, x.index, x.version, x.known, x.exact, len(x.links)) for x in lists]
        return headings, _columns(links)

    def recommend(self, nodes: list[str], request: dict[str, Any]) -> Batch:
        lists = self.lists("BatchRecommend", nodes, request)
        links = [
            Link(x.node, x.score, x.reason, x.mutual_count, tuple(x.mutual_nodes), ())
            for one in lists
            for x in one.links
        ]
        headings = [(x.node, x.ranker, x.version, x.known, True, len(x.links)) for x in lists]
        return headings, _columns(links)

    def score(
        self, sources: list[str], targets: list[str], indices: list[str], exact: bool
    ) -> list[tuple[Any, ...]]:
        pairs = [{"source": u, "target": v} for u, v in zip(sources, targets, strict=True)]
        scores = self.call("Score", pairs=pairs, indices=indices, exact=exact).scores
        return [(x.source, x.target, x.index, x.score, x.linked, x.known) for x in scores]

    def evaluate(self, index: str, probe: float, runs: int, k: int, seed: int) -> dict[str, float]:
        """On a copy of the graph, so that it costs the daemon no more than sending its edges."""
        copy = Graph()
        for page in self.edges():
            copy.add_edges(page)
        return copy.evaluate(index, probe=probe, runs=runs, k=k, seed=seed).figures


def _columns(links: list[Link]) -> list[list[Any]]:
    return [[link[field] for link in links] for field in range(len(Link._fields))]


def _checked_token(token: str | None) -> str | None:
    """The error never quotes it."""
    token = token and token.strip()
    if token and not all("!" <= character <= "~" for character in token):
        raise ValueError("a token is printable ASCII with no blanks")
    return token


class Client(Predictor):
    """The graph of a running daemon, with the methods of Graph.

    It connects at the first call. A call raises ConnectionError if the daemon is away, TimeoutError
    past `timeout`, PermissionError for a wrong token, and DaemonError for any other refusal. A long
    change is sent in parts, so after such an error some may be applied; repeating it is safe.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str | None = None,
        write_token: str | None = None,
        timeout: float | None = None,
        tls: bool = False,
        tls_ca: File | None = None,
        tls_cert: File | None = None,
        tls_key: File | None = None,
    ) -> None:
        """Takes the daemon's gRPC address.

        `token` goes with queries, and with changes too unless there is a `write_token`. `timeout`
        is in seconds, for each call. `tls` trusts the usual authorities, and `tls_ca` the one in
        that PEM file. `tls_cert` and `tls_key` are this client's own, for mutual TLS.
        """
        import grpc  # It takes a while, and Graph does not need it.

        if "/" in address or not address.rpartition(":")[2].isdigit():
            raise ValueError(f"expected an address such as 127.0.0.1:50051, not {address!r}")
        if (tls_cert is None) != (tls_key is None):
            raise ValueError("give tls_cert and tls_key together")
        tokens = _checked_token(token), _checked_token(write_token or token)
        options = [("grpc.max_receive_message_length", -1)]
        if address.startswith(("127.", "localhost:", "[::1]:")):
            options.append(("grpc.enable_http_proxy", 0))
        # With no scheme, gRPC would take a host named "unix" or "dns" for one.
        target = f"dns:///{address}"
        if tls or tls_ca or tls_cert:
            pems = [file and Path(file).read_bytes() for file in (tls_ca, tls_key, tls_cert)]
            channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(*pems), options)
        else:
            channel = grpc.insecure_channel(target, options)
        self._daemon = _Daemon(address, channel, timeout)
        self._daemon.read_token, self._daemon.write_token = tokens

    def close(self) -> None:
        self._daemon.channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"linkcast.Client({self._daemon.address!r})"

    def _apply(
        self, op: str, sources: Column, targets: Column | None, times_ms: memoryview | None = None
    ) -> int:
        changed = 0
        for start in range(0, len(sources), _EVENTS_IN_A_CALL):
            part = slice(start, start + _EVENTS_IN_A_CALL)
            columns: dict[str, Any] = {"source": texts_of(sources[part])}
            if targets is not None:
                columns["target"] = texts_of(targets[part])
            if times_ms is not None:
                columns["time_ms"] = times_ms[part]
            rows = zip(*columns.values(), strict=True)
            events = [dict(zip(columns, row, strict=True), op=op) for row in rows]
            receipt = self._daemon.call("Ingest", events=events)
            if receipt.rejections:
                raise ValueError(f"the daemon rejected an event: {receipt.rejections[0].reason}")
            changed += receipt.added + receipt.removed
        return changed

    def _view(self) -> View:
        return self._daemon

    @property
    def edge_mode(self) -> str:
        return str(self._daemon.call("GetStatus").edge_mode)

    @property
    def node_count(self) -> int:
        return int(self._daemon.call("GetStatus").nodes)

    @property
    def edge_count(self) -> int:
        return int(self._daemon.call("GetStatus").edges)
