"""Times the Python package beside the command line: load a graph, and list links for every node.

Usage: python_package.py LINKCAST_BINARY (FILE | EDGES)...   Run it through scripts/bench.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import linkcast
import numpy
import pandas  # noqa: F401  (to_frame() would otherwise import it on the clock.)

Result = TypeVar("Result")

ROUNDS = 3
# Listing for all nodes of a larger graph takes minutes, and shows nothing more.
MOST_EDGES = 2_000_000


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def in_python(edges: "numpy.typing.NDArray[numpy.int64]", index: str) -> linkcast.Lists:
    graph = linkcast.Graph()
    graph.add_edges(edges)
    return graph.top_many(index=index)


def on_command_line(binary: str, path: Path, index: str, output: Path) -> None:
    with output.open("wb") as file:
        command = [binary, "top", "--all", "--csv", "--graph", str(path), "--index", index]
        subprocess.run(command, stdout=file, stderr=subprocess.DEVNULL, check=True)


def compare(binary: str, name: str, path: Path, output: Path) -> None:
    edges = numpy.loadtxt(path, dtype=numpy.int64, usecols=(0, 1), comments=("#", "%"))
    for index in ("ra", "scf-ra"):
        rounds = []
        for _ in range(ROUNDS):
            lists, listing = timed(partial(in_python, edges, index))
            frame, framing = timed(lists.to_frame)
            _, printing = timed(partial(on_command_line, binary, path, index, output))
            if len(frame) != output.read_bytes().count(b"\n") - 1:
                sys.exit("the two sides list different numbers of links")
            rounds.append((listing, printing, framing))
        listing, printing, framing = map(statistics.median, zip(*rounds, strict=True))
        figures = (
            f"{listing:.2f} s | {printing:.2f} s | {listing / printing:.2f}× | {framing:.2f} s"
        )
        print(f"| {name} | `{index}` | {figures} |", flush=True)


def main(binary: str, *graphs: str) -> None:
    print("\n### Loading a graph and listing ten links for every node\n")
    print("| graph | index | Python | command line | Python takes | then `to_frame()` |")
    print("| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        output, generated = Path(folder, "lists.csv"), Path(folder, "edges.txt")
        for graph in graphs:
            if not graph.isdigit():
                compare(binary, Path(graph).stem, Path(graph), output)
            elif int(graph) <= MOST_EDGES:
                command = [binary, "generate", "--nodes", str(int(graph) // 20), "--edges", graph]
                generated.write_bytes(subprocess.check_output(command))
                compare(binary, f"{int(graph):,} generated", generated, output)


if __name__ == "__main__":
    main(*sys.argv[1:])
