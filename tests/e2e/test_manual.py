"""What the manual shows is what the commands print, and its flags and links exist.

The examples of api.md, http.md and python.md are run beside the other tests of those interfaces.
"""

import contextlib
import os
import re
import select
import signal
import subprocess
import sys
import zipfile

import pytest
from harness import BINARY, PATIENCE, ROOT, free_port, run, wait_for

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Its answer may change a moment after the step before it, so it is asked until it is right.
DAEMON_QUERY = re.compile(r"curl -s \S+/metrics|linkcast recommend \w+ --server")


class Terminal:
    """One shell in `folder`, in which the manual's ports stand for free ones."""

    def __init__(self, folder):
        self.folder = folder
        grpc, http = (f"127.0.0.1:{free_port()}" for _ in range(2))
        self.replacements = {
            "build/linkcast": "linkcast",
            "127.0.0.1:50051": grpc,
            "127.0.0.1:8080": http,
            "linkcast serve": f"linkcast serve --listen {grpc} --http {http}",
        }
        self.shell = subprocess.Popen(
            ["bash"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env={"PATH": f"{BINARY.parent}:{os.environ['PATH']}"},  # With no proxy.
            start_new_session=True,
            bufsize=0,
        )

    def adapt(self, text):
        for theirs, ours in self.replacements.items():
            text = text.replace(theirs, ours)
        return text

    def run(self, command):
        """The standard output and error of a command, which must succeed."""
        script = f"{{ {self.adapt(command)}\n}} </dev/null >out 2>err; echo $?\n"
        self.shell.stdin.write(script.encode())
        assert select.select([self.shell.stdout], [], [], PATIENCE)[0], command
        status = int(self.shell.stdout.readline())
        out, err = (self.folder / "out").read_text(), (self.folder / "err").read_text()
        for name in ("out", "err"):
            (self.folder / name).unlink()  # A daemon that has just started goes on writing to it.
        assert status == 0, f"{command}: {err}"
        return out, err

    def check(self, block):
        """Runs a console block. The lines that start with "linkcast: " are standard error's."""
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            notes, expected = re.fullmatch(r"(linkcast: .*\n)?((?s:.*))", shown).groups("")
            expected = self.adapt(expected)
            if DAEMON_QUERY.match(command):
                self.wait_for_output(command, expected)
            out, err = self.run(command)
            assert out == expected or command.endswith("&"), command
            assert notes in err and "linkcast: warning" not in err, command

    def wait_for_output(self, command, expected):
        wait_for(lambda: self.run(command)[0] == expected, f"{command} to print {expected}")

    def close(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.shell.pid, signal.SIGKILL)
        self.shell.communicate()


@pytest.fixture
def terminal(tmp_path):
    with contextlib.closing(Terminal(tmp_path)) as opened:
        yield opened


def blocks(name):
    """The language and the text of each block of code on a page."""
    return re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / name).read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "name", ["README.md", "docs/cli.md", "docs/evaluation.md", "docs/inputs.md"]
)
def test_examples_show_real_output(name, terminal):
    examples = [text for language, text in blocks(name) if language == "console"]
    assert examples
    for example in examples:
        terminal.check(example)


def test_the_tutorial_works_step_by_step(terminal, kafka, wheel, tmp_path):
    """The fixtures stand in for the steps that use the checkout: the broker and the package."""
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    topic = kafka.new_name()  # The broker creates it, as in the tutorial.
    terminal.replacements |= {
        "127.0.0.1:9092": kafka.address,
        "--topic follows": f"--topic {topic}",
        '"follows"': f'"{topic}"',
    }
    steps = blocks("docs/tutorial.md")
    assert {language for language, _ in steps} == {"console", "pycon", "sh"}
    for language, text in steps:
        if language == "console":
            terminal.check(text)
        elif language == "pycon":
            (tmp_path / "session.txt").write_text(terminal.adapt(text))
            terminal.run(f"PYTHONPATH=site {sys.executable} -m doctest session.txt >&2")
        else:
            for line in text.splitlines():
                if "checkout" not in line:
                    terminal.run(line)


def test_every_flag_in_the_prose_exists():
    commands = re.findall(r"^  ([a-z]+)  ", run("--help").stdout, re.MULTILINE)
    helps = [run(command, "--help").stdout for command in commands]
    scripts = [path.read_text() for path in (ROOT / "scripts").iterdir() if path.is_file()]
    known = set(re.findall(r"--[a-z-]+", "".join(helps + scripts)))
    for page in PAGES:
        if page.name != "performance.md":  # Its flags are the benchmarks'.
            assert set(re.findall(r"`(--[a-z-]+)", page.read_text())) - known == set(), page.name


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_readme_leads_to_every_page():
    readme, *others = PAGES
    assert set(others) <= {ROOT / path for path, _ in links(readme)}
