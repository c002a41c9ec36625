"""Compares linkcast's nine AUCs with Table 2 of Lee and Zhou, arXiv 2103.09907."""

import argparse
import csv
import sys
from pathlib import Path

from eval_runner import DATA, evaluate_auc, existing

INDICES = [form + base for base in ("cn", "ra", "cra") for form in ("", "cf-", "scf-")]
TOLERANCE = 0.015
# Where the table cannot be matched (docs/results.md): an independent dense-matrix calculation.
RECOMPUTED = {
    "SOM": [0.8067, 0.8611, 0.8717, 0.8133, 0.8757, 0.8881, 0.6431, 0.7731, 0.7847],
    "FTB": [0.6669, 0.7672, 0.7615, 0.6640, 0.7806, 0.7761, 0.6759, 0.7140, 0.7347],
}


def runs_for(edges: int) -> int:
    """A small network holds out few edges a run, so it needs more runs for the same error."""
    return 2000 if edges < 1000 else 300 if edges < 5000 else 100


def compare(row: dict[str, str], path: Path, seed: int) -> bool:
    """Prints one network's line, and says whether it is within the tolerance."""
    name = row["network"]
    edges = int(row["edges"])
    expected = RECOMPUTED.get(name) or [float(row[index]) for index in INDICES]
    runs = runs_for(edges)
    stderr = 0.001 if edges < 1000 else 0.002
    flags = ["--index", ",".join(INDICES), "--runs", runs, "--stderr", stderr, "--seed", seed]
    measured = [result["auc"] for result in evaluate_auc(path, *flags)[0]["results"]]
    gaps = [ours - theirs for ours, theirs in zip(measured, expected, strict=True)]
    cells = [f"{auc:.3f} ({gap:+.3f})" for auc, gap in zip(measured, gaps, strict=True)]
    widest: float = max(map(abs, gaps))
    label = name + ("†" if name in RECOMPUTED else "")
    verdict = f"{widest:.4f}" + ("" if widest <= TOLERANCE else " MISS")
    print(f"| {label:7} | {runs:4} | {' | '.join(cells)} | {verdict} |", flush=True)
    return widest <= TOLERANCE


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", help="the paper's abbreviations (default: all)")
    parser.add_argument("--data", type=Path, default=DATA, help="holds table2.tsv and paper/*.txt")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    with existing(args.data / "table2.tsv").open() as table:
        rows = {row["network"]: row for row in csv.DictReader(table, delimiter="\t")}
    folder = existing(args.data / "paper")
    names = args.networks or sorted(path.stem for path in folder.glob("*.txt"))
    if not names or not set(names) <= set(rows):
        parser.error(f"choose networks from {', '.join(rows)}")

    print(f"| network | runs | {' | '.join(f'{index:14}' for index in INDICES)} | widest |")
    print("| --- " * (len(INDICES) + 3) + "|")
    matched = sum(
        compare(rows[name], existing(folder / f"{name}.txt"), args.seed) for name in names
    )
    print("\nIn brackets: linkcast less the paper, or less the recomputed value (†).")
    print(f"{matched} of {len(names)} networks are within {TOLERANCE} on all nine indices.")
    return 0 if matched == len(names) else 1


if __name__ == "__main__":
    sys.exit(main())
