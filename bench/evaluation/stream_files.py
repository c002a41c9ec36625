"""The public streams, for the checks of Recommend."""

import argparse
import json
from pathlib import Path
from typing import Any

from eval_runner import DATA, existing, linkcast


def add_streams_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "streams",
        nargs="*",
        type=Path,
        help="files of `source target seconds` lines in time order; by default those of "
        "../shared/data/streams, which docs/contributing.md names",
    )


def chosen_streams(args: argparse.Namespace) -> list[Path]:
    given: list[Path] = args.streams
    return given or sorted(existing(DATA / "streams").glob("*.txt"))


def read_events(stream: Path) -> list[tuple[str, str, str]]:
    rows = (line.split() for line in stream.read_text().splitlines() if line[:1] not in "#%")
    return [(row[0], row[1], row[2]) for row in rows]


def evaluate_stream(*args: object, stdin: str = "") -> list[dict[str, Any]]:
    output = linkcast(
        "eval", *args, "--split", "stream", "--edges", "either", "--json", stdin=stdin
    )
    return [json.loads(line) for line in output.splitlines()]


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))
