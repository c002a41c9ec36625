"""scripts/demo, as a newcomer runs it."""

import contextlib
import os
import pty
import re
import select
import signal
import socket
import subprocess

import pytest
from browser import PHONE
from harness import BINARY, PATIENCE, ROOT, run, wait_for
from timed_stream import as_text, timed_follows


@pytest.fixture
def demo(tmp_path):
    """demo(*args, **options) starts the script, which must leave no file and no process behind."""
    folder = tmp_path / "work"
    folder.mkdir()
    env = {**os.environ, "TMPDIR": str(folder), "LINKCAST_BINARY": str(BINARY)}
    started = []

    def start(*args, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, **options}
        command = [ROOT / "scripts" / "demo", *args]
        started.append(
            subprocess.Popen(command, cwd=folder, env=env, start_new_session=True, **options)
        )
        return started[-1]

    yield start
    for process in started:
        with pytest.raises(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
    assert list(folder.iterdir()) == []


def finish(process):
    output = process.communicate(timeout=PATIENCE)[0].decode()
    return process.returncode, output


def hit_rate(ranker, output):
    return float(re.search(rf"^{ranker} +([\d.]+)% ", output, re.MULTILINE)[1])


def test_on_a_terminal_it_shows_a_drift_alarm_and_stays_up(demo, page):
    terminal, its_end = pty.openpty()
    process = demo(stdout=its_end)
    output = bytearray()

    def read_until(pattern):
        def found():
            while select.select([terminal], [], [], 0)[0]:
                output.extend(os.read(terminal, 4096))
            assert process.poll() is None, output.decode()
            return re.search(pattern, output.decode(errors="replace"))

        return wait_for(found, pattern)

    page.open(read_until(r"Dashboard: http://(\S+)/\s")[1])
    page.wait_text("#state", "Live")
    for edges in range(57_500, 71_001, 1500):  # A busy machine gets its patience for each batch.
        read_until(f"{edges} edges")
    process.send_signal(signal.SIGSTOP)  # The manual's picture is from before the drift.
    page.wait_text("#rankers", "scf-ra")
    page.submit("#query input", "4844")
    page.wait_text("#summary b", "4844")
    page.js("document.activeElement.blur()")
    page.screenshot("dashboard")
    process.send_signal(signal.SIGCONT)
    read_until("join strangers")
    read_until("Ctrl-C")
    before, after = output.decode().split("join strangers")
    assert "DRIFT" not in before and "DRIFT ALARM" in after
    assert "mutual" in before and float(re.search(r"scf-ra +temporal +(\S+)", before)[1]) > 0.75
    assert hit_rate("learned", before) > hit_rate("scf-ra", before)

    page.wait_text("#state", "Drift alarm")
    page.wait_text("#notices", "The model's AUC on them fell from 0.")
    page.wait_text("#notices", "scf-ra from 0.")
    assert page.js("Chart.getChart('auc').alarms.length") == 1
    assert page.lines("#auc")["scf-ra, temporal"][-1]["drift"]
    page.screenshot("drift")
    page.emulate(scheme="dark")
    assert page.js("getComputedStyle(document.body).color") == "rgb(232, 235, 242)"
    page.screenshot("dark")
    page.emulate(PHONE)
    page.screenshot("phone")

    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(PATIENCE) == 0
    os.close(terminal)
    os.close(its_end)


def test_an_untimed_file_with_the_default_ports_busy(demo, tmp_path):
    graph = tmp_path / "my graph.txt"
    lines = run("generate", "--nodes", 300, "--edges", 3000).stdout.splitlines()
    graph.write_text("".join(line.rpartition(" ")[0] + "\n" for line in lines) + "stray\n")
    with socket.socket() as grpc_port, socket.socket() as http_port:
        for holder, port in ((grpc_port, 50051), (http_port, 8080)):
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            with contextlib.suppress(OSError):  # Busy already.
                holder.bind(("127.0.0.1", port))
                holder.listen()
        status, output = finish(demo(graph))
    assert status == 0, output
    assert re.search(r"Dashboard: http://127.0.0.1:(\d+)/", output)[1] != "8080"
    assert "3,000 added, 1 rejected" in output and "mutual" in output
    assert " blend " in output and "no live hit rate" in output
    assert 0.7 < float(re.search(r"scf-ra +random +(\S+)", output)[1]) < 1


def test_a_timed_file_is_learned_from(demo, tmp_path):
    stream = tmp_path / "stream.txt"
    stream.write_text(as_text(timed_follows(3000)))
    status, output = finish(demo(stream))
    assert status == 0, output
    assert len(re.findall(r"^u\d+ +\d +u\d+ +\S+ +learned +\w", output, re.MULTILINE)) == 10
    assert hit_rate("learned", output) > 2 * hit_rate("scf-ra", output) > 0
    assert re.search(r"^learned .* served$", output, re.MULTILINE)


def test_a_tiny_file_with_odd_ids(demo, tmp_path):
    graph = tmp_path / "graph.jsonl"
    graph.write_text('{"source":"-k $(id)","target":"a\\"b"}\n{"source":"a\\"b","target":"c d"}\n')
    status, output = finish(demo(graph))
    assert status == 0, output
    assert "-k $(id)" in output and "too few edges" in output


def test_stopping_it_midway_leaves_nothing(demo):
    process = demo()
    assert any(b"Streaming" in line for line in process.stdout)
    process.terminate()
    assert finish(process)[0] == 128 + signal.SIGTERM


def test_unusable_files_and_wrong_usage(demo):
    status, output = finish(demo(os.devnull))
    assert status == 1 and "gave no edge" in output
    status, output = finish(demo("absent.txt"))
    assert status == 1 and "absent.txt" in output
    assert finish(demo("a", "b"))[0] == 2
