"""Times an exact katz row beside SciPy's conjugate gradients, and one spm run beside NumPy's."""

import argparse
import json
import os
import resource
import sys
import time
from pathlib import Path

import numpy as np
from eval_runner import DATA, existing, linkcast
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import linalg
from threadpoolctl import threadpool_limits

TOLERANCE = 1e-6  # Of the best score of an unlinked node.
REACH = 0.3  # The default beta, times the largest eigenvalue.
DRAWS = 30


def read_graph(path: Path) -> tuple[NDArray[np.int64], sparse.csr_array]:
    """The ids, and the adjacency matrix in their order."""
    pairs = np.loadtxt(path, dtype=np.int64, usecols=(0, 1))
    ids, ends = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], return_inverse=True)
    u, v = ends.reshape(-1, 2).astype(np.int32).T
    matrix = sparse.csr_array((np.ones(2 * len(u)), (np.r_[u, v], np.r_[v, u])))
    matrix.data[:] = 1
    return ids, matrix


def timed_top(path: Path, nodes: NDArray[np.int64]) -> tuple[float, list[float]]:
    """The CPU time of one command that lists those nodes, and each one's best score."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    flags = ["--index", "katz", "--exact", "--threads", 1, "--json"]
    output = linkcast("top", *nodes, "--graph", path, *flags)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    lists = [json.loads(line)["links"] for line in output.splitlines()]
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, [links[0]["score"] if links else 0.0 for links in lists]


def compare_katz(path: Path, count: int) -> bool:
    ids, matrix = read_graph(path)
    rows = np.random.default_rng(1).choice(len(ids), count + 1, replace=False)
    # The difference leaves out reading the file and finding the eigenvalue, as SciPy's time does.
    setup, _ = timed_top(path, ids[rows[:1]])
    whole, bests = timed_top(path, ids[rows])
    ours = (whole - setup) / count

    beta = REACH / linalg.eigsh(matrix, k=1, which="LA")[0][0]
    system = sparse.csr_array(sparse.eye_array(len(ids)) - beta * matrix)
    times = []
    for row, best in list(zip(rows, bests, strict=True))[: count // 4]:
        if best == 0:
            continue
        unit = np.zeros(len(ids))
        unit[row] = 1
        began = time.thread_time()
        # SciPy is told the best score, and so the largest residual that ensures the tolerance.
        scores, _ = linalg.cg(system, unit, rtol=0, atol=TOLERANCE * best * (1 - REACH))
        times.append(time.thread_time() - began)
        scores[row] = scores[matrix[[row]].indices] = 0
        if abs(scores.max() - best) > 2 * TOLERANCE * best:
            sys.exit(f"{path.stem}: node {ids[row]} has {best}, and {scores.max()} in SciPy")
    theirs = float(np.mean(times))
    print(f"| {path.stem} | {ours * 1e3:.1f} ms | {theirs * 1e3:.1f} ms | {ours / theirs:.2f} |")
    return ours <= theirs / 2


def numpy_spm(matrix: sparse.csr_array) -> NDArray[np.float64]:
    random = np.random.default_rng(1)
    edges = np.argwhere(np.triu(matrix.toarray()))
    total = np.zeros(matrix.shape)
    for _ in range(DRAWS):
        u, v = edges[random.choice(len(edges), round(len(edges) / 10), replace=False)].T
        rest = matrix.toarray()
        rest[u, v] = rest[v, u] = 0
        values, vectors = np.linalg.eigh(rest)
        values += 2 * np.einsum("ij,ij->j", vectors[u], vectors[v])
        total += (vectors * values) @ vectors.T
    return total / DRAWS


def compare_spm(path: Path) -> bool:
    ids, matrix = read_graph(path)
    began = time.monotonic()
    linkcast("top", ids[0], "--graph", path, "--index", "spm")
    middle = time.monotonic()
    numpy_spm(matrix)
    ours, theirs = middle - began, time.monotonic() - middle
    print(f"| {path.stem} | {ours:.1f} s | {theirs:.1f} s | {ours / theirs:.2f} |", flush=True)
    return ours <= theirs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    social = sorted((DATA / "social").glob("*.txt"))
    small = [DATA / "paper" / f"{name}.txt" for name in ("SmaG", "ARE")]
    parser.add_argument("--katz", nargs="*", type=Path, default=social, metavar="FILE")
    parser.add_argument("--spm", nargs="*", type=Path, default=small, metavar="FILE")
    parser.add_argument("--rows", type=int, default=200, help="katz rows on each graph")
    args = parser.parse_args()

    print("| graph | `katz` row | SciPy | ratio |\n| --- | --- | --- | --- |")
    with threadpool_limits(1):
        met = [compare_katz(existing(path), args.rows) for path in args.katz]
    print("\nCPU time, on one thread.\n")
    print("| graph | `spm` | NumPy | ratio |\n| --- | --- | --- | --- |")
    met += [compare_spm(existing(path)) for path in args.spm]
    print(f"\nTime on the clock, each side with all {len(os.sched_getaffinity(0))} cores.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
