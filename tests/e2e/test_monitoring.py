"""The files of deploy/prometheus and deploy/grafana, against a real Prometheus."""

import json
import re
import shutil
import subprocess
import urllib.parse
import urllib.request

import pytest
import yaml
from harness import IN_CONDA, ROOT, free_port, run, wait_for

FILES = ROOT / "deploy" / "prometheus"
SCRIPT = ROOT / "scripts" / "prometheus"
RULES = [
    rule
    for group in yaml.safe_load((FILES / "alerts.yml").read_text())["groups"]
    for rule in group["rules"]
]


def promtool(*args, stdin=""):
    if IN_CONDA and not shutil.which("promtool"):
        pytest.skip("conda-forge's prometheus comes without promtool")
    result = subprocess.run(
        [SCRIPT, "promtool", *args], input=stdin, capture_output=True, text=True, cwd=FILES
    )
    assert result.returncode == 0, result.stdout + result.stderr


def grafana_queries():
    dashboard = json.loads((ROOT / "deploy" / "grafana" / "linkcast.json").read_text())
    targets = [target for panel in dashboard["panels"] for target in panel["targets"]]
    queries = [each["expr"] for each in targets + dashboard["annotations"]["list"]]
    queries.append(re.match(r"label_values\((\w+)", dashboard["templating"]["list"][1]["query"])[1])
    return [q.replace("$instance", ".+").replace("$__rate_interval", "5m") for q in queries]


@pytest.fixture
def prometheus(tmp_path):
    """prometheus(daemon) scrapes it with the shipped config, and gives a function for API calls."""
    processes = []

    def start(daemon):
        folder = shutil.copytree(FILES, tmp_path / "prometheus")
        config = folder / "prometheus.yml"
        config.write_text(config.read_text().replace("15s", "250ms"))
        (folder / "targets.yml").write_text(yaml.safe_dump([{"targets": [daemon.http]}]))
        address = f"127.0.0.1:{free_port()}"
        command = [SCRIPT, "prometheus", f"--config.file={config}", "--log.level=warn"]
        command += [f"--web.listen-address={address}", f"--storage.tsdb.path={folder / 'data'}"]
        processes.append(subprocess.Popen(command))
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def call(route, **params):
            url = f"http://{address}/api/v1/{route}?{urllib.parse.urlencode(params)}"
            with opener.open(url) as response:
                return json.load(response)["data"]

        def answers():
            assert processes[-1].poll() is None
            try:
                return call("query", query="up == 1")["result"]
            except OSError:
                return False

        wait_for(answers, "a first scrape")
        return call

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_configs_and_rule_tests_pass():
    promtool("check", "config", "prometheus.yml", "prometheus-kubernetes.yml")
    promtool("test", "rules", "alerts_test.yml")


def test_every_alert_is_tested_and_documented():
    for path in (FILES / "alerts_test.yml", ROOT / "docs" / "monitoring.md"):
        assert set(re.findall(r"Linkcast\w+", path.read_text())) == {r["alert"] for r in RULES}


def test_every_query_finds_its_series(serve, kafka, prometheus):
    topic = kafka.create_topic()
    source = ("--brokers", kafka.address, "--topic", topic, "--publish-topic", kafka.create_topic())
    daemon = serve(*source, "--eval-interval", "500ms", "--snapshot-interval", "1s").wait_ready()
    call = prometheus(daemon)

    stream = run("generate", "--nodes", 500, "--edges", 8000, "--drift-at", 0.75).stdout
    lines = [f"user-{line.replace(' ', ' user-', 1)}" for line in stream.splitlines()]
    for start, end in ((0, 5000), (5000, 6000), (6000, 8000)):
        kafka.produce(topic, [*lines[start:end], "{malformed"])
        wait_for(lambda n=end: any(e.edges == n for e in daemon.evaluations()), "a round")
        daemon.top("user-1")

    for query in grafana_queries():

        def has_numbers(query=query):
            series = call("query", query=query)["result"]
            return series and all(each["value"][1] != "NaN" for each in series)

        wait_for(has_numbers, query)

    # An alert is silent both when all is well and when it names a series that does not exist.
    for rule in RULES:
        call("query", query=rule["expr"])
        selectors = re.findall(r"\b(?:linkcast_\w+|up\b)(?:\{.*?\})?", rule["expr"])
        assert selectors and all(call("query", query=each)["result"] for each in selectors), rule
    loaded = [rule for group in call("rules")["groups"] for rule in group["rules"]]
    assert [rule["health"] for rule in loaded] == ["ok"] * len(RULES)
    for labels in ('alertname="LinkcastDrift", index="scf-ra"', 'alertname="LinkcastLinkDrift"'):
        wait_for(lambda labels=labels: call("query", query=f"ALERTS{{{labels}}}")["result"], labels)

    problem = 'ALERTS{alertname="LinkcastProblem"}'
    assert not call("query", query=problem)["result"]
    kafka.delete_topic(topic)
    wait_for(lambda: call("query", query=problem)["result"], "the alert for a deleted topic")

    metrics = daemon.get("/metrics")[1]
    promtool("check", "metrics", stdin=metrics)
    assert "user-" not in metrics
