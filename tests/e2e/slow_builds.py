"""Builds that take half a minute each: the Python wheel, the Go example, Debezium's downloads.

Most tests wait more than they compute, so these start with the session and use the idle core.
"""

import os
import shutil
import signal
import subprocess

import pytest
from harness import ROOT

BUILD_PATIENCE = 1200


def copy_checkout(folder):
    """The files that git tracks or would add, with the changes that are not committed yet."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)


# Each is a script that runs in a copy of the checkout.
SCRIPTS = {
    "wheel": """
        git init -q && git add -A
        git -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit -qm test
        scripts/wheel built "git+file://$PWD"
    """,
    "go_client": """
        command -v go || { source scripts/lib.sh && need go; }
        cd examples/go
        export GOFLAGS='-buildvcs=false "-gcflags=all=-N -l"'  # Unoptimised, it compiles sooner.
        go generate && go build -o bin/ .
    """,
    "postgres_downloads": "scripts/postgres --install",
}


@pytest.fixture(scope="session", autouse=True)
def slow_builds(request, tmp_path_factory):
    """slow_builds(name) waits for that build, and gives its folder."""
    wanted = {name for test in request.session.items for name in test.fixturenames}
    builds = {}
    for name in wanted & SCRIPTS.keys() if (ROOT / ".git").exists() else ():
        folder = tmp_path_factory.mktemp(name)
        copy_checkout(folder / "checkout")
        with open(folder / "log", "w") as log:
            command = ["nice", "bash", "-ec", SCRIPTS[name]]
            options = {"stdout": log, "stderr": log, "start_new_session": True}
            builds[name] = folder, subprocess.Popen(command, cwd=folder / "checkout", **options)

    def wait(name):
        folder, process = builds.get(name) or pytest.skip("not a git checkout")
        assert process.wait(BUILD_PATIENCE) == 0, (folder / "log").read_text()
        return folder / "checkout"

    yield wait
    for _, process in builds.values():
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)


@pytest.fixture(scope="session")
def wheel(slow_builds):
    """The wheel of scripts/wheel, which pip built from a git URL."""
    [path] = slow_builds("wheel").glob("built/*.whl")
    return path


@pytest.fixture(scope="session")
def go_client(slow_builds):
    return slow_builds("go_client") / "examples/go/bin/example"


@pytest.fixture(scope="session")
def postgres_downloads(slow_builds):
    """Outside a git checkout, the script fetches them when it runs."""
    if (ROOT / ".git").exists():
        slow_builds("postgres_downloads")
