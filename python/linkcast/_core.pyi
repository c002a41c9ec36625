"""The native module, python/module.cc."""

from typing import Protocol

from linkcast._edges import Column
from linkcast._predictor import View

__version__: str

class Version(View, Protocol):
    def node_count(self) -> int: ...
    def edge_count(self) -> int: ...

class Graph:
    def __init__(self, edges: str, threads: int) -> None: ...
    def apply(
        self, op: str, sources: Column, targets: Column | None, times_ms: memoryview | None
    ) -> int: ...
    def pin(self) -> Version: ...
