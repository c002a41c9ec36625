"""The HTTP/JSON API: the same answers, limits, tokens and metrics as gRPC, and its OpenAPI file."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlencode

import pytest
from harness import PATIENCE, ROOT, Daemon, pb, run

SPEC = json.loads((ROOT / "proto" / "openapi.json").read_text())
ODD = 'a&b=c +%"é\x01'
SCHEMATHESIS = """
# A request that fits the schema may still be refused, as for the name of an index.
checks.positive_data_acceptance.enabled = false

# A malformed event is skipped, and does not fail the request.
[[operations]]
include-path = "/v1/events"
checks.negative_data_rejection.enabled = false
"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    (folder / "graph").write_text(run("generate", "--nodes", 300, "--edges", 3000).stdout)
    one = Daemon(folder, "--ephemeral", "--load", folder / "graph", "--learning", "off").start()
    one.add([(ODD, 1), (ODD, 2)])
    yield one
    one.kill()


def call(daemon, path, headers=None, **options):
    status, body = daemon.get(f"/v1/{path}", headers, **options)
    return status, json.loads(body)


@pytest.mark.parametrize(
    ("path", "command"),
    [
        ("recommend?node=1", "recommend 1"),
        ("recommend?node=new&k=3&exclude=0&exclude=1", "recommend new -k 3 --exclude 0,1"),
        ("top?node=1", "top 1"),
        ("top?node=nobody", "top nobody"),
        ("top?node=1&k=3&index=ra&reasons=false", "top 1 -k 3 --index ra --no-reasons"),
        ("top?node=9&exclude=0&exclude=1&max_degree=50", "top 9 --exclude 0,1 --max-degree 50"),
        ("top?node=1&candidates=77&candidates=201", "top 1 --candidates 77,201"),
        ("top?node=1&min_score=2.5&exact=true", "top 1 --min-score 2.5 --exact"),
        ("score?source=1&target=77", "score 1 77"),
        ("score?source=1&target=x&index=cn&index=ra", "score 1 x --index cn,ra"),
        ("status", "stats"),
    ],
)
def test_answers_are_those_of_the_command_line(daemon, path, command):
    printed = run(*command.split(), "--json", "--server", daemon.address).stdout
    assert daemon.get(f"/v1/{path}") == (200, printed)


def test_an_id_may_hold_any_text(daemon):
    _, answer = call(daemon, "top?" + urlencode({"node": ODD}))
    assert answer["node"] == ODD
    assert [link["node"] for link in answer["links"]] == [x.node for x in daemon.top(ODD).links]
    assert call(daemon, "top?node=1%00")[1]["known"] is False


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("recommend?k=3", 400, "node: "),
        ("recommend?node=1&index=ra", 400, "unknown parameter"),
        ("top", 400, "node: "),
        ("top?node=%FF", 400, "node: must be UTF-8"),
        ("top?node=1&node=2", 400, "node: give it only once"),
        ("top?node=1&k=0", 400, "k: must be from 1 to 10000"),
        ("top?node=1&k=-1", 400, "k: must be a whole number"),
        ("top?node=1&min_score=nan", 400, "min_score: "),
        ("top?node=1&exact=perhaps", 400, "exact: must be true or false"),
        ("top?node=1&index=nonsense", 400, "index: "),
        ("top?node=1&exlude=2", 400, 'unknown parameter "exlude"; there are node, k,'),
        ("score?source=1", 400, "target: "),
        ("score?source=1&target=1", 400, "target: "),
        ("status?verbose", 400, "unknown parameter"),
        ("events", 405, "use POST"),
        ("nothing", 404, "no such page"),
    ],
)
def test_errors_are_json_and_name_the_cause(daemon, path, status, words):
    got, answer = call(daemon, path)
    assert got == status and answer["error"].startswith(words)


def test_the_dashboards_look_up_heeds_its_parameters(daemon):
    def nodes(query):
        links = json.loads(daemon.get(f"/api/node?node=1{query}")[1])["list"]["links"]
        return [link["node"] for link in links]

    best, *rest = nodes("")
    assert nodes(f"&exclude={best}")[:-1] == rest
    assert daemon.get("/api/node?node=1&exlude=2")[0] == 400


def test_events_come_as_text_lines_of_json_or_an_array(serve):
    daemon = serve("--key-field", "id")
    pair = {"source": 'x,]"}', "target": 7}
    for body, counts in [
        ("a b\r\nb c\r\n\r\n# remark\r\n- a b", {"added": 2, "removed": 1}),
        ('\ufeff{"source":"c","target":"d","id":5}\n{"from":"d","to":"e"}\n', {"added": 2}),
        (json.dumps([pair, {"op": "remove", "id": 5}], indent=2), {"added": 1, "removed": 1}),
        (json.dumps(pair, indent=2), {"duplicates": 1}),
        (" [ ] ", {"added": 0}),
    ]:
        status, receipt = call(daemon, "events", body=body.encode())
        assert status == 200 and receipt | counts == receipt and receipt["rejected"] == 0
        assert receipt["version"] == daemon.status().version
    daemon.restart(how=9)
    assert daemon.edges() == {("b", "c"), ("d", "e"), ("7", 'x,]"}')}


def test_bad_events_are_reported_and_a_bad_body_applies_nothing(serve):
    daemon = serve("--ephemeral")
    good = '{"source":"a","target":"b"}'
    for body in (f"[{good},", f"[{good}] x", "[[[[", "", "[" + f"{good}," * 100_001 + "1]"):
        status, answer = call(daemon, "events", body=body.encode())
        assert status == 400 and set(answer) == {"error"}
    as_json = {"Content-Type": "application/json"}
    assert call(daemon, "events", as_json, body=b"two words")[0] == 400
    assert call(daemon, "events", {"Content-Encoding": "gzip"}, body=b"a b")[0] == 415
    assert call(daemon, "events?history=true", body=b"a b")[0] == 400
    assert daemon.edges() == set()

    for body in (f'[{{"source":"a"}},{good},"c d"]', f'{{"source":\n{good}\nc d', "a\na b\n\x00"):
        status, receipt = call(daemon, "events", body=body.encode())
        assert (status, receipt["rejected"]) == (200, 2)
        assert [rejection["position"] for rejection in receipt["rejections"]] == [0, 2]
    assert daemon.edges() == {("a", "b")}


def test_tokens_and_metrics_are_those_of_grpc(serve, tmp_path):
    for name in ("read", "write"):
        (tmp_path / name).write_text(name)
    daemon = serve("--read-token-file", tmp_path / "read", "--write-token-file", tmp_path / "write")
    tokens = [{}, {"Authorization": "Bearer read"}, {"Authorization": "Bearer write"}]
    for path, body, statuses in [
        ("recommend?node=a", None, [401, 200, 403]),
        ("top?node=a", None, [401, 200, 403]),
        ("score?source=a&target=b", None, [401, 200, 403]),
        ("status", None, [401, 200, 200]),
        ("events", b"a b", [401, 403, 200]),
        ("openapi.json", None, [200, 200, 200]),
    ]:
        assert [call(daemon, path, token, body=body)[0] for token in tokens] == statuses
    for method in ("Recommend", "TopK", "Score", "Ingest"):
        for code in ("OK", "UNAUTHENTICATED", "PERMISSION_DENIED"):
            assert daemon.metric("linkcast_requests_total", method=method, code=code) == 1


def test_pages_of_other_origins_are_kept_out(serve):
    daemon = serve("--ephemeral", "--allow-origin", "https://app.example")
    for headers in [
        {"Origin": "https://other.example"},
        {"Origin": "http://app.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "rebound.example"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ]:
        for path in ("/v1/top?node=a", "/v1/status", "/api/node?node=a", "/api/sample"):
            status, body = daemon.get(path, headers)
            if path.startswith("/api/") and "Origin" not in headers:
                assert status == 200  # As behind a proxy, where 0.1.0 answered them.
            else:
                assert status == 403 and "--allow-origin" in body
        assert daemon.get("/v1/events", headers, body=b"a b")[0] == 403
        assert daemon.get("/healthz", headers)[0] == 200
    assert daemon.edges() == set()
    for origin in ("https://app.example", f"http://{daemon.http}"):
        assert daemon.get("/v1/events", {"Origin": origin}, body=b"a b")[0] == 200


def test_a_browser_calls_only_from_an_allowed_origin(serve, daemon, page):
    """The page comes from one daemon's port, and calls those of two others."""
    closed = serve("--ephemeral")
    opened = serve("--ephemeral", "--allow-origin", f"http://{daemon.http}")
    page.driver.get(f"http://{daemon.http}/healthz")
    script = """const [address, done] = arguments;
        const post = (more) => fetch(`http://${address}/v1/events`, {method: "POST", ...more});
        const json = {headers: {"Content-Type": "application/json"}, body: '{"u":"c","v":"d"}'};
        post({mode: "no-cors", body: "a b"})
          .then(() => post(json))
          .then(() => fetch(`http://${address}/v1/status`))
          .then((response) => response.json())
          .then((status) => done(status.edges), () => done("refused"));"""
    assert page.driver.execute_async_script(script, opened.http) == 2
    assert page.driver.execute_async_script(script, closed.http) == "refused"
    assert closed.edges() == set()
    assert any("CORS" in entry["message"] for entry in page.driver.get_log("browser"))


def test_the_manuals_examples_show_real_output(serve):
    daemon = serve("--ephemeral")
    page = (ROOT / "docs" / "http.md").read_text().replace("127.0.0.1:8080", daemon.http)
    examples = re.findall(r"^\$ (.*)\n(.*\n)", page, re.MULTILINE)
    assert len(examples) >= 3
    environment = {"PATH": os.environ["PATH"]}  # With no proxy.
    for command, output in examples:
        assert subprocess.check_output(command, shell=True, text=True, env=environment) == output


@pytest.mark.parametrize(
    ("path", "message"), [("/v1/top", pb.TopKRequest), ("/v1/recommend", pb.RecommendRequest)]
)
def test_the_openapi_file_has_every_field_of_a_request(path, message):
    listed = SPEC["paths"][path]["get"]["parameters"]
    names = {entry.get("name") or entry["$ref"].split("/")[-1] for entry in listed}
    assert names == set(message.DESCRIPTOR.fields_by_name)


def test_the_daemon_keeps_to_its_openapi_file(serve, tmp_path):
    daemon = serve("--ephemeral")
    daemon.add([("ann", "bob"), ("bob", "cy"), ("cy", "dee")])
    assert call(daemon, "openapi.json") == (200, SPEC)
    (tmp_path / "schemathesis.toml").write_text(SCHEMATHESIS)
    command = [Path(sys.executable).with_name("schemathesis"), "run"]
    command += [f"http://{daemon.http}/v1/openapi.json", "--generation-deterministic"]
    command += ["--phases=examples,coverage,fuzzing", "--max-examples=20"]
    command += ["--suppress-health-check=all"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stdout + result.stderr
