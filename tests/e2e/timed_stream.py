"""A seeded stream of follows with times, on which recency and direction pay as on real ones."""

import json
import random
from collections import defaultdict, deque
from typing import NamedTuple

from harness import events_pb

START_MS = 1_700_000_000_000
STEP_MS = 30_000


class Follow(NamedTuple):
    source: str
    target: str
    time_ms: int

    def event(self, **fields):
        return events_pb.EdgeEvent(**self._asdict(), **fields)

    def line(self):
        return f"{self.source} {self.target} {self.time_ms}\n"

    def json(self):
        return json.dumps({"source": self.source, "target": self.target, "time": self.time_ms})


def timed_follows(count, users=900, seed=1):
    """Users come online in bursts, and follow a follower, a friend's friend or whoever is there."""
    rng = random.Random(seed)
    names = [f"u{number}" for number in range(users)]
    online = deque(rng.sample(names, 20), maxlen=20)
    contacts, followers = defaultdict(list), defaultdict(list)
    follows = {}

    def choose(source):
        kind = rng.random()
        if kind < 0.25 and followers[source]:
            return followers[source][-1]
        if kind < 0.45 and contacts[source]:
            return rng.choice(contacts[rng.choice(contacts[source])])
        return rng.choice(online if kind < 0.9 else names)

    while len(follows) < count:
        if rng.random() < 0.15:
            online.append(rng.choice(names))
        source = rng.choice(online)
        target = choose(source)
        if source != target and (source, target) not in follows:
            follows[source, target] = START_MS + len(follows) * STEP_MS
            contacts[source].append(target)
            contacts[target].append(source)
            followers[target].append(source)
    return [Follow(*pair, time_ms) for pair, time_ms in follows.items()]


def sent_astray(follows, seed=1):
    """The same follows, each to a random one of their nodes."""
    rng = random.Random(seed)
    names = sorted({follow.source for follow in follows} | {follow.target for follow in follows})
    return [follow._replace(target=rng.choice(names)) for follow in follows]


def as_text(follows):
    return "".join(follow.line() for follow in follows)
