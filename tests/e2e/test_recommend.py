"""Recommend's lists are full, lawful and truly explained, from a daemon and from a file."""

import csv
import json
from collections import defaultdict

import grpc
import pytest
from harness import PATIENCE, Daemon, failure, pb, run, run_json
from timed_stream import STEP_MS, timed_follows

FOLLOWS = timed_follows(4000, users=500)
USER = FOLLOWS[-1].source
SPAMMER = "spammer"


class World:
    """A plain model of who follows and who excludes whom, and the events that made it so."""

    def __init__(self, follows):
        self.following, self.followers = defaultdict(set), defaultdict(set)
        self.unwanted, self.hidden = defaultdict(set), set()
        self.events = []
        self.time_ms = follows[0].time_ms
        for follow in follows:
            self.do("add", follow.source, follow.target)

    def do(self, op, source, target=None):
        self.time_ms += STEP_MS
        ends = {"source": source} | ({"target": target} if target else {})
        self.events.append({"op": op, **ends, "time": self.time_ms})
        if op == "add":
            self.following[source].add(target)
            self.followers[target].add(source)
        if op == "remove":
            self.following[source].remove(target)
            self.followers[target].remove(source)
        if op in ("remove", "dismiss", "block"):
            self.unwanted[source].add(target)
        if op == "block":
            self.unwanted[target].add(source)
        if op == "hide_node":
            self.hidden.add(source)

    def neighbours(self, node):
        return self.following[node] | self.followers[node]

    def users(self):
        return {node for node in {*self.following, *self.followers} if self.neighbours(node)}

    def forbidden(self, user):
        return {user} | self.following[user] | self.unwanted[user] | self.hidden

    def check(self, answer, k=10):
        user, links = answer["node"], answer["links"]
        listed = [link["node"] for link in links]
        assert len(set(listed)) == len(listed) == k, answer
        assert not set(listed) & self.forbidden(user), answer
        assert answer["known"] == bool(self.neighbours(user))
        scores = [link["score"] for link in links]
        assert scores == sorted(scores, reverse=True), answer
        for link in links:
            self.check_reason(user, link)

    def check_reason(self, user, link):
        near, far = self.neighbours(user), self.neighbours(link["node"])
        assert link["mutual_count"] == len(near & far), (user, link)
        assert set(link["mutual"]) <= near & far and len(link["mutual"]) == min(3, len(near & far))
        if link["node"] in self.followers[user]:
            assert link["reason"] == "follows_you", (user, link)
        elif near & far:
            assert link["reason"] == "mutual", (user, link)
        elif link["reason"] == "similar":
            assert any(self.neighbours(node) & far for node in near), (user, link)
        elif link["reason"] in ("trending", "active"):
            recent = self.events[-len(self.events) // 2 :]
            assert any(link["node"] in event.values() for event in reversed(recent)), (user, link)
        else:
            assert link["reason"] == "popular", (user, link)


@pytest.fixture(scope="module")
def world():
    """Each exclusion is aimed at a follower or at whoever was just active: the likeliest links."""
    world = World(FOLLOWS[:-300])
    for node in sorted(world.users())[:300]:
        world.do("add", SPAMMER, node)
    for follow in FOLLOWS[-300:]:
        world.do("add", follow.source, follow.target)
    for number, (source, target, _) in enumerate(FOLLOWS[-200:]):
        if number % 4 == 0:
            world.do("remove", source, target)
        else:
            ends = (source, target) if number % 4 == 1 else (target, source)
            world.do("dismiss" if number % 4 == 3 else "block", *ends)
    for node in {follow.target for follow in FOLLOWS[-4:]} - {USER}:
        world.do("hide_node", node)
    world.do("add", "fan", "idol")
    return world


@pytest.fixture(scope="module", params=["learned", "blend"])
def ranker(request):
    return request.param


@pytest.fixture(scope="module")
def file(world, ranker, tmp_path_factory):
    """Without times there is nothing to learn, so the blend serves."""
    path = tmp_path_factory.mktemp("recommend") / "events.jsonl"
    dropped = "time" if ranker == "blend" else None
    events = ({name: value for name, value in e.items() if name != dropped} for e in world.events)
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


@pytest.fixture(scope="module")
def daemon(file):
    daemon = Daemon(file.parent, "--ephemeral", "--edges", "either", "--load", file).start()
    yield daemon.wait_status(learning_backlog=0)
    daemon.kill()


def test_every_list_is_full_lawful_and_explained(world, ranker, file, daemon):
    for where in (["--server", daemon.address], ["--graph", file, "--edges", "either"]):
        answers = {answer["node"]: answer for answer in run_json("recommend", "--all", *where)}
        assert set(answers) == world.users()
        for answer in answers.values():
            assert answer["ranker"] == ranker
            world.check(answer)
        listed = {user: [link["node"] for link in a["links"]] for user, a in answers.items()}
        assert "fan" in listed["idol"]
        assert sum(SPAMMER in nodes for nodes in listed.values()) < len(listed) / 100
        reasons = {link["reason"] for answer in answers.values() for link in answer["links"]}
        assert {"follows_you", "mutual"} < reasons


def test_an_unknown_user_gets_a_full_list(world, daemon):
    (answer,) = run_json("recommend", "nobody", "--server", daemon.address)
    world.check(answer)
    assert "new user" in run("recommend", "nobody", "--server", daemon.address).stderr


def test_a_long_list_has_everyone_who_is_allowed(world, daemon):
    allowed = world.users() - world.forbidden(USER)
    (answer,) = run_json("recommend", USER, "-k", 1000, "--server", daemon.address)
    world.check(answer, len(allowed))


def test_exclude_and_candidates(world, daemon):
    def ask(*flags):
        return run_json("recommend", USER, "--server", daemon.address, *flags)[0]

    best = [link["node"] for link in ask()["links"]]
    rest = ask("--exclude", ",".join(best))
    world.check(rest)
    assert not {link["node"] for link in rest["links"]} & set(best)

    offered = {*best[:2], "idol", "nobody", *world.forbidden(USER)}
    among = ask("--candidates", ",".join(offered), "--exclude", best[0])
    assert [link["node"] for link in among["links"]] == [best[1], "idol"]
    assert not daemon.recommend(USER, candidates=pb.NodeList()).links


def test_a_batch_keeps_its_order_and_bad_requests_are_named(daemon):
    requests = [pb.RecommendRequest(node=node, k=k) for node, k in (("idol", 3), (USER, 5))]
    batch = daemon.stub.BatchRecommend(pb.BatchRecommendRequest(requests=requests), PATIENCE)
    assert list(batch.responses) == [daemon.recommend("idol", k=3), daemon.recommend(USER, k=5)]
    assert batch.version == daemon.status().version

    for name, fields in [
        ("node", {"node": ""}),
        ("k", {"node": USER, "k": 0}),
        ("k", {"node": USER, "k": 10**9}),
        ("exclude", {"node": USER, "exclude": ["x"] * 100_001}),
    ]:
        code, message = failure(daemon.recommend, **fields)
        assert code == grpc.StatusCode.INVALID_ARGUMENT and message.startswith(name), message
        bad = pb.BatchRecommendRequest(requests=[*requests, pb.RecommendRequest(**fields)])
        assert "requests[2]" in failure(daemon.stub.BatchRecommend, bad)[1]


def test_the_table_the_csv_and_the_json_agree(daemon):
    command = ("recommend", "--nodes", "-", "-k", 4, "--server", daemon.address)
    nodes = f"{USER}\nidol\n"
    links = [(a["node"], link) for a in run_json(*command, stdin=nodes) for link in a["links"]]
    rows = list(csv.DictReader(run(*command, "--csv", stdin=nodes).stdout.splitlines()))
    assert [(r["source"], r["target"], float(r["score"]), r["reason"]) for r in rows] == [
        (user, link["node"], link["score"], link["reason"]) for user, link in links
    ]
    table = [line.split()[:3] for line in run(*command, stdin=nodes).stdout.splitlines()[1:]]
    assert table == [[r["source"], r["rank"], r["target"]] for r in rows] and len(rows) == 8


@pytest.mark.parametrize("mode", ["either", "mutual"])
def test_a_tiny_graph_suggests_the_follower_back(mode):
    where = ("--graph", "-", "--edges", mode)
    answers = run_json("recommend", "ann", "bob", *where, stdin="ann bob\n")
    assert [[(k["node"], k["reason"]) for k in a["links"]] for a in answers] == [
        [],
        [("ann", "follows_you")],
    ]
    assert run_json("recommend", "ann", *where, stdin="")[0]["links"] == []


def test_a_spreadsheet_gets_no_formula():
    text = run("recommend", "a", "--graph", "-", "--csv", stdin="a b\nb =cmd()\n").stdout
    assert next(csv.DictReader(text.splitlines()))["target"] == "'=cmd()"


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("--graph -", "give one of"),
        ("ann --all --graph -", "only one"),
        ("ann --graph - --json --csv", "not both"),
        ("ann --graph - -k 0", "-k"),
        ("ann --graph - --index ra", "--index"),
        ("--nodes - --graph -", "standard input"),
        ("ann --graph - --server 127.0.0.1:1", "--server"),
    ],
)
def test_wrong_usage(words, hint):
    assert hint in run("recommend", *words.split(), status=2).stderr
