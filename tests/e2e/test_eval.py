"""`linkcast eval` and `linkcast generate`."""

import itertools
import os
import random
import subprocess
import sys

import numpy as np
import pytest
from harness import BINARY, ROOT, run, run_json, shared_data, wait_for

PATH = "a b\nb c\nc d\nd e\n"


def generate(*flags):
    return run("generate", "--nodes", 300, "--edges", 2000, *flags).stdout


def evaluate(stream, *flags):
    return run_json("eval", "-", *flags, stdin=stream)


def temporal(stream, *flags):
    return evaluate(stream, "--split", "temporal", *flags)[0]


def check(name, *args):
    script = ROOT / "bench" / "evaluation" / f"check_{name}.py"
    env = os.environ | {"LINKCAST_BINARY": str(BINARY)}
    result = subprocess.run(
        [sys.executable, script, *args], capture_output=True, text=True, env=env
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_generated_streams_are_seeded_and_every_event_takes_effect():
    stream = generate("--removals", 0.25)
    assert stream == generate("--removals", 0.25) != generate("--removals", 0.25, "--seed", 2)
    [stats] = run_json("stats", "--graph", "-", stdin=stream)
    assert (stats["edges"], stats["version"], stats["duplicates"]) == (1500, 2500, 0)


def test_a_random_split_reports_every_figure_for_every_index():
    [line] = evaluate(generate(), "--index", "paper,ra", "--runs", 4, "--probe", 0.2)
    assert line | {"nodes": 300, "edges": 2000, "split": "random", "runs": 4} == line
    assert line["held_out"] == 400
    assert len(line["results"]) == 9
    for result in line["results"]:
        for key in ("auc", "matched_auc", "recall_at_k", "precision_at_k", "mrr"):
            assert 0 < result[f"{key}_stderr"] < result[key] < 1
        assert 0 <= result["zero_share"] < 1
    assert line["baseline"]["index"] == "degree-product"


def test_metrics_auc_skips_the_rest_and_gives_the_same_auc():
    flags = ["--index", "ra", "--runs", 100]
    [everything] = evaluate(generate(), *flags)
    [line] = evaluate(generate(), *flags, "--metrics", "auc", "--threads", 3)
    assert "baseline" not in line
    assert line["results"] == [
        {key: everything["results"][0][key] for key in ("index", "auc", "auc_stderr")}
    ]


def test_the_table_shows_the_figures_of_the_json():
    [line] = evaluate(generate(), "--runs", 2, "-k", 5)
    table = run("eval", "-", "--runs", 2, "-k", 5, stdin=generate()).stdout
    assert "recall@5" in table
    assert f"{line['results'][0]['auc']:.4f}" in table


def test_ties_count_half():
    # The held-out a-c and a-d score 1 and 0. Of the negatives, b-d and c-e score 1, a-e and b-e 0.
    line = temporal(PATH + "a c\na d\n", "--index", "cn", "--probe", 0.33)
    assert (line["held_out"], line["results"][0]["auc"]) == (2, 0.5)


@pytest.mark.parametrize("split", ["random", "temporal"])
@pytest.mark.parametrize("stream", ["", "a b\n", PATH])
def test_too_little_data_says_so(split, stream):
    [line] = evaluate(stream, "--split", split)
    assert line["note"].startswith("not enough data")
    assert set(line["results"][0].values()) == {"scf-ra", None}
    assert "not enough data" in run("eval", "-", "--split", split, stdin=stream).stdout


def dense_temporal_auc(events, mode):
    """The AUC of cn for the last fifth of the new edges, and how many had an unseen end."""
    follows, made = set(), []

    def linked(u, v):
        directions = ((u, v) in follows, (v, u) in follows)
        return all(directions) if mode == "mutual" else any(directions)

    for op, u, v in events:
        before, was_linked = frozenset(follows), linked(u, v)
        if op == "+":
            follows.add((u, v))
        else:
            follows -= {(u, v), (v, u)} if mode == "undirected" else {(u, v)}
        if linked(u, v) and not was_linked:
            made.append((before, (min(u, v), max(u, v))))

    window = made[-round(len(made) / 5) :]
    follows = window[0][0]
    new = {pair for _, pair in window}
    adjacency = np.array([[linked(u, v) for v in range(40)] for u in range(40)], dtype=int)
    scores = adjacency @ adjacency
    seen = np.flatnonzero(adjacency.any(axis=0))
    pairs = [pair for pair in itertools.combinations(seen, 2) if not adjacency[pair]]
    positives = np.array([scores[pair] for pair in pairs if pair in new])
    negatives = np.array([scores[pair] for pair in pairs if pair not in new])
    auc = (np.sign(positives[:, None] - negatives).mean() + 1) / 2
    return auc, sum(u not in seen or v not in seen for u, v in new)


@pytest.mark.parametrize("mode", ["undirected", "either", "mutual"])
def test_a_temporal_split_follows_time_removals_and_the_edge_mode(mode):
    rng = random.Random(1)
    events = [(rng.choice("+++-"), *rng.sample(range(20 + i // 75), 2)) for i in range(1500)]
    auc, unseen = dense_temporal_auc(events, mode)
    in_order = [f"{op} {u} {v}" for op, u, v in events]
    timed = [f"{line} {1_700_000_000 + i}" for i, line in enumerate(in_order)]
    rng.shuffle(timed)
    for lines in (in_order, timed):
        line = temporal("\n".join(lines), "--index", "cn", "--probe", 0.2, "--edges", mode)
        assert line["results"][0]["auc"] == pytest.approx(auc)
        assert line["unseen"] == unseen > 0
        assert line["unseen_share"] == unseen / (unseen + line["held_out"])


def test_auto_is_chosen_without_sight_of_the_held_out_edges():
    size = ["generate", "--nodes", 1000, "--edges", 10_000]
    steady, drifted = (
        temporal(run(*size, *drift).stdout, "--index", "auto", "--probe", 0.3)["results"][0]
        for drift in ([], ["--drift-at", 0.7])
    )
    assert steady["chosen"] == drifted["chosen"]
    assert steady["recall_at_k"] > 3 * drifted["recall_at_k"]


def test_the_alarm_clears_when_quality_recovers():
    size = ["generate", "--nodes", 2000, "--edges", 16_000]
    lines = run(*size).stdout.splitlines()
    rng = random.Random(1)
    strangers = [" ".join(map(str, rng.sample(range(1000), 2))) for _ in range(2000)]
    steady = [line.rsplit(" ", 1)[0] for line in lines]
    stream = "\n".join(steady[:10_000] + strangers + steady[10_000:])
    windows = evaluate(stream, "--windows", 9, "--metrics", "auc")
    assert [window["window"] for window in windows] == list(range(1, 10))
    assert windows[0]["note"].startswith("not enough data")
    assert [window["drift"] for window in windows[:6]] == [False] * 5 + [True]
    assert not windows[-1]["drift"]
    assert "DRIFT" in run("eval", "-", "--windows", 9, "--metrics", "auc", stdin=stream).stdout


def test_the_daemon_raises_and_clears_the_alarm(serve):
    lines = run("generate", "--nodes", 2000, "--edges", 12_000).stdout.splitlines()
    steady = [line.split()[:2] for line in lines]
    rng = random.Random(1)
    strangers = [rng.sample(range(1000), 2) for _ in range(500)]
    daemon = serve("--eval-interval", "100ms", "--eval-index", "ra", "--eval-cpu", "1s")

    def alarm_after(edges):
        version = daemon.add(edges).version
        wait_for(
            lambda: any(
                (record.protocol, record.version) == ("temporal", version)
                for record in daemon.evaluations()
            ),
            "a round on those edges",
        )
        return daemon.metric("linkcast_drift", index="ra")

    windows = [steady[:9000], steady[9000:10_000], strangers, steady[10_000:11_000]]
    assert [alarm_after(edges) for edges in windows] == [0, 0, 1, 0]


def test_a_state_folder_has_a_random_split_but_no_temporal_one(serve):
    daemon = serve()
    daemon.add(line.split()[:2] for line in generate().splitlines())
    [line] = run_json("eval", daemon.state, "--metrics", "auc")
    [from_file] = evaluate(generate(), "--metrics", "auc")
    assert line["edges"] == 2000
    assert line["results"][0]["auc"] == pytest.approx(from_file["results"][0]["auc"], abs=0.015)
    assert "order" in run("eval", daemon.state, "--split", "temporal", status=2).stderr


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("eval - --probe 0", "probe"),
        ("eval - --probe 1", "probe"),
        ("eval - --runs 0", "--runs"),
        ("eval - -k 0", "-k"),
        ("eval - --index nope", "nope"),
        ("eval - --metrics nope", "nope"),
        ("eval - --split random --windows 5", "--split temporal"),
        ("generate --nodes 4 --edges 7", "room for 6"),
        ("generate --nodes 4 --edges 3 --removals 1", "removals"),
        ("generate --nodes 4", "--edges"),
    ],
)
def test_wrong_usage_names_its_cause(arguments, cause):
    assert cause in run(*arguments.split(), status=2).stderr


def test_the_papers_table_is_reproduced():
    shared_data("paper")
    assert "5 of 5 networks" in check("paper", "FTB", "UST", "NS", "OPS", "SOM")


def test_drift_is_flagged_soon_and_only_when_it_happens():
    assert "3 of 3 seeds" in check("drift", "--seeds", "3", "--nodes", "3000", "--edges", "20000")
