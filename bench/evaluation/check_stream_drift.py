"""Back-tests the drift alarm on real streams, some of whose late links go to random nodes.

It fails unless half of the links are caught within two windows on six streams in seven, a fifth
within four windows on four in seven, and at most 1% of untouched windows have an alarm.
"""

import argparse
import random
import sys
from collections.abc import Callable

from stream_files import (
    add_streams_argument,
    chosen_streams,
    evaluate_stream,
    print_header,
    print_row,
    read_events,
)

WINDOWS = 40
ONSET = 30  # The first window of the last quarter, from 0.
SLOW_ONSET = 16

# The share of the links that go astray, by how far the stream has come, from 0 to 1.
Astray = Callable[[float], float]


def from_onset(share: float) -> Astray:
    return lambda position: share if position >= ONSET / WINDOWS else 0


def slowly(position: float) -> float:
    """One link in sixty more with each window, which no single step shows."""
    return max(0, position * WINDOWS - SLOW_ONSET) / 60


def alarms(
    events: list[tuple[str, str, str]], astray: Astray, args: argparse.Namespace
) -> list[bool]:
    chance = random.Random(args.seed)
    links = list(dict.fromkeys(event[:2] for event in events if event[0] != event[1]))
    nodes = sorted({node for link in links for node in link})
    targets = {
        link: chance.choice(nodes)
        for number, link in enumerate(links)
        if chance.random() < astray(number / len(links))
    }
    text = "".join(f"{u} {targets.get((u, v), v)} {time}\n" for u, v, time in events)
    flags = ["--windows", WINDOWS, "--index", "learned", "--lists", 1, "--lessons", args.lessons]
    return [line["drift"] for line in evaluate_stream("-", *flags, stdin=text)]


def windows_until_alarm(drifting: list[bool], onset: int) -> int | None:
    return drifting.index(True, onset) - onset + 1 if any(drifting[onset:]) else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_streams_argument(parser)
    parser.add_argument("--seed", type=int, default=1, help="picks the links that go astray")
    parser.add_argument("--lessons", type=int, default=120_000, help="as for eval")
    args = parser.parse_args()

    streams = chosen_streams(args)
    print(f"Windows until the alarm, of {WINDOWS}:\n")
    print_header("stream", "half astray", "a fifth astray", "slow decline", "false alarms")
    caught_half = caught_fifth = false_alarms = 0
    for stream in streams:
        events = read_events(stream)
        half = windows_until_alarm(alarms(events, from_onset(0.5), args), ONSET)
        fifth = windows_until_alarm(alarms(events, from_onset(0.2), args), ONSET)
        slow = windows_until_alarm(alarms(events, slowly, args), SLOW_ONSET)
        untouched = sum(alarms(events, from_onset(0), args))
        print_row(stream.stem, *(delay or "never" for delay in (half, fifth, slow)), untouched)
        caught_half += half is not None and half <= 2
        caught_fifth += fifth is not None and fifth <= 4
        false_alarms += untouched
    enough = 7 * caught_half >= 6 * len(streams) and 7 * caught_fifth >= 4 * len(streams)
    return 0 if enough and false_alarms <= 0.01 * WINDOWS * len(streams) else 1


if __name__ == "__main__":
    sys.exit(main())
