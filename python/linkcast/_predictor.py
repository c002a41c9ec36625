"""The methods that Graph and Client share. Arguments are checked here, so both refuse the same."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Protocol

from linkcast._edges import (
    Column,
    Node,
    edge_columns,
    is_undirected_networkx,
    node_id,
    node_ids,
    texts_of,
)
from linkcast._results import Evaluation, Links, Lists, Score, Scores

Batch = tuple[Sequence[Sequence[Any]], Sequence[Sequence[Any]]]
"""Some lists: the fields of a Heading for each, and a column for each field of Link."""

# A batch fits a daemon's default limits, and is short enough for Ctrl-C to be heard.
_BATCH_LISTS = 2000
_BATCH_IDS = 100_000
_BATCH_SCORES = 2000


class View(Protocol):
    """What answers queries: one version of a Graph, or a daemon."""

    def nodes(self, with_follows: bool) -> list[str]:
        """Those with an edge, and with `with_follows` also those with only one-way follows."""

    def top(self, nodes: list[str], request: dict[str, Any]) -> Batch: ...
    def recommend(self, nodes: list[str], request: dict[str, Any]) -> Batch: ...
    def score(
        self, sources: list[str], targets: list[str], indices: list[str], exact: bool
    ) -> Sequence[Sequence[Any]]: ...
    def evaluate(
        self, index: str, probe: float, runs: int, k: int, seed: int
    ) -> dict[str, float]: ...


def _whole(name: str, value: int, least: int = 1) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an int, not {value!r:.60}")
    if not least <= value < 2**32:
        raise ValueError(f"{name} must be from {least} to {2**32 - 1}, not {value}")
    return operator.index(value)


def _index_name(index: str | None) -> str:
    if not isinstance(index, str | None):
        raise TypeError(f"index must be a str such as 'ra', not {index!r:.60}")
    return index or ""


def _request(k: int, exclude: Iterable[Node], candidates: Iterable[Node] | None) -> dict[str, Any]:
    """Its keys are the fields of the gRPC request."""
    return {
        "k": _whole("k", k),
        "exclude": node_ids(exclude, "exclude"),
        "candidates": None if candidates is None else node_ids(candidates, "candidates"),
    }


class Predictor(ABC):
    """A graph that can be changed and asked for links. Any number of threads may share one.

    Bad input raises TypeError or ValueError, and changes nothing.
    """

    @abstractmethod
    def _apply(
        self, op: str, sources: Column, targets: Column | None, times_ms: memoryview | None = None
    ) -> int:
        """Applies an event for each source, and returns how many changed something."""

    @abstractmethod
    def _view(self) -> View: ...

    @property
    @abstractmethod
    def edge_mode(self) -> str:
        """How follows become edges: "undirected", "either" or "mutual"."""

    @property
    @abstractmethod
    def node_count(self) -> int:
        """The nodes that have an edge."""

    @property
    @abstractmethod
    def edge_count(self) -> int: ...

    def add_edges(
        self, edges: Any, *, source: Hashable = None, target: Hashable = None, times: Any = None
    ) -> int:
        """Adds edges, or follows from the first node to the second. Returns how many were new.

        `edges` holds pairs of nodes, or is a NumPy array of the shape (n, 2), a DataFrame or a
        NetworkX graph. A DataFrame needs `source` and `target`, unless its columns have those names
        or are only two. An edge of an undirected NetworkX graph is a follow in both directions.

        `times` lets recommend() learn from the order of events. It has a datetime or the seconds
        since 1970 for each edge, or names such a column. Give the edges in order of time.
        """
        return self._apply_edges("ADD", edges, source, target, times)

    def remove_edges(self, edges: Any, *, source: Hashable = None, target: Hashable = None) -> int:
        """Undoes add_edges(). Returns how many of them there were."""
        return self._apply_edges("REMOVE", edges, source, target, None)

    def _apply_edges(
        self, op: str, edges: Any, source: Hashable, target: Hashable, times: Any
    ) -> int:
        sources, targets, times_ms = edge_columns(edges, source, target, times)
        changed = self._apply(op, sources, targets, times_ms)
        if is_undirected_networkx(edges) and self.edge_mode != "undirected":
            changed += self._apply(op, targets, sources, times_ms)
        return changed

    def remove_node(self, node: Node) -> None:
        """Erases all that is kept about the node."""
        self._apply("REMOVE_NODE", [node_id(node)], None)

    def block(self, node: Node, other: Node) -> None:
        """Neither of the two is recommended to the other any more."""
        self._apply("BLOCK", [node_id(node)], [node_id(other)])

    def unblock(self, node: Node, other: Node) -> None:
        self._apply("UNBLOCK", [node_id(node)], [node_id(other)])

    def dismiss(self, node: Node, other: Node) -> None:
        """`other` is not recommended to `node` again."""
        self._apply("DISMISS", [node_id(node)], [node_id(other)])

    def hide_node(self, node: Node) -> None:
        """The node is recommended to nobody, until show_node()."""
        self._apply("HIDE_NODE", [node_id(node)], None)

    def show_node(self, node: Node) -> None:
        self._apply("SHOW_NODE", [node_id(node)], None)

    def recommend(
        self,
        node: Node,
        k: int = 10,
        *,
        exclude: Iterable[Node] = (),
        candidates: Iterable[Node] | None = None,
    ) -> Links:
        """Whom to show this user now. An unknown user gets a list too."""
        return self.recommend_many([node], k, exclude=exclude, candidates=candidates)[0]

    def recommend_many(
        self,
        nodes: Iterable[Node] | None = None,
        k: int = 10,
        *,
        exclude: Iterable[Node] = (),
        candidates: Iterable[Node] | None = None,
    ) -> Lists:
        """recommend() for these nodes, or for all, on every core."""
        return self._lists("recommend", nodes, _request(k, exclude, candidates))

    def top(
        self,
        node: Node,
        k: int = 10,
        index: str | None = None,
        *,
        exclude: Iterable[Node] = (),
        candidates: Iterable[Node] | None = None,
        min_score: float = 0,
        max_degree: int | None = None,
        reasons: bool = True,
        exact: bool = False,
    ) -> Links:
        """The nodes that an index ranks highest, of those that are not linked to `node`.

        `index` defaults to "scf-ra", or to the daemon's default. A list that is very costly comes
        from a sample, and says so, unless `exact` is set. An unknown node gets an empty list.
        """
        return self.top_many(
            [node],
            k,
            index,
            exclude=exclude,
            candidates=candidates,
            min_score=min_score,
            max_degree=max_degree,
            reasons=reasons,
            exact=exact,
        )[0]

    def top_many(
        self,
        nodes: Iterable[Node] | None = None,
        k: int = 10,
        index: str | None = None,
        *,
        exclude: Iterable[Node] = (),
        candidates: Iterable[Node] | None = None,
        min_score: float = 0,
        max_degree: int | None = None,
        reasons: bool = True,
        exact: bool = False,
    ) -> Lists:
        """top() for these nodes, or for all, on every core."""
        request = _request(k, exclude, candidates) | {
            "index": _index_name(index),
            "min_score": float(min_score),
            "max_degree": None if max_degree is None else _whole("max_degree", max_degree),
            "reasons": bool(reasons),
            "exact": bool(exact),
        }
        return self._lists("top", nodes, request)

    def _lists(self, query: str, nodes: Iterable[Node] | None, request: dict[str, Any]) -> Lists:
        view = self._view()
        names = view.nodes(query == "recommend") if nodes is None else node_ids(nodes, "nodes")
        ids_each = request["k"] + len(request["exclude"]) + len(request["candidates"] or ())
        size = max(1, min(_BATCH_LISTS, _BATCH_IDS // ids_each))
        lists = Lists()
        for start in range(0, len(names), size):
            lists._extend(*getattr(view, query)(names[start : start + size], request))
        return lists

    def score(self, source: Node, target: Node, index: str | None = None) -> float:
        """The exact score of two different nodes. It is 0 if either is unknown."""
        return self.score_many([(source, target)], [_index_name(index)])[0].score

    def score_many(
        self,
        pairs: Any,
        indices: str | Iterable[str] | None = None,
        *,
        source: Hashable = None,
        target: Hashable = None,
        exact: bool = True,
    ) -> Scores:
        """The scores of pairs, given as to add_edges(), under one or more indices."""
        listed = [indices] if isinstance(indices, str | None) else indices
        names = [_index_name(index) for index in listed]
        columns = edge_columns(pairs, source, target)
        sources, targets = texts_of(columns.sources), texts_of(columns.targets)
        view = self._view()
        scores = Scores()
        for start in range(0, len(sources), _BATCH_SCORES):
            part = slice(start, start + _BATCH_SCORES)
            scores += map(Score._make, view.score(sources[part], targets[part], names, bool(exact)))
        return scores

    def evaluate(
        self,
        index: str = "scf-ra",
        *,
        probe: float = 0.1,
        runs: int = 0,
        k: int = 10,
        seed: int = 1,
    ) -> Evaluation:
        """Hides the share `probe` of the edges, and measures how well the index predicts them.

        The graph is not changed. With `runs` at 0, their number suits its size. If it is too small
        for any figure, this raises ValueError.
        """
        name = _index_name(index)
        figures = self._view().evaluate(
            name, float(probe), _whole("runs", runs, 0), _whole("k", k), _whole("seed", seed, 0)
        )
        return Evaluation(name, figures, figures["auc"], figures["recall_at_k"])
