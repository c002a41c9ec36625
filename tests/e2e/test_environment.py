"""Where the scripts take tools and libraries from: Debian 12, or environment.yml's environment."""

import os
import shutil
import subprocess

import pytest
from harness import ROOT

DEBIAN_12 = 'ID=debian\nVERSION_ID="12"\n'
# These only note that they were called. dpkg-query thus knows of no installed package.
TOOLS = ("apt-get", "dpkg-query", "sudo", "cmake", "ctest")


class Machine:
    """A copy of scripts/, on a system whose package manager and build tools do nothing."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "scripts", folder / "scripts")
        for tool in TOOLS:
            self.add_program(folder / "bin" / tool)
        path = f"{folder / 'bin'}:{os.defpath}"
        self.env = {"PATH": path, "LINKCAST_CACHE": str(folder / "cache")}
        self.set_release(DEBIAN_12)

    def add_program(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f'#!/bin/sh\necho "{path.name} $*" >>"{self.folder}/calls"\n')
        path.chmod(0o755)

    def set_release(self, text):
        (self.folder / "os-release").write_text(text)
        library = (ROOT / "scripts/lib.sh").read_text()
        moved = library.replace("/etc/os-release", str(self.folder / "os-release"))
        (self.folder / "scripts/lib.sh").write_text(moved)

    def activate(self, *libraries):
        prefix = self.folder / "conda"
        (prefix / "lib/pkgconfig").mkdir(parents=True)
        for library in libraries:
            (prefix / f"lib/pkgconfig/{library}.pc").touch()
        (self.folder / "cache/chart.js-3.9.1").mkdir(parents=True)
        self.env["CONDA_PREFIX"] = str(prefix)

    def run(self, *command):
        """Its exit status, its messages, and the calls of TOOLS."""
        (self.folder / "calls").write_text("")
        options = {"cwd": self.folder, "env": self.env, "capture_output": True, "text": True}
        result = subprocess.run(command, **options)
        return result.returncode, result.stderr, (self.folder / "calls").read_text()

    def build(self):
        status, messages, calls = self.run("bash", "-euc", "source scripts/lib.sh; need_linkcast")
        assert status == 0, messages
        return calls


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("script", ["demo", "test", "postgres"])
@pytest.mark.parametrize("release", ["ID=fedora\n", 'ID=debian\nVERSION_ID="13"\n'])
def test_another_system_is_pointed_to_the_environment(script, release, machine):
    machine.set_release(release)
    status, messages, calls = machine.run(f"scripts/{script}")
    assert (status, calls) == (1, "")
    assert "environment.yml" in messages and "micromamba activate linkcast" in messages


def test_another_system_may_try_its_own_packages(machine):
    machine.set_release("ID=ubuntu\n")
    machine.env["LINKCAST_SYSTEM_LIBRARIES"] = "1"
    assert f"cmake --build {machine.folder}/build " in machine.build()


@pytest.mark.parametrize("release", [DEBIAN_12, "ID=fedora\n"])
def test_the_environment_has_its_own_build_and_takes_no_debian_package(release, machine):
    machine.set_release(release)
    machine.activate("rdkafka", "grpc++")
    calls = machine.build()
    assert f"cmake --build {machine.folder}/build-conda " in calls
    assert "apt-get" not in calls
    status, messages, calls = machine.run("scripts/lint")
    assert (status, calls) == (1, "") and "outside the conda environment" in messages


def test_an_unrelated_conda_environment_is_passed_over(machine):
    machine.activate("zlib")
    calls = machine.build()
    assert "apt-get install" in calls
    assert f"cmake --build {machine.folder}/build " in calls
