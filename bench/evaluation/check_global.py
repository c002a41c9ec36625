"""Compares linkcast's AUCs with Table 3 of Lee and Zhou, and shows what each index cost."""

import argparse
import csv
import sys
from pathlib import Path
from typing import Any

from eval_runner import DATA, evaluate_auc, existing

INDICES = ["scf-cn", "scf-ra", "scf-cra", "spm", "lo", "katz"]
TOLERANCE = 0.025


def measure(path: Path, indices: list[str], runs: int) -> dict[str, dict[str, Any]]:
    """Each index's AUC over all pairs, and its CPU time for one run."""
    flags = ["--index", ",".join(indices), "--runs", runs, "--stderr", 0, "--cpu"]
    results = evaluate_auc(path, *flags)[0]["results"]
    return {each["index"]: each | {"cpu": each["cpu_seconds"] / runs} for each in results}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", help="the paper's abbreviations (default: all)")
    parser.add_argument("--data", type=Path, default=DATA, help="holds table3.tsv and paper/*.txt")
    parser.add_argument("--runs", type=int, default=10, help="random splits")
    parser.add_argument("--spm-runs", type=int, default=2, help="random splits for spm")
    args = parser.parse_args()

    with existing(args.data / "table3.tsv").open() as table:
        rows = {row["network"]: row for row in csv.DictReader(table, delimiter="\t")}
    if not set(args.networks) <= set(rows):
        parser.error(f"choose networks from {', '.join(rows)}")

    print(f"| network | | {' | '.join(f'`{index}`' for index in INDICES)} |")
    print("| --- " * (len(INDICES) + 2) + "|")
    widest = 0.0
    for name in args.networks or rows:
        path = existing(args.data / "paper" / f"{name}.txt")
        found = measure(path, [index for index in INDICES if index != "spm"], args.runs)
        found |= measure(path, ["spm"], args.spm_runs)
        gaps = {index: found[index]["auc"] - float(rows[name][index]) for index in INDICES}
        widest = max(widest, *map(abs, gaps.values()))
        aucs = [f"{found[index]['auc']:.3f} ({gaps[index]:+.3f})" for index in INDICES]
        costs = [f"{found[index]['cpu']:.2f}" for index in INDICES]
        print(f"| {name} | AUC | {' | '.join(aucs)} |")
        print(f"| | CPU seconds | {' | '.join(costs)} |", flush=True)
    print(f"\nIn brackets: linkcast less the paper. The widest gap is {widest:.3f}.")
    return 0 if widest <= TOLERANCE else 1


if __name__ == "__main__":
    sys.exit(main())
