"""Prints how often each ranker's top 10 held a user's next link, fresh and an hour old.

It fails unless the learned ranker beats the blend and every rule among strangers on every stream.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from eval_runner import command, linkcast
from stream_files import (
    add_streams_argument,
    chosen_streams,
    evaluate_stream,
    print_header,
    print_row,
    read_events,
)

RULES = ["active", "trending", "popular"]
HOUR = 3600
TIMED_LISTS = 10_000


def run_peer(peer: Path, stream: Path, delay: int, lists: int) -> dict[str, Any]:
    arguments = [str(peer), str(stream), "--delay", str(delay), "--queries", str(lists)]
    report: dict[str, Any] = json.loads(subprocess.check_output(arguments))
    return report


def cpu_seconds(process: int) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def microseconds_for_a_list(stream: Path) -> float:
    """The CPU of a whole daemon that has loaded the stream, for the users of its last half."""
    sources = [source for source, _ in dict.fromkeys(event[:2] for event in read_events(stream))]
    users = sources[len(sources) // 2 :]
    users = users[:: max(1, len(users) // TIMED_LISTS)]
    serve = ["serve", "--ephemeral", "--edges", "either", "--load", stream, "--eval-interval", 0]
    serve += ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command(*serve), stdout=subprocess.PIPE, stderr=log, text=True) as daemon,
    ):
        try:
            ready = re.search(r"grpc=(\S+)", daemon.stdout.readline() if daemon.stdout else "")
            if not ready:
                sys.exit(f"the daemon did not load {stream}")
            while json.loads(linkcast("stats", "--server", ready[1], "--json"))["learning_backlog"]:
                time.sleep(0.2)
            start = cpu_seconds(daemon.pid)
            linkcast("recommend", "--nodes", "-", "--server", ready[1], stdin="\n".join(users))
            return (cpu_seconds(daemon.pid) - start) / len(users) * 1e6
        finally:
            daemon.terminate()


def print_hit_rates(args: argparse.Namespace, delay: int, peer_cpu: dict[Path, float]) -> bool:
    print(f"\nHit rate at 10, with lists that are {'an hour old' if delay else 'fresh'}:\n")
    titles = ["stream", "strangers: scf-ra", "blend", "best rule", "learned", "all links: learned"]
    print_header(*titles, *(["strangers: peer", "learned over peer"] if args.peer else []))
    gains = []
    leads = True
    for stream in chosen_streams(args):
        rankers = ",".join(["learned", "blend", "scf-ra", *RULES])
        (report,) = evaluate_stream(
            stream, "--index", rankers, "--delay", f"{delay}s", "--lists", args.lists
        )
        results = {result["index"]: result for result in report["results"]}
        hits = {name: result["stranger_hit_at_k"] for name, result in results.items()}
        rule = max(hits[name] for name in RULES)
        leads &= hits["learned"] > max(hits["blend"], rule)
        figures = [hits["scf-ra"], hits["blend"], rule, hits["learned"]]
        cells = [f"{figure:.3f}" for figure in [*figures, results["learned"]["hit_at_k"]]]
        if args.peer:
            peer = run_peer(args.peer, stream, delay, args.lists)
            peer_cpu.setdefault(stream, peer["ranker_cpu_us"])
            gains.append(hits["learned"] / peer["ranker"]["stranger_hit"] - 1)
            cells += [f"{peer['ranker']['stranger_hit']:.3f}", f"{gains[-1]:+.1%}"]
        print_row(stream.stem, *cells)
    if gains:
        print(f"\nOn average {statistics.mean(gains):+.1%} over the peer.")
    return leads


def print_cpu(args: argparse.Namespace, peer_cpu: dict[Path, float]) -> None:
    print("\nCPU for one list:\n")
    print_header("stream", "daemon", *(["peer", "share"] if args.peer else []))
    for stream in chosen_streams(args):
        ours = microseconds_for_a_list(stream)
        peer = peer_cpu.get(stream)
        print_row(
            stream.stem,
            f"{ours:.0f} µs",
            *([f"{peer:.0f} µs", f"{ours / peer:.0%}"] if peer else []),
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_streams_argument(parser)
    parser.add_argument("--lists", type=int, default=20_000, help="as for eval")
    parser.add_argument(
        "--peer",
        type=Path,
        help="another ranker to run beside it: a program that takes STREAM --delay SECONDS "
        "--queries N, and prints JSON with ranker.stranger_hit and ranker_cpu_us",
    )
    args = parser.parse_args()
    peer_cpu: dict[Path, float] = {}
    leads = [print_hit_rates(args, delay, peer_cpu) for delay in (0, HOUR)]
    print_cpu(args, peer_cpu)
    return 0 if all(leads) else 1


if __name__ == "__main__":
    sys.exit(main())
