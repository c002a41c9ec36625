"""Input that is easy to misread is read rightly, or draws a message that names the cause.

The files are in tests/data/faults. Other instances of each kind are in the C++ tests.
"""

import json
import shlex
import struct

import pytest
from harness import ROOT, run, run_json, shared_data, wait_for

FAULTS = ROOT / "tests" / "data" / "faults"
WARNING = "linkcast: warning:"
NUMBERS = "11-12 11-13 12-14 13-14 14-15 15-16"
NAMES = "ann-bob ann-cy bob-dee cy-dee dee-eve eve-fay"
DIDS = " ".join("-".join(f"did:plc:{end}" for end in edge.split("-")) for edge in NAMES.split())
LAST_TWO = "--source-field 2 --target-field 3"

# file: its edges, with no flag and no warning
READ = {
    "event-name.jsonl": "bob-cy",
    "change-feed.csv": "2-3",
    "letters.csv": "2-3",
    "r-write-table.tsv": NUMBERS,
    "r-filtered.txt": NUMBERS,
    "follow-records.csv": DIDS,
    "hashtags.csv": "#cats-#dogs #cats-ann #cats-bob #dogs-ann",
    "r-round-ids.csv": "100000-100001 100000-99999 100001-200000 200000-7",
    "floats.jsonl": NUMBERS,
    "pandas-default.csv": NUMBERS,
    "r-default.csv": NAMES,
    "feedback.csv": "21-903 28-901 31-901",
    "pandas-no-index.csv": NAMES,
    "size-in-comment.mtx": "1-2 2-3 4-5",
    "mongo-change.jsonl": "ann-bob",
    "str-plain.tsv": "1-3 1-5",
    "env-num.tsv": "123456-654321",
    "flat-typed.tsv": "1-3",
    "env-plain.tsv": "1-3 1-5",
    "flat-plain.tsv": "1-3 1-5",
    "jetstream-v2.jsonl": "did:plc:a-did:plc:b",
    # These two lose a change in the connector, as the manual says.
    "env-trunc.tsv": "1-2 3-4",
    "env-dflt.tsv": "1-5 7-8",
}

# file: (what the warning says, the flags that settle it, the edges then)
WARNED = {
    "nested-op.jsonl": ("--op-field metadata.operation", "--op-field metadata.operation", "2-3"),
    "soft-delete.jsonl": ("--where 'deleted_at is null'", "--where 'deleted_at is null'", "2-3"),
    "env-soft.tsv": ("--where 'deleted_at is null'", "--where 'deleted_at is null'", "1-3"),
    "status.csv": ("--where 'status = accepted'", "--where status=accepted", "1-2"),
    "pending.csv": ("'accepted_at is not null'", "--where 'accepted_at is not null'", "1-2 3-4"),
    "labelled-pairs.csv": ("--where 'label is true'", "--where label=1", "1-2 2-3 4-5"),
    "adjacency.txt": ("--format adjacency", "--format adjacency", NUMBERS),
    "friends-column.csv": ("--format adjacency", "--format adjacency", "u1-u2 u1-u3 u2-u4"),
    "gephi-lists.csv": ("--format adjacency", "--format adjacency", "d-o m-p o-s o-t o-u p-v"),
    "matrix.txt": ("adjacency matrix", None, None),
    "labelled-matrix.csv": ("adjacency matrix", None, None),
    "edge-index.csv": ("transpose", None, None),
    "metis.graph": ("METIS", None, None),
    "time-first.csv": ("holds times", LAST_TWO, NAMES),
    "index-first.csv": ("holds row numbers", LAST_TWO, NAMES),
    "triples.tsv": ('"follows"', "--source-field 1 --target-field 3", NAMES),
    "type-first.csv": ('"star"', LAST_TWO, NUMBERS),
    "pandas-big.csv": ("rounded to floats", None, None),
    "excel-rounded.csv": ("rounded to floats", None, None),
    "jodie.csv": ("--bipartite", "--bipartite=false", NUMBERS),
    "ratings.csv": (
        "--bipartite",
        "--bipartite",
        "left:1-right:1 left:1-right:2 left:2-right:1 left:3-right:2",
    ),
}
NEEDED_FLAGS = {
    "nested-op.jsonl": "--source-field data.follower_id --target-field data.followee_id"
}

# file: what the error says
REFUSED = {
    "lfs-pointer.csv": "Git LFS",
    "graph.gml": "GML",
    "node-link.json": "node-link",
    "apoc.csv": "Neo4j",
    "own-account.csv": "only one end",
}
TIMED = ["twitter-dates.jsonl", "day-first.jsonl", "created-utc.csv"]
TEMPORAL = shlex.split("--split temporal --probe 0.25 --index cn --metrics auc")


def fault(name):
    [path] = FAULTS.rglob(name)
    return path


def pairs(text):
    return {frozenset(pair.split("-")) for pair in text.split()}


def export(name, flags="", status=0):
    """The edges, and the lines of standard error that are warnings."""
    flags = shlex.split(f"{NEEDED_FLAGS.get(name, '')} {flags}")
    result = run("export", "--graph", fault(name), "--json", *flags, status=status)
    edges = [json.loads(line) for line in result.stdout.splitlines()]
    warnings = [line for line in result.stderr.splitlines() if line.startswith(WARNING)]
    return {frozenset((edge["source"], edge["target"])) for edge in edges}, warnings


def test_every_file_has_a_test():
    names = {path.name for path in FAULTS.rglob("*") if path.is_file()} - {"tables.sql"}
    assert names == {*READ, *WARNED, *REFUSED, *TIMED}


@pytest.mark.parametrize("name", READ)
def test_read_without_flags(name):
    assert export(name) == (pairs(READ[name]), [])


@pytest.mark.parametrize("name", WARNED)
def test_a_warning_names_the_cause_and_its_flag_settles_it(name):
    cause, flags, edges = WARNED[name]
    _, [warning] = export(name, status=None)
    assert cause in warning
    if flags:
        assert export(name, flags) == (pairs(edges), [])


@pytest.mark.parametrize("name", REFUSED)
def test_refused_by_name(name):
    assert REFUSED[name] in run("export", "--graph", fault(name), status=1).stderr


def test_the_flags_that_neo4js_refusal_names_read_it():
    error = run("export", "--graph", fault("apoc.csv"), status=1).stderr
    assert export("apoc.csv", error.partition("; pass ")[2]) == (pairs("0-1 1-2"), [])


@pytest.mark.parametrize("name", TIMED)
def test_times_order_the_temporal_split(name):
    result = run("eval", fault(name), *TEMPORAL, "--json")
    assert json.loads(result.stdout)["results"][0]["auc"] == pytest.approx(0.8958, abs=1e-4)
    assert WARNING not in result.stderr


def test_a_temporal_split_without_times_warns():
    rows = fault("created-utc.csv").read_text().replace("created_utc", "x")
    warning = run("eval", "-", *TEMPORAL, stdin=rows).stderr.partition(WARNING)[2]
    assert "no link has a time" in warning and "--time-field" in warning
    for flags in (["--time-field", "x"], ["--time-field", "none"]):
        assert WARNING not in run("eval", "-", *TEMPORAL, *flags, stdin=rows).stderr


def test_published_graphs_draw_no_warning():
    for folder in ("as-published", "paper", "streams"):
        for path in shared_data(folder).iterdir():
            notes = run("stats", "--graph", path).stderr
            assert WARNING not in notes, path
            assert folder != "streams" or "time column 3" in notes, path


def test_a_state_remembers_its_conditions(serve, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, [json.dumps({"source": 1, "target": 2, "status": "accepted"})])
    where = ["--where", "status=accepted"]
    daemon = serve(*where, "--brokers", kafka.address, "--topic", topic).wait_status(edges=1)
    daemon.stop()
    daemon.flags[1] = "status=pending"
    assert "--where 'status=accepted'" in daemon.refuses_to_start()
    del daemon.flags[:2]
    kafka.produce(topic, [json.dumps({"source": 1, "target": 2, "status": "ended"})])
    assert daemon.start().wait_status(removed=1).edges() == set()


def row(key, follower, followee, **more):
    return {"id": key, "follower_id": follower, "followee_id": followee, **more}


def change(op, after):
    return json.dumps({"before": None, "after": after, "source": {"ts_ms": 1}, "op": op})


def test_messages_as_other_tools_write_them(serve, kafka):
    event = b'{"source":"%s","target":"framed"}'
    messages = [
        (b"Struct{id=1}", json.dumps(row(1, "a", "gone"))),
        (b"Struct{id=1}", None),
        (struct.pack(">q", 2), json.dumps(row(2, "b", "gone"))),
        (struct.pack(">q", 2), None),
        ('{"id":3}', change("c", row(3, {"scale": 0, "value": "AeJA"}, 7.0))),
        ('{"id":"4"}', change("c", json.dumps({"follower": {"$oid": "aa"}, "followee": "mongo"}))),
        b"\0" + struct.pack(">q", 7) + event % b"apicurio",
        b"\3\0" + bytes(range(16)) + event % b"glue",
        b"\0\0\0\0\1\0\x08\3\x12\3ann\x1a\3bob",
        b"\x08\3",
        b"[[[[",
    ]
    topic = kafka.create_topic()
    kafka.produce(topic, messages)
    daemon = serve("--brokers", kafka.address, "--topic", topic).wait_status(rejected=3)
    edges = set(map(frozenset, daemon.edges()))
    assert edges == pairs("123456-7 aa-mongo apicurio-framed glue-framed")


def test_a_warning_about_a_topic_is_a_listed_problem(serve, kafka):
    topic = kafka.create_topic()
    key = '{"id":1}'
    kafka.produce(topic, [(key, change("c", row(1, 1, 2, deleted_at=None)))])
    source = ["--brokers", kafka.address, "--topic", topic]
    unaware = serve(*source).wait_status(edges=1)
    aware = serve(*source, "--where", "deleted_at is null").wait_status(edges=1)
    assert not unaware.status().problems

    kafka.produce(topic, [(key, change("u", row(1, 1, 2, deleted_at=1700000000000000)))])
    wait_for(lambda: "--where 'deleted_at is null'" in "".join(unaware.status().problems))
    assert not aware.wait_status(edges=0).status().problems


def test_an_export_of_ids_that_are_verbs_reads_back():
    exported = run("export", "--graph", "-", stdin="+ hide_node zzzzzzzzzz\n+ block chain\n").stdout
    assert run_json("stats", "--graph", "-", stdin=exported)[0]["edges"] == 2


def test_a_list_of_nodes_may_be_a_column_of_csv(tmp_path):
    graph = tmp_path / "graph.txt"
    graph.write_text("ann bob\nbob cy\n")
    top = "top", "--graph", graph, "--nodes", "-"
    for listed in ('"ann"\n"cy"\n', "ann;\ncy;\n"):
        assert [each["node"] for each in run_json(*top, stdin=listed)] == ["ann", "cy"]
    assert WARNING in run(*top, stdin="ann,1\ncy,2\n").stderr
    assert WARNING not in run(*top, stdin="Lee, Ann\nRay, Bob\n").stderr


def test_a_config_file_may_be_pasted_with_no_break_spaces(tmp_path):
    config = tmp_path / "send.conf"
    config.write_text("edges\u00a0=\u00a0neither\n")
    assert 'mode "neither"' in run("send", "-", "--config", config, status=2).stderr
