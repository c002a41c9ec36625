"""The dashboard in a real browser, and the routes behind it."""

import json
import signal
from urllib.parse import quote

from browser import LAPTOP, PHONE
from harness import addition, free_port, pb, run, wait_for
from timed_stream import sent_astray, timed_follows

MARKUP = '<img src=x onerror="document.title=1">'
ODD_IDS = ["</script><script>alert(1)</script>", "a&b=c #d+e%20", "__proto__", "名前 ü", "x" * 1000]


def generated(nodes, edges):
    lines = run("generate", "--nodes", nodes, "--edges", edges).stdout.splitlines()
    return [line.split()[:2] for line in lines]


def api(daemon, route):
    status, body = daemon.get(f"/api/{route}")
    assert status == 200, body
    return json.loads(body)


def recommended(page):
    return page.texts("#links td:first-child .id")


def test_states_from_empty_to_disconnected_and_back(serve, page):
    daemon = serve("--http", f"127.0.0.1:{free_port()}", "--eval-interval", "1h")
    page.open(daemon.http)
    page.wait_text("#state", "Empty")
    page.wait_text("#quality-empty", "Nothing to evaluate yet")
    page.wait_text("#hits-empty", "Waiting for new links")
    page.wait_text("#lookup-empty", "No nodes yet")
    page.screenshot("empty")

    daemon.add(generated(300, 2000))
    daemon.ingest([addition("", "nobody")] * 3)
    page.wait_text("#state", "Live")
    page.wait_text("#quality-empty", "Warming up")
    page.wait_text("#size .value", "2,000")
    page.wait_text("#size .detail", "300 nodes")
    page.wait_text("#rejects .value", "3")
    wait_for(lambda: recommended(page), "a first look-up")
    page.screenshot("warming-up")

    daemon.stop()
    page.wait_text("#state", "Disconnected")
    page.wait_text("#size .value", "2,000")
    page.screenshot("disconnected")

    daemon.flags[-1] = "1s"
    daemon.start()
    page.wait_text("#state", "Live")
    page.wait_text("#series", "AUC")
    assert page.texts("#notices p") == []


def test_it_leads_with_the_live_hit_rate(serve, page):
    follows = timed_follows(6000)
    daemon = serve("--edges", "either")
    page.open(daemon.http)

    def send(part):
        daemon.ingest(follow.event() for follow in part)
        daemon.wait_status(learning_backlog=0)
        answer = daemon.stub.ListEvaluations(pb.ListEvaluationsRequest())
        return answer.stream_lately, answer.stream_windows

    send(follows[:20])
    page.wait_text("#hits-empty", "Too few new links")

    lately, windows = send(follows[20:4500])
    page.wait_text("#hits-note", f"Serving learned · {lately.held_out:,} links tested")
    rows = {
        result.index: [f"{result.hit_at_k:.1%}", f"{result.stranger_hit_at_k:.1%}"]
        for result in sorted(lately.results, key=lambda result: -result.hit_at_k)
    }
    assert page.texts("#rankers th :first-child") == list(rows)
    assert page.texts("#rankers td:nth-child(n + 3)") == [cell for r in rows.values() for cell in r]
    assert page.texts("#hit-rate .value")[:2] == rows["learned"]
    assert page.texts("#rankers .serving span:not(.bar)") == ["learned", "serving"]
    assert page.texts("#state") == ["Live"] and len(windows) > 3
    for figure in ("stranger_hit_at_k", "hit_at_k"):
        page.find(f'#hit-links [value="{figure}"]').click()
        drawn = page.lines("#hit-chart")
        for i, result in enumerate(lately.results):
            points = [(window.round, getattr(window.results[i], figure)) for window in windows]
            assert [(point["x"], point["y"]) for point in drawn[result.index]] == points
    page.screenshot("hit-rate")

    _, windows = send(sent_astray(follows[4500:]))
    page.wait_text("#notices", "The model's AUC on them fell from 0.")
    alarmed = [window.round for window in windows if window.results[0].drift]
    spans = page.js("Chart.getChart('hit-chart').alarms")
    assert spans == [{"from": alarmed[0] - 1, "to": alarmed[-1]}]

    page.open(serve("--learning", "off").http)
    page.wait_text("#hits-empty", "Learning is off")
    assert page.texts("#hits-note") == ["Serving blend"]


def test_look_up_shows_recommendations_with_their_reasons(serve, page):
    follows = timed_follows(3000)
    daemon = serve("--edges", "either")
    daemon.ingest(follow.event() for follow in follows)
    daemon.wait_status(learning_backlog=0)
    answers = (daemon.recommend(follow.target) for follow in reversed(follows))
    answer = next(a for a in answers if len({link.reason for link in a.links}) >= 4)
    page.open(daemon.http, f"#node={answer.node}")
    page.wait_text("#summary", "recommended by learned")
    assert recommended(page) == [link.node for link in answer.links]
    assert page.texts("#picture .recommended text") == recommended(page)
    for link, why in zip(answer.links, page.texts("#links .detail"), strict=True):
        assert link.reason.removesuffix("s_you") in why and ", ".join(link.mutual_nodes) in why
    followers = sum(link.reason == "follows_you" for link in answer.links)
    assert page.js("document.querySelectorAll('#picture .follows').length") == followers
    page.screenshot("recommend")

    page.submit("#query input", "nobody")
    page.wait_text("#summary", "a new user")
    assert recommended(page) == [link.node for link in daemon.recommend("nobody").links]
    page.screenshot("new-user")
    page.open(daemon.http, f"#node={'x' * 2000}")
    wait_for(lambda: "".join(page.texts("#lookup-empty p")).startswith("node"), "the refusal")


def test_charts_show_the_daemons_evaluations(serve, page):
    daemon = serve("--eval-interval", "200ms", "--eval-k", 5)
    edges = generated(400, 4000)
    daemon.add(edges[:3000])
    page.open(daemon.http)
    for start in (3000, 3500, 4000):
        wait_for(lambda n=start: any(e.edges == n for e in daemon.evaluations()), "a round")
        daemon.add(edges[start : start + 500])
    wait_for(lambda: len(page.lines("#auc").get("ra, temporal", [])) == 2, "two windows")
    history = daemon.evaluations()
    wait_for(lambda: page.lines("#auc")["ra, random"][-1]["x"] >= history[-1].time_ms, "a poll")
    # This freezes the page, which has by now merged several polls.
    daemon.stop(signal.SIGKILL)
    page.wait_text("#state", "Disconnected")

    for chart, figure in (("#auc", "auc"), ("#recall", "recall_at_k")):
        expected = {}
        for evaluation in history:
            for result in filter(lambda r: r.HasField(figure), evaluation.results):  # noqa: B023
                point = [getattr(result, figure), getattr(result, f"{figure}_stderr")]
                expected.setdefault(f"{result.index}, {evaluation.protocol}", []).append(point)
        drawn = {
            label: [[p["y"], p["error"]] for p in points if p["x"] <= history[-1].time_ms]
            for label, points in page.lines(chart).items()
        }
        assert len(drawn) == 4 and drawn == expected
    assert page.texts("#recall-title") == ["Recall@5"]

    page.find('#series [value="ra, random"]').click()
    assert sorted(page.lines("#auc")) == ["ra, temporal", "scf-ra, random", "scf-ra, temporal"]


def test_look_up_by_an_index_agrees_with_grpc(serve, page):
    daemon = serve()
    daemon.add(generated(300, 900))
    edges = daemon.edges()
    page.open(daemon.http, "#node=1&index=scf-ra")
    page.wait_text("#summary b", "1")
    page.wait_text("#quality-empty", "Evaluation is off")
    page.submit("#query input", "250")
    page.wait_text("#summary b", "250")
    links = daemon.top("250", reasons=True).links
    assert recommended(page) == [link.node for link in links]
    assert any(link.path for link in links) and any(link.mutual for link in links)
    assert page.texts("#links .detail .id") == [n for k in links for n in k.mutual or k.path]
    assert page.texts("#picture .recommended text") == recommended(page)
    page.screenshot("look-up")

    # Every line of the picture joins two nodes that have an edge.
    circles = page.js(
        "[...document.querySelectorAll('#picture g')].map(g => [g.dataset.node,"
        " ['cx', 'cy'].map(a => g.children[1].getAttribute(a)).join(' ')])"
    )
    at = {place: node for node, place in circles}
    paths = page.js("[...document.querySelectorAll('#picture path')].map(p => p.getAttribute('d'))")
    steps = [step.replace("C", " ").split() for path in paths for step in path.split("M")[1:]]
    drawn = {tuple(sorted((at[" ".join(s[:2])], at[" ".join(s[-2:])]))) for s in steps}
    assert len(drawn) >= len(links) and drawn <= edges

    page.find("#links .id").click()
    page.wait_text("#summary b", links[0].node)
    page.driver.back()
    page.wait_text("#summary b", "250")
    page.find("#query select").send_keys("cn")
    page.wait_text("#summary", "· cn ·")
    assert recommended(page) == [link.node for link in daemon.top("250", index="cn").links]

    page.submit("#query input", "nobody")
    page.wait_text("#lookup-empty", "No such node")
    page.open(daemon.http, "#node=1&index=nonsense")
    page.wait_text("#lookup-empty", "nonsense")


def test_node_ids_stay_text(serve, page):
    daemon = serve()
    daemon.add([("ann", MARKUP), ("lone", "pair"), *((MARKUP, odd) for odd in ODD_IDS)])
    page.open(daemon.http, "#node=ann")
    others = sorted([*ODD_IDS, "lone", "pair"])
    wait_for(lambda: sorted(recommended(page)) == others, "the odd ids")
    assert set(page.texts("#links .detail .id")) == {MARKUP}
    assert MARKUP in page.texts("#examples .id")
    page.emulate(PHONE)
    page.screenshot("odd-ids-phone")
    page.emulate(LAPTOP)
    page.screenshot("odd-ids")

    for node in [MARKUP, *ODD_IDS]:
        page.open(daemon.http, f"#node={quote(node)}")
        wait_for(lambda n=node: page.texts("#summary b") == [n], f"the look-up of {node}")
    page.submit("#query input", MARKUP + "?")
    page.wait_text("#summary b", MARKUP + "?")
    page.find("#query select").send_keys("cn")
    page.wait_text("#lookup-empty", MARKUP + "?")
    assert page.js("document.querySelectorAll('main img, main script').length") == 0
    assert page.driver.title == "linkcast"

    resources = page.js("performance.getEntriesByType('resource').map(r => r.name)")
    assert resources and all(url.startswith(f"http://{daemon.http}/") for url in resources)


def test_policy_forbids_markup_from_text(serve, page):
    page.open(serve().http)
    page.wait_text("#state", "Empty")
    attempt = "(() => { try { document.body.innerHTML = 'x' } catch (e) { return e.name } })()"
    assert page.js(attempt) == "TypeError"
    assert "TrustedHTML" in str(page.driver.get_log("browser"))


def test_node_ids_need_the_read_token(serve, page, tmp_path):
    (tmp_path / "token").write_text("open-sesame-0123456789\n")
    (tmp_path / "graph").write_text("ann bob\nbob cyd\n")
    daemon = serve("--read-token-file", tmp_path / "token", "--load", tmp_path / "graph")
    assert [daemon.get(f"/api/{route}")[0] for route in ("node?node=ann", "sample")] == [401, 401]
    assert "bob" not in json.dumps([api(daemon, "overview"), api(daemon, "evaluations")])

    page.open(daemon.http)
    page.wait_text("#size .detail", "3 nodes")
    page.wait_text("#unlock", "need the read token")
    page.screenshot("token")
    page.submit("#unlock input", "wrong")
    page.wait_text("#unlock", "refused")
    page.submit("#unlock input", "open-sesame-0123456789")
    wait_for(lambda: recommended(page) == ["cyd"], "the look-up")
    assert "sesame" not in page.driver.current_url
    page.driver.refresh()
    wait_for(lambda: recommended(page) == ["cyd"], "the look-up after a reload")


def test_kafka_trouble_is_shown(serve, page, kafka):
    topic = kafka.new_name()
    page.open(serve("--brokers", kafka.address, "--topic", topic).http)
    page.wait_text("#notices", f'"{topic}" does not exist')
    page.screenshot("problem")
    kafka.create_topic(name=topic)
    kafka.produce(topic, ["ann bob"])
    page.wait_text("#state", "Live")
    page.wait_text("#lag .value", "0messages")


def test_activity_adds_up(serve):
    daemon = serve()
    wait_for(lambda: api(daemon, "overview")["activity"], "a first sample")
    daemon.ingest([addition(1, 2), addition(2, 3), addition(1, 2), addition("", 1)])
    for _ in range(7):
        daemon.top(1)

    def totals():
        samples = api(daemon, "overview")["activity"]
        return [sum(s[field] for s in samples) for field in ("events", "rejected", "queries")]

    wait_for(lambda: totals() == [4, 1, 7], "the samples")
    samples = api(daemon, "overview")["activity"]
    assert (samples[-1]["nodes"], samples[-1]["edges"]) == (3, 2)
    assert samples[0]["p50_seconds"] is None
    assert all(0 < s["p50_seconds"] <= s["p99_seconds"] for s in samples if s["queries"])
    assert api(daemon, "overview?after=1")["activity"][0] == samples[1]
    assert api(daemon, "overview?after=4000000000")["activity"] == []


def test_bad_parameters_are_named(serve):
    daemon = serve()
    for route, name in [
        ("node", "node"),
        ("node?node=%FF", "node"),
        ("node?node=a&k=0", "k"),
        ("node?node=a&k=ten", "k"),
        ("node?node=a&index=nonsense", "index"),
        ("overview?after=-1", "after"),
        ("evaluations?limit=99999999999", "limit"),
    ]:
        status, body = daemon.get(f"/api/{route}")
        assert status == 400 and body.startswith(name), (route, body)
