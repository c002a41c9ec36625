"""scripts/postgres: real PostgreSQL, Debezium and Kafka. The tests share one run, in this order."""

import contextlib
import json
import re
import shlex
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest
from confluent_kafka.admin import AdminClient, ConfigResource
from harness import PATIENCE, ROOT, run_json, wait_for
from postgres_pipeline import Pipeline

PAGE = (ROOT / "docs" / "postgresql.md").read_text()
TOPIC = "app.public.follows"
# Pairs repeat, some are returned, and some are self-follows.
INSERT = """INSERT INTO follows (follower_id, followee_id)
    SELECT 'u' || floor(random() * 40), 'u' || floor(random() * 40) FROM generate_series(1, 600);"""
CHANGES = {
    "inserts": f"SELECT setseed(0.1); {INSERT}",
    "odd ids": """INSERT INTO follows (follower_id, followee_id)
        VALUES ('Zoë O''Neil', '"a",\\b'), ('007', '7'), ('null', '#1')""",
    "deletes": "DELETE FROM follows WHERE id % 5 = 0",
    "soft deletes": "UPDATE follows SET deleted_at = now() WHERE id % 3 = 0",
    "soft deletes undone": "UPDATE follows SET deleted_at = NULL WHERE id % 6 = 0",
    "ends that move": "UPDATE follows SET followee_id = 'moved' WHERE id % 7 = 0",
    "keys that move": """UPDATE follows SET id = -id WHERE id % 2 = 0;
        DELETE FROM follows WHERE id < -400""",
    "a rollback": f"BEGIN; {INSERT} ROLLBACK; DELETE FROM follows WHERE id % 11 = 0",
    "a truncate": f"SELECT setseed(0.2); TRUNCATE follows RESTART IDENTITY; {INSERT}",
    "a new column": """ALTER TABLE follows ADD note text DEFAULT 'hello';
        UPDATE follows SET deleted_at = now() WHERE id % 4 = 0;
        DELETE FROM follows WHERE id % 9 = 0""",
}


@pytest.fixture(scope="module")
def pipeline(postgres_downloads, tmp_path_factory):
    # Under root, PostgreSQL runs as a user who cannot see into pytest's folders.
    with tempfile.TemporaryDirectory() as temporary:
        Path(temporary).chmod(0o711)
        started = Pipeline(tmp_path_factory.mktemp("postgres") / "log", Path(temporary).resolve())
        try:
            yield started.wait_until_up()
        finally:
            started.stop()


def brokers(pipeline):
    return pipeline.printed(r"^Kafka: +([\d.:]+)")


def follows_in_graph(address):
    follows = run_json("export", "--follows", "--server", address)
    return {(follow["source"], follow["target"]) for follow in follows}


def assert_healthy(address):
    [status] = run_json("stats", "--server", address)
    assert (status["problems"], status["rejected"]) == ([], 0)


def processes_in(folder):
    """The ids of those that work under that folder."""
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        with contextlib.suppress(OSError):
            if link.readlink().is_relative_to(folder):
                found.append(int(link.parent.name))
    return found


def test_an_insert_gives_a_recommendation_by_curl(pipeline):
    best = json.loads(pipeline.printed(r"^\$ curl .*\n(.*)"))["links"][0]
    assert (best["node"], best["reason"], best["mutual"]) == ("cy", "mutual", ["bob"])


@pytest.mark.parametrize("change", CHANGES)
def test_the_graph_equals_the_table_after(change, pipeline):
    address = pipeline.printed(r"^gRPC: +(\S+)")
    before = pipeline.follows_in_table()
    pipeline.sql(CHANGES[change])
    table = pipeline.follows_in_table()
    assert table != before
    wait_for(lambda: follows_in_graph(address) == table, "the graph to equal the table")
    assert_healthy(address)


def test_the_command_on_the_page_rebuilds_the_graph_from_the_topic(pipeline, serve):
    command = re.search(r"^linkcast serve ((?:.*\\\n)*.*)", PAGE, re.MULTILINE)[1]
    flags = shlex.split(command.replace("\\\n", "").replace("kafka:9092", brokers(pipeline)))
    daemon = serve(*flags).wait_ready()
    assert follows_in_graph(daemon.address) == pipeline.follows_in_table()
    assert_healthy(daemon.address)


def test_the_topic_has_several_partitions_and_keeps_every_message(pipeline):
    admin = AdminClient({"bootstrap.servers": brokers(pipeline)})
    assert len(admin.list_topics(timeout=PATIENCE).topics[TOPIC].partitions) == 3
    [settings] = admin.describe_configs([ConfigResource("topic", TOPIC)]).values()
    assert settings.result(PATIENCE)["retention.ms"].value == "-1"


def test_the_settings_on_the_page_are_those_that_ran():
    settings = set(re.findall(r"^\| `([\w.]+=\S+)` \|", PAGE, re.MULTILINE))
    ran = (ROOT / "examples/postgresql/connector.properties").read_text().splitlines()
    assert settings and settings <= set(ran)


def test_stopping_leaves_no_process_and_no_file(pipeline):
    assert len(processes_in(pipeline.temporary)) > 4
    assert pipeline.stop() == 128 + signal.SIGTERM
    assert processes_in(pipeline.temporary) == []
    assert list(pipeline.temporary.iterdir()) == []


def test_wrong_usage():
    result = subprocess.run([ROOT / "scripts/postgres", "start"], capture_output=True, text=True)
    assert result.returncode == 2 and "usage" in result.stderr
