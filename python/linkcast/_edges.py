"""Turns the forms in which users have edges into two columns of ids.

NumPy, pandas and NetworkX are recognised by what they offer, so none of them is imported.
"""

import math
import operator
from array import array
from collections.abc import Hashable, Iterable
from datetime import UTC, datetime
from typing import Any, NamedTuple, SupportsIndex

Node = str | SupportsIndex
"""A node id. An integer stands for its digits, so 7 and "7" are one node."""
Column = list[str] | memoryview
"""Ids as text, or as 64-bit integers, which the core reads with no Python object for each."""

_MAX_ID_BYTES = 1024


class EdgeColumns(NamedTuple):
    sources: Column
    targets: Column
    times_ms: memoryview | None = None


def node_id(node: object) -> str:
    """The text of one id."""
    if isinstance(node, str):
        if not 0 < len(node.encode()) <= _MAX_ID_BYTES:
            raise ValueError(f"a node id has 1 to {_MAX_ID_BYTES} bytes, unlike {node[:40]!r}")
        return str.__str__(node)
    if isinstance(node, float):
        # numpy.loadtxt() gives whole numbers as floats. Past 2^53 they have lost digits.
        if not node.is_integer() or abs(node) >= 2**53:
            raise ValueError(f"{node} is no node id; give text or whole numbers")
        return str(int(node))
    if isinstance(node, bool) or not isinstance(node, SupportsIndex):
        raise TypeError(f"a node id is a str or an int, not {node!r:.60}")
    return str(operator.index(node))


def node_ids(nodes: Iterable[object], name: str) -> list[str]:
    """The texts of the ids that the argument `name` lists."""
    if isinstance(nodes, str | bytes):
        raise TypeError(f"{name} takes a list of nodes; write [{nodes!r:.60}]")
    return [node_id(node) for node in nodes]


def texts_of(column: Column) -> list[str]:
    return column if isinstance(column, list) else [str(number) for number in column]


def _column(values: Any) -> Column:
    if hasattr(values, "dtype"):
        if values.dtype.kind == "i" or (values.dtype.kind == "u" and values.dtype.itemsize < 8):
            return memoryview(values.astype("int64", order="C"))
        values = values.tolist()
    if set(map(type, values)) == {int} and max(map(abs, values)) < 2**63:
        return memoryview(array("q", values))
    return [node_id(value) for value in values]


def _milliseconds(time: object) -> int:
    if isinstance(time, datetime):
        time = (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    if isinstance(time, bool) or not isinstance(time, float | SupportsIndex):
        raise TypeError(f"a time is a datetime or seconds since 1970, not {time!r:.60}")
    seconds = float(time)
    # The year 5138 in seconds, or 1973 in milliseconds.
    if not math.isfinite(seconds) or abs(seconds) >= 1e11:
        raise ValueError(f"{time} is no time in seconds since 1970")
    return round(seconds * 1000)


def _times(values: Any, count: int) -> memoryview:
    if getattr(getattr(values, "dtype", None), "kind", None) == "M" and hasattr(values, "ctypes"):
        values = values.astype("datetime64[us]")  # Finer NumPy times would list as integers.
    listed = values.tolist() if hasattr(values, "tolist") else values
    times = array("q", map(_milliseconds, listed))
    if len(times) != count:
        raise ValueError(f"there are {count} edges but {len(times)} times")
    return memoryview(times)


def _frame_ends(frame: Any, source: Hashable, target: Hashable) -> tuple[Any, Any]:
    names = list(frame.columns)
    if source is None and target is None:
        by_name = {"source", "target"} <= set(names) or len(names) != 2
        source, target = ("source", "target") if by_name else names
    if source not in names or target not in names:
        raise ValueError(f"name two of the columns {names} with source= and target=")
    return frame[source].to_numpy(), frame[target].to_numpy()


def _pair_ends(pairs: Iterable[Any]) -> tuple[list[object], list[object]]:
    if isinstance(pairs, str | bytes):
        raise TypeError("edges are pairs of nodes, not text")
    sources, targets = [], []
    for pair in pairs:
        if isinstance(pair, str | bytes) or not hasattr(pair, "__len__"):
            raise TypeError(f"an edge is a pair of nodes, not {pair!r:.60}")
        if len(pair) != 2:
            raise ValueError(f"an edge is a pair of nodes, not {pair!r:.60}")
        source, target = pair
        sources.append(source)
        targets.append(target)
    return sources, targets


def is_undirected_networkx(edges: object) -> bool:
    return hasattr(edges, "is_directed") and not edges.is_directed()


def edge_columns(
    edges: Any, source: Hashable = None, target: Hashable = None, times: Any = None
) -> EdgeColumns:
    """Checks every id and time, so that bad input changes nothing."""
    if hasattr(edges, "columns"):
        sources, targets = _frame_ends(edges, source, target)
        if isinstance(times, str):
            if times not in edges.columns:
                raise ValueError(f"times: the columns are {list(edges.columns)}, not {times!r}")
            times = edges[times]
    elif source is not None or target is not None:
        raise TypeError("source= and target= name the columns of a DataFrame")
    elif hasattr(edges, "is_directed"):
        sources, targets = _pair_ends(edges.edges())
    elif hasattr(edges, "ctypes") and edges.size > 0:
        if edges.ndim != 2 or edges.shape[1] != 2:
            raise ValueError(f"an array of edges has the shape (n, 2), not {edges.shape}")
        sources, targets = edges[:, 0], edges[:, 1]
    else:
        sources, targets = _pair_ends(edges)
    times_ms = None if times is None else _times(times, len(sources))
    return EdgeColumns(_column(sources), _column(targets), times_ms)
