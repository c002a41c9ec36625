"""Link prediction for social graphs, in this process or on a linkcast daemon.

>>> graph = Graph(edges="either")
>>> graph.add_edges([("ann", "bob"), ("bob", "cy")])
2
>>> graph.top("ann", index="ra")[0].node
'cy'
"""

import pkgutil

from linkcast._client import Client, DaemonError
from linkcast._core import __version__
from linkcast._graph import Graph
from linkcast._predictor import Predictor
from linkcast._results import Evaluation, Link, Links, Lists, Score, Scores

# gRPC stubs that a program has generated from the protos are the package linkcast.v1. This keeps
# them importable beside this package.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = [
    "Client",
    "DaemonError",
    "Evaluation",
    "Graph",
    "Link",
    "Links",
    "Lists",
    "Predictor",
    "Score",
    "Scores",
    "__version__",
]
