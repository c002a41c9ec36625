"""The installed tree, the Debian package and a fresh clone each work outside the checkout.

Everything is unpacked under a temporary folder: nothing is installed on the machine.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

import harness
import pytest
from harness import BUILD, IN_CONDA, ROOT, run, run_json, wait_for

CONFIG = ROOT / "packaging" / "linkcast.conf"


def shell(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my prefix")
    shell("cmake", "--install", BUILD, "--prefix", folder)
    return folder


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    """The .deb, and a folder with its files and its DEBIAN folder."""
    tool("dpkg-shlibdeps")
    if IN_CONDA:
        pytest.skip("a Debian package needs Debian's libraries, not conda-forge's")
    folder = tmp_path_factory.mktemp("package")
    shell("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder, cwd=folder)
    [deb] = folder.glob("linkcast_*.deb")
    shell("dpkg-deb", "--raw-extract", deb, folder / "root")
    return deb, folder / "root"


@pytest.fixture
def main_job(serve, monkeypatch, tmp_path):
    """Has a binary take events, recommend, evaluate and show its dashboard."""

    def check(binary, config):
        monkeypatch.setattr(harness, "BINARY", binary)
        monkeypatch.chdir(tmp_path)
        events = run("generate", "--nodes", 300, "--edges", 3000).stdout
        daemon = serve("--config", config, "--eval-interval", "200ms")
        run("send", "-", "--server", daemon.address, stdin=events)
        answer = run_json("top", 1, "--server", daemon.address)
        assert len(answer[0]["links"]) == 10
        assert answer == run_json("top", 1, "--graph", "-", stdin=events)
        series = {"index": "scf-ra", "protocol": "random"}
        wait_for(lambda: (daemon.metric("linkcast_auc", **series) or 0) > 0.6, "the AUC")
        assert "<html" in daemon.get("/")[1]
        assert daemon.stop() == 0

    return check


def test_the_package_runs_the_main_job(package, main_job):
    _, root = package
    main_job(root / "usr/bin/linkcast", root / "etc/linkcast/linkcast.conf")


def test_a_fresh_clone_builds_and_runs_the_main_job(tmp_path, main_job):
    """This builds the last commit, in seconds where ccache has already seen it."""
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    clone = tmp_path / "clone"
    shell(tool("git"), "clone", "--depth", 1, ROOT.as_uri(), clone)
    shell("cmake", "-S", clone, "-B", clone / "build", "-G", "Ninja", "-DLINKCAST_TESTS=OFF")
    # Only the target that scripts/demo builds.
    jobs = len(os.sched_getaffinity(0))
    shell("cmake", "--build", clone / "build", "--target", "linkcast", "--parallel", jobs)
    shell("cmake", "--install", clone / "build", "--prefix", tmp_path / "prefix")
    shutil.rmtree(clone)
    main_job(tmp_path / "prefix/bin/linkcast", tmp_path / "prefix/etc/linkcast/linkcast.conf")


def test_the_package_depends_on_what_it_loads(package):
    deb, root = package
    depends = {d.split()[0] for d in shell("dpkg-deb", "--field", deb, "Depends").split(",")}
    programs = [root / "usr/bin/linkcast", *root.glob("usr/lib/**/liblinkcast.so.*.*")]
    headers = shell("objdump", "--private-headers", *programs)
    assert not re.search(r"RPATH|RUNPATH", headers)
    needed = set(re.findall(r"NEEDED +(\S+)", headers))
    assert any("rdkafka" in library for library in needed)
    # A dependency may be a name that an installed package provides.
    installed = shell("dpkg-query", "--show", "--showformat=${Package} ${Provides}\\n").splitlines()
    owners = [line.split()[0] for line in installed if depends & set(re.split("[ ,]", line))]
    provided = {os.path.basename(path) for path in shell("dpkg", "--listfiles", *owners).split()}
    assert needed <= provided
    assert not [name for name in depends if name.endswith("-dev")]


def test_the_package_has_the_protos_and_guards_its_config(package):
    _, root = package
    for proto in (ROOT / "proto/linkcast/v1").glob("*.proto"):
        installed = root / "usr/share/linkcast" / proto.relative_to(ROOT)
        assert installed.read_text() == proto.read_text()
    assert not (root / "usr/share/linkcast/proto/linkcast/state").exists()
    for file in ("prometheus/alerts.yml", "grafana/linkcast.json"):
        shipped = root / "usr/share/linkcast" / file
        assert shipped.read_text() == (ROOT / "deploy" / file).read_text()
    assert (root / "DEBIAN/conffiles").read_text() == "/etc/linkcast/linkcast.conf\n"
    unit = (root / "usr/lib/systemd/system/linkcast.service").read_text()
    assert 'ExecStart="/usr/bin/linkcast" serve --config "/etc/linkcast/linkcast.conf"' in unit


def test_the_unit_is_valid_and_hardened(prefix):
    analyze, unit = tool("systemd-analyze"), prefix / "lib/systemd/system/linkcast.service"
    verdict = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert verdict.returncode == 0
    assert "linkcast" not in verdict.stderr
    # An exposure of 2 on systemd's scale of 10.
    shell(analyze, "security", "--offline=true", "--threshold=20", unit)


def test_installing_again_keeps_an_edited_config(prefix):
    config = prefix / "etc/linkcast/linkcast.conf"
    config.write_text("default-index = ra\n")
    shell("cmake", "--install", BUILD, "--prefix", prefix)
    assert config.read_text() == "default-index = ra\n"


def test_the_config_file_has_every_flag_and_its_true_default(tmp_path):
    settings = re.findall(r"^#?([a-z-]+) = (\S+)(  # example)?$", CONFIG.read_text(), re.MULTILINE)
    entries = re.split(r"^  --", run("serve", "--help").stdout, flags=re.MULTILINE)[1:]
    helps = {entry.split()[0].rstrip("."): " ".join(entry.split()) for entry in entries}
    assert {name for name, _, _ in settings} == set(helps) - {"config"}
    for name, value, example in settings:
        if not example and name != "state" and value != "false":
            assert f"[{value}]" in helps[name]

    # With every setting on, it gets past the parsing, to the first file that it opens.
    everything = tmp_path / "linkcast.conf"
    text = re.sub(r"^#(?=[a-z])", "", CONFIG.read_text(), flags=re.MULTILINE)
    for path in re.findall(r"^schema-registry-[a-z-]+ = (/\S+)", text, re.MULTILINE):
        stand_in = tmp_path / Path(path).name  # These are checked as they are parsed.
        stand_in.write_text("user:password")
        text = text.replace(path, str(stand_in))
    everything.write_text(text)
    refusal = run("serve", "--config", everything, "--read-token-file", "absent", status=1).stderr
    assert "cannot read absent" in refusal


def test_the_example_builds_against_the_installed_library(prefix, tmp_path):
    source = prefix / "share/doc/linkcast/examples/embed"
    shell("cmake", "-S", source, "-B", tmp_path, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    shell("cmake", "--build", tmp_path)
    events = run("generate", "--nodes", 300, "--edges", 3000).stdout
    *links, quality = shell(tmp_path / "recommend", 1, input=events).splitlines()
    [answer] = run_json("top", 1, "-k", 5, "--graph", "-", stdin=events)
    assert links == [
        f"{link['node']} scores {link['score']:g}, {link['mutual_count']} mutual"
        for link in answer["links"]
    ]
    auc = run_json("eval", "-", stdin=events)[0]["results"][0]["auc"]
    assert float(re.match(r"AUC ([\d.]+),", quality)[1]) == pytest.approx(auc, abs=0.02)


def test_the_library_exports_and_needs_little(prefix):
    [library] = prefix.glob("lib*/**/liblinkcast.so")
    symbols = shell("nm", "--dynamic", "--defined-only", "--demangle", library).splitlines()
    assert symbols
    assert [line for line in symbols if " linkcast::api::" not in line] == []
    assert not re.search(r"grpc|rdkafka|protobuf", shell("objdump", "--private-headers", library))
