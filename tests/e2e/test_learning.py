"""The daemon learns from its stream, however that arrives, and its served lists show it.

Lists are judged from outside: ask for the user's list, then send their next follow.
"""

import signal

import pytest
from harness import Daemon, run, run_json, wait_for
from timed_stream import as_text, sent_astray, timed_follows

FOLLOWS = timed_follows(4300)
PAST, FUTURE = FOLLOWS[:4000], FOLLOWS[4000:]
USERS = sorted({follow.source for follow in PAST[-100:]})
# Two daemons that are judged on the same 300 links differ by about 0.015 by chance.
NEAR = 0.06


def settle(daemon):
    return daemon.wait_status(learning_backlog=0)


def send(daemon, follows, **fields):
    daemon.ingest(follow.event(**fields) for follow in follows)
    return settle(daemon)


def holds(answer, follow):
    return any(link.node == follow.target for link in answer.links)


def served_hit_rate(daemon):
    hits = 0
    for follow in FUTURE:
        hits += holds(daemon.recommend(follow.source), follow)
        send(daemon, [follow])
    return hits / len(FUTURE)


def lists(daemon):
    answers = run_json("recommend", *USERS, "--server", daemon.address)
    return {answer["node"]: [link["node"] for link in answer["links"]] for answer in answers}


def overlap(some, others):
    return sum(len(set(some[user]) & set(others[user])) for user in USERS) / (10 * len(USERS))


@pytest.fixture(scope="module")
def past_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("learning") / "past.txt"
    path.write_text(as_text(PAST))
    return path


@pytest.fixture(scope="module")
def live_hit_rate(tmp_path_factory):
    """That of a daemon that has seen the past event by event."""
    daemon = Daemon(tmp_path_factory.mktemp("live"), "--ephemeral", "--edges", "either").start()
    try:
        for follow in PAST:
            daemon.ingest([follow.event()])
        assert settle(daemon).status().ranker == "learned"
        return served_hit_rate(daemon)
    finally:
        daemon.kill()


def produce(producer, topic, follows):
    for follow in follows:
        producer.produce(topic, follow.json(), follow.source)
    assert producer.flush(60) == 0


def test_lists_served_from_kafka_beat_an_index_as_the_metrics_say(consume, kafka, live_hit_rate):
    topic, producer = kafka.create_topic(partitions=4), kafka.producer(linger_ms=0)
    produce(producer, topic, PAST)
    daemon = settle(consume(topic, "--ephemeral", "--edges", "either").wait_ready())
    assert daemon.status().ranker == "learned"

    served = index = 0
    for added, follow in enumerate(FUTURE, daemon.status().added + 1):
        served += holds(daemon.recommend(follow.source), follow) / len(FUTURE)
        index += holds(daemon.top(follow.source, index="scf-ra"), follow) / len(FUTURE)
        produce(producer, topic, [follow])
        settle(daemon.wait_status(added=added))

    def reported(ranker, links="all"):
        return daemon.metric("linkcast_hit_rate", ranker=ranker, links=links)

    assert served > index + 0.2 and served > live_hit_rate - NEAR
    # The metric covers more links than these, and these have a standard error of 0.03.
    assert reported("learned") == pytest.approx(served, abs=0.1)
    assert reported("scf-ra") == pytest.approx(index, abs=0.1)
    assert reported("learned", "strangers") > reported("blend", "strangers")
    assert daemon.metric("linkcast_serving", ranker="learned") == daemon.metric("linkcast_serving")


@pytest.mark.parametrize("way", ["load", "send"])
def test_a_daemon_that_caught_up_arrives_trained(serve, past_file, live_hit_rate, way):
    daemon = serve("--ephemeral", "--edges", "either", *["--load", past_file] * (way == "load"))
    if way == "send":
        run("send", past_file, "--server", daemon.address)
    assert settle(daemon).recommend(USERS[0]).ranker == "learned"
    assert served_hit_rate(daemon) > live_hit_rate - NEAR


@pytest.mark.parametrize("kind", ["history", "by source", "by target", "in small batches"])
def test_history_and_sorted_dumps_teach_nothing(serve, kind):
    daemon = serve("--ephemeral", "--edges", "either")
    end = "target" if kind == "by target" else "source"
    dump = sorted(PAST, key=lambda follow: getattr(follow, end))
    if kind == "history":
        send(daemon, PAST, history=True)
    elif kind == "in small batches":
        for start in range(0, len(dump), 100):
            daemon.add(follow[:2] for follow in dump[start : start + 100])
    else:
        # The times of an export, which say nothing of when each follow was made.
        send(daemon, (row._replace(time_ms=f.time_ms) for row, f in zip(dump, PAST, strict=True)))
    status = settle(daemon).status()
    assert (status.ranker, status.lessons) == ("blend", 0)
    assert daemon.metric("linkcast_trials_total") == 0
    assert len(daemon.recommend("nobody").links) == 10

    assert send(daemon, FUTURE).status().lessons > 0


def test_a_few_absurd_times_do_not_derail_it(serve, live_hit_rate):
    absurd = [0, 1, -(10**12), 4 * 10**12, 10**15, 2**63 - 1]
    follows = list(PAST)
    for number, place in enumerate(range(0, len(PAST), 133)):
        follows[place] = follows[place]._replace(time_ms=absurd[number % len(absurd)])
    daemon = send(serve("--ephemeral", "--edges", "either"), follows)
    assert daemon.status().ranker == "learned"
    assert served_hit_rate(daemon) > live_hit_rate - NEAR
    assert daemon.metric("linkcast_model_divergences_total") == 0


@pytest.mark.parametrize("kept_in", ["the log", "a snapshot", "the snapshot of --load"])
def test_the_model_and_recent_activity_survive_a_kill(serve, past_file, kept_in):
    flags = {"a snapshot": ["--snapshot-interval", "1s"], "the log": []}
    daemon = serve("--edges", "either", *flags.get(kept_in, ["--load", past_file]))
    snapshots = daemon.metric("linkcast_snapshots_total")
    if "--load" not in daemon.flags:
        send(daemon, PAST)
    if kept_in == "a snapshot":
        wait_for(lambda: daemon.metric("linkcast_snapshots_total") > snapshots, "a snapshot")
    before, lessons = lists(settle(daemon)), daemon.status().lessons

    status = settle(daemon.restart(signal.SIGKILL)).status()
    assert status.ranker == "learned" and status.lessons > 0.9 * lessons
    assert overlap(before, lists(daemon)) > 0.8
    stored = run_json("recommend", USERS[0], "--graph", daemon.state)
    assert stored[0]["ranker"] == "learned"


def test_an_operator_can_freeze_reset_and_turn_off(serve):
    daemon = send(serve("--edges", "either"), PAST[:3000])
    lessons = daemon.status().lessons

    def restart(*flags):
        daemon.flags = ["--edges", "either", *flags]
        status = settle(daemon.restart()).status()
        return status.learning, status.ranker, status.lessons

    assert restart("--learning", "frozen") == ("frozen", "learned", lessons)
    trials, stale = daemon.metric("linkcast_trials_total"), lists(daemon)
    assert send(daemon, PAST[3000:]).status().lessons == lessons
    assert daemon.metric("linkcast_trials_total") > trials and overlap(stale, lists(daemon)) < 0.5

    assert restart() == ("on", "learned", lessons)
    assert restart("--reset-learning") == ("on", "blend", 0)
    assert restart() == ("on", "blend", 0)

    assert restart("--learning", "off") == ("off", "blend", 0)
    assert len(send(daemon, FUTURE).recommend("nobody").links) == 10
    assert daemon.status().lessons == 0 and "linkcast_hit_rate" not in daemon.get("/metrics")[1]
    assert "frozen" in serve("--learning", "maybe", start=False).refuses_to_start(status=2)


def evaluate(follows, *flags):
    command = ("eval", "-", "--split", "stream", "--edges", "either", "--lists", 1000, *flags)
    return run_json(*command, stdin=as_text(follows))


def by_ranker(report):
    return {result["index"]: result for result in report["results"]}


def test_eval_agrees_with_the_daemon_and_a_delay_costs_hits(live_hit_rate):
    names = ["learned", "blend", "ra", "active", "trending", "popular"]
    (report,) = evaluate(FOLLOWS, "--index", ",".join(names))
    results = by_ranker(report)
    assert report["split"] == "stream" and list(results) == names
    assert all(0 <= result["mrr"] <= result["hit_at_k"] for result in results.values())
    learned = results.pop("learned")
    assert learned["hit_at_k"] == pytest.approx(live_hit_rate, abs=0.1)
    assert learned["stranger_hit_at_k"] > max(r["stranger_hit_at_k"] for r in results.values())

    (stale,) = evaluate(FOLLOWS, "--index", "learned", "--delay", "1h")
    assert stale["results"][0]["hit_at_k"] < learned["hit_at_k"] - 0.2


def test_eval_by_window_raises_the_alarm_when_links_go_astray():
    follows = timed_follows(6000)
    follows[4500:] = sent_astray(follows[4500:])
    windows = evaluate(follows, "--index", "learned", "--windows", 12)
    assert [window["window"] for window in windows] == list(range(1, 13))
    assert [window["drift"] for window in windows[:9]] == [False] * 9 and windows[-1]["drift"]


@pytest.mark.parametrize("words", ["--delay 1h", "--index learned", "--split stream --delay soon"])
def test_eval_refuses_stream_options_that_make_no_sense(words):
    assert words.split()[-2] in run("eval", "-", *words.split(), status=2).stderr
