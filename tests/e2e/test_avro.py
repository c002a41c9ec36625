"""Avro from a real writer, through a real broker and from files."""

import base64
import datetime
import io
import json
import os
import random
import ssl
import subprocess
import uuid
from decimal import Decimal

import fastavro
import pytest
from harness import run, run_json, wait_for
from schema_registry import Registry
from store_checks import QUICK_GROUP

SECRET = "s3cr/et+never-logged"


def record(name, **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


def logical(kind, meaning, **more):
    return {"type": kind, "logicalType": meaning, **more}


EVENT = record("Event", source="string", target="string")


def events(serialize, *pairs):
    return [serialize({"source": pair[0], "target": pair[1]}) for pair in pairs]


def envelope(**columns):
    """As Debezium's PostgreSQL connector and Confluent's AvroConverter declare it."""
    source = record("io.debezium.connector.postgresql.Source", ts_ms="long", table="string")
    return record(
        "app.public.follows.Envelope",
        before=["null", record("Value", **columns)],
        after=["null", "Value"],
        source=source,
        op="string",
        ts_ms=["null", "long"],
    )


def change(op, before=None, after=None):
    source = {"ts_ms": 1_700_000_000_000, "table": "follows"}
    return {"before": before, "after": after, "source": source, "op": op, "ts_ms": None}


@pytest.fixture
def registries():
    made = []

    def make(**options):
        made.append(Registry(**options))
        return made[-1]

    yield make
    for each in made:
        each.stop()


@pytest.fixture
def registry(registries):
    return registries().start()


def avro_flags(registry):
    return "--format", "avro", "--schema-registry", registry.url


def wait_problem(daemon, words):
    wait_for(lambda: words in " ".join(daemon.status().problems), f"a problem with {words!r}")


def dead_letters(daemon):
    path = daemon.state / "dead-letters.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def test_a_debezium_topic_equals_its_table_through_a_schema_change(consume, kafka, registry):
    numeric = logical("bytes", "decimal", precision=30, scale=2)
    columns = {"id": "long", "follower_id": ["null", numeric], "followee_id": ["null", "long"]}
    micros = {"type": "long", "connect.name": "io.debezium.time.MicroTimestamp"}
    key = registry.register("follows-key", record("app.public.follows.Key", id="long"))
    first = registry.register("follows-value", envelope(**columns))
    second = registry.register("follows-value", envelope(deleted_at=["null", micros], **columns))

    rng, table, messages = random.Random(1), {}, {0: [], 1: [], 2: []}
    for step in range(1500):
        value = first if step < 500 else second
        row_id = rng.randrange(8000, 8400)  # From 8192 on, its key has the size of a long.
        if row_id in table and rng.random() < 0.4:
            del table[row_id]
            values = [value(change("d", before={"id": row_id})), None]
        else:
            op = "u" if row_id in table else "c"
            table[row_id] = {
                "id": row_id,
                "follower_id": Decimal(10**20 + rng.randrange(30)),
                "followee_id": rng.randrange(1, 30),
                "deleted_at": 17 * 10**14 if value is second and rng.random() < 0.3 else None,
            }
            values = [value(change(op, after=table[row_id]))]
        messages[row_id % 3] += [(key({"id": row_id}), each) for each in values]
    topic = kafka.create_topic(partitions=3)
    for partition, each in messages.items():
        kafka.produce(topic, each, partition)

    flags = *avro_flags(registry), "--edges", "either", "--where", "deleted_at is null"
    daemon = consume(topic, *flags).wait_ready()
    live = [row for row in table.values() if row["deleted_at"] is None]
    pairs = {tuple(sorted((str(row["follower_id"]), str(row["followee_id"])))) for row in live}
    assert daemon.edges() == pairs
    daemon.wait_status(rejected=0, problems=[])
    assert sorted(registry.requests) == [f"/schemas/ids/{number}" for number in (1, 2, 3)]

    # The state knows that it came from Avro, whatever the flags leave out.
    daemon.stop()
    daemon.flags = ["--brokers", kafka.address, "--topic", topic, "--edges", "either"]
    assert "--schema-registry" in daemon.refuses_to_start()


def test_references_keys_and_blocks(consume, kafka, registry):
    registry.register("common/user", record("app.User", id=logical("string", "uuid")))
    schema = record("app.Follow", id="int", actor="User", subject="app.User")
    follow = registry.register("follows-value", schema, [("app.User", "common/user")])
    key = registry.register("follows-key", "int")
    block = registry.register("blocks-value", record("B", blocker_id="string", blocked_id="string"))
    a, b, c, d = sorted(str(uuid.uuid4()) for _ in range(4))
    rows = enumerate([(a, b), (b, c), (a, d)], 1)
    topic, blocks = kafka.create_topic(), kafka.create_topic()
    messages = [
        (key(i), follow({"id": i, "actor": {"id": x}, "subject": {"id": y}})) for i, (x, y) in rows
    ]
    kafka.produce(topic, [*messages, (key(3), None)])
    kafka.produce(blocks, [block({"blocker_id": c, "blocked_id": a})])

    fields = "--source-field", "actor.id", "--target-field", "subject.id"
    daemon = consume(topic, "--schema-registry", registry.url, "--blocks-topic", blocks, *fields)
    assert daemon.wait_ready().edges() == {(a, b), (b, c)}
    assert c not in [link.node for link in daemon.recommend(a).links]
    daemon.wait_status(rejected=0, problems=[])


def test_a_registry_in_trouble_pauses_ingest_and_loses_nothing(consume, kafka, redis, registries):
    registry = registries()
    first = registry.register("value", EVENT)
    second = registry.register("value", record("Event", target="string", source="string"))
    third = registry.register("value", record("Event", source="string", target="string", n="null"))
    topic = kafka.create_topic()
    kafka.produce(topic, events(first, "ab", "bc"))
    daemon = consume(topic, *avro_flags(registry))
    store = consume(topic, "--store", redis.url, *QUICK_GROUP, *avro_flags(registry))
    wait_problem(daemon, "connect to server")
    wait_problem(store, "connect to server")
    assert daemon.get("/readyz")[0] == 503
    assert daemon.metric("linkcast_problems") == 1
    registry.failure = 50001
    registry.start()
    wait_problem(daemon, "HTTP 500")
    registry.failure = None
    daemon.wait_status(ready=True, edges=2, problems=[])

    # Known schemas go on without it. What follows a new one waits, so that the order holds.
    registry.answering.clear()
    kafka.produce(topic, events(first, "cd") + events(second, "de") + events(first, "ef"))
    wait_problem(daemon, "has not answered")
    daemon.wait_status(edges=3, kafka_lag=2)
    assert daemon.stop() == 0
    registry.answering.set()
    kafka.produce(topic, events(third, "fg"))
    daemon.start().wait_status(edges=6, added=6, duplicates=0, rejected=0, problems=[])
    assert dead_letters(daemon) == []
    store.wait_status(edges=6, rejected=0, problems=[])


def test_an_unknown_id_is_rejected_only_by_the_topics_own_registry(consume, kafka, registries):
    right, empty = registries().start(), registries().start()
    event = right.register("value", EVENT)
    topic = kafka.create_topic()
    kafka.produce(topic, [b"\0\0\0\0\x63junk", b"a c", *events(event, "ab")])
    served, misled = consume(topic, *avro_flags(right)), consume(topic, *avro_flags(empty))
    without = consume(topic)

    served.wait_status(edges=1, rejected=2, problems=[])
    unknown, text = (letter["reason"] for letter in dead_letters(served))
    assert "no schema 99" in unknown
    assert "is not --format avro" in text
    wait_problem(misled, "may be the wrong registry")
    assert (misled.status().rejected, dead_letters(misled)) == (0, [])
    assert "--format avro --schema-registry URL" in dead_letters(without.wait_ready())[-1]["reason"]


def test_credentials_come_from_a_file_that_may_change(consume, kafka, registry, tmp_path):
    registry.authorization = "Basic " + base64.b64encode(f"key:{SECRET}".encode()).decode()
    topic = kafka.create_topic()
    kafka.produce(topic, events(registry.register("value", EVENT), "ab"))
    auth = tmp_path / "auth"
    auth.write_text(f"expired-{SECRET}\n")
    daemon = consume(
        topic, *avro_flags(registry), "--schema-registry-auth-file", auth, "--log-level", "debug"
    )
    wait_problem(daemon, "HTTP 401")
    shown = str(daemon.status()) + daemon.get("/readyz")[1]
    auth.write_text(f"key:{SECRET}\r\n")
    daemon.wait_status(edges=1, rejected=0, problems=[])
    assert SECRET not in shown + daemon.log()


def export(data, *flags, **options):
    result = run("export", "--graph", "-", *flags, stdin=data, **options)
    return sorted(result.stdout.decode().splitlines()), result.stderr.decode()


def test_a_printed_topic_is_read_over_mutual_tls(registries, tmp_path):
    key, cert = tmp_path / "key.pem", tmp_path / "cert.pem"
    request = "openssl req -x509 -newkey ed25519 -nodes -days 2 -subj /CN=registry -addext"
    command = [*request.split(), "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=cert)
    tls.load_cert_chain(cert, key)
    tls.verify_mode = ssl.CERT_REQUIRED
    registry = registries(tls=tls).start()
    printed = b"\n".join(events(registry.register("value", EVENT), "ab", "bc", ("c", "x" * 5)))
    edges = ["a b", "b c", "c xxxxx"]
    trust = "--schema-registry-ca", cert
    identity = "--schema-registry-cert", cert, "--schema-registry-key", key

    assert "--schema-registry URL" in export(printed, status=1)[1]
    assert "--schema-registry-ca" in export(printed, *avro_flags(registry), status=1)[1]
    assert "--schema-registry-cert" in export(printed, *avro_flags(registry), *trust, status=1)[1]
    registry.authorization = f"Bearer {SECRET}"
    environment = os.environ | {"LINKCAST_SCHEMA_REGISTRY_AUTH": SECRET}
    assert export(printed, *avro_flags(registry), *trust, *identity, env=environment)[0] == edges

    (tmp_path / "printed").write_bytes(printed)
    piped = "--graph", tmp_path / "printed", "--schema-registry-auth-file", "-"
    assert run("export", *piped, *avro_flags(registry), *trust, *identity, stdin=SECRET).stdout

    # The first server is down, and the URL of the second has the password.
    urls = (
        "--schema-registry",
        f"{registries().url},{registry.url.replace('//', f'//key:{SECRET}@')}",
    )
    refusal = export(printed, *urls, *trust, *identity, status=1)[1]
    assert "HTTP 401" in refusal
    assert SECRET not in refusal
    registry.authorization = "Basic " + base64.b64encode(f"key:{SECRET}".encode()).decode()
    assert export(printed, *urls, *trust, *identity)[0] == edges
    assert (
        "warning: standard input: tombstones"
        in export(printed + b"\n\n", *urls, *trust, *identity)[1]
    )


def container(schema, records, **options):
    file = io.BytesIO()
    fastavro.writer(file, schema, records, **options)
    return file.getvalue()


@pytest.mark.parametrize("codec", ["null", "deflate", "snappy", "zstandard"])
def test_a_container_file_is_read_whole_or_fails(codec):
    rows = [{"source": f"u{i}", "target": f"v{i}"} for i in range(20_000)]
    data = container(EVENT, rows, codec=codec, sync_interval=100_000)
    edges, notes = export(data)
    assert edges == sorted(f"{row['source']} {row['target']}" for row in rows)
    assert notes.endswith('Avro events; source "source"; target "target"\n')
    assert "cut short" in export(data[:-20], status=1)[1]
    assert "damaged" in export(data[:-1] + bytes([data[-1] ^ 1]), status=1)[1]


def test_container_files_join_and_name_what_they_cannot_read():
    first = container(EVENT, [{"source": "a", "target": "b"}])
    second = container(
        record("E", src="int", dst=["null", "int"]), [{"src": 1, "dst": 2}, {"src": 1}]
    )
    assert export(first + second, "--skip-bad-lines")[0] == ["1 2", "a b"]
    assert "record 3" in export(first + second, status=1)[1]
    assert 'codec "xz"' in export(container(EVENT, [], codec="xz"), status=1)[1]
    assert "this is Avro" in export(first, "--format", "edges", status=1)[1]
    assert "not Avro" in export(b"a b\n", "--format", "avro", status=1)[1]


def test_every_type_means_what_it_does_in_json(tmp_path):
    schema = record(
        "Row",
        extras={"type": "map", "values": {"type": "array", "items": ["null", "double", "bytes"]}},
        user_id={"type": "fixed", "name": "Id", "size": 16, "logicalType": "uuid"},
        friend_id=logical("fixed", "decimal", name="Wide", size=20, precision=40, scale=0),
        status={"type": "enum", "name": "Status", "symbols": ["pending", "accepted"]},
        active="boolean",
        rating="float",
        since=logical("int", "date"),
        created_at=logical("long", "timestamp-micros"),
    )
    rng, rows, as_json = random.Random(2), [], []
    start = datetime.datetime(1970, 1, 2, tzinfo=datetime.UTC)  # Its size would mislead a guess.
    for _ in range(600):
        user, time = (
            uuid.UUID(int=rng.randrange(40) << 70),
            start + datetime.timedelta(seconds=rng.randrange(10**7)),
        )
        plain = {
            "friend_id": 10**25 + rng.randrange(40),
            "status": rng.choice(["pending", "accepted", "accepted"]),
            "active": rng.random() < 0.9,
            "rating": rng.choice([3.9, 4.1, 5.0]),
        }
        as_json.append(
            plain
            | {"user_id": str(user), "since": str(time.date()), "created_at": time.isoformat()}
        )
        typed = {
            "user_id": user.bytes,
            "friend_id": Decimal(plain["friend_id"]),
            "since": time.date(),
        }
        rows.append(plain | typed | {"created_at": time, "extras": {"k": [None, 0.5, b"\xff"]}})
    (tmp_path / "rows.avro").write_bytes(container(schema, rows))
    (tmp_path / "rows.jsonl").write_text("\n".join(map(json.dumps, as_json)))

    tests = [
        "status=accepted",
        "active is true",
        "rating >= 4.1",
        "since < 1970-04-01",
        "created_at > 1970-01-10",
    ]
    flags = [f"--where={test}" for test in tests] + ["--bipartite"]
    avro, text = (
        export((tmp_path / name).read_bytes(), *flags) for name in ("rows.avro", "rows.jsonl")
    )
    assert avro[0] == text[0]
    assert 100 < len(avro[0]) < 300
    assert "warning" not in avro[1]
    split = "--split", "temporal", "--index", "scf-ra", "--op-field", "none"
    avro, text = (
        run_json("eval", tmp_path / name, *split)[0] for name in ("rows.avro", "rows.jsonl")
    )
    assert avro["results"][0]["auc"] == text["results"][0]["auc"]
