from linkcast import _core
from linkcast._edges import Column
from linkcast._predictor import Predictor, View, _whole


class Graph(Predictor):
    """A graph in this process, held by the same code as the daemon's.

    Its work is done with the GIL released. Each query sees one version of the graph, whatever other
    threads change meanwhile.
    """

    def __init__(self, edges: str = "undirected", *, threads: int | None = None) -> None:
        """Starts with no edges.

        With `edges` as "either" or "mutual", pairs are follows, and two nodes are linked while
        either follows the other, or while both do. `threads` defaults to all cores.
        """
        if not isinstance(edges, str):
            raise TypeError("edges is 'undirected', 'either' or 'mutual'; pairs go to add_edges()")
        most = 0 if threads is None else min(_whole("threads", threads), 4096)
        self._core = _core.Graph(edges, most)
        self._edge_mode = edges

    def _apply(
        self, op: str, sources: Column, targets: Column | None, times_ms: memoryview | None = None
    ) -> int:
        return self._core.apply(op, sources, targets, times_ms)

    def _view(self) -> View:
        return self._core.pin()

    @property
    def edge_mode(self) -> str:
        return self._edge_mode

    @property
    def node_count(self) -> int:
        return self._core.pin().node_count()

    @property
    def edge_count(self) -> int:
        return self._core.pin().edge_count()

    def __repr__(self) -> str:
        return f"<linkcast.Graph of {self.node_count} nodes and {self.edge_count} edges>"
