"""The Python package, installed from its wheel: against NetworkX, the command line and a daemon."""

import doctest
import importlib
import random
import re
import signal
import subprocess
import sys
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import networkx
import numpy
import pandas
import pytest
from harness import IN_CONDA, ROOT, free_port, run, run_json
from test_access import tls_flags

FRIENDS = [("ann", "bob"), ("ann", "cy"), ("bob", "dee"), ("cy", "dee"), ("dee", "eve")]


@pytest.fixture(scope="module")
def site(wheel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--target", folder]
    subprocess.run([*pip, wheel], check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def linkcast(site):
    """The package. The harness's stubs have the same name, and step aside meanwhile."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delitem(sys.modules, "linkcast")
        patch.syspath_prepend(site)
        yield importlib.import_module("linkcast")


@pytest.fixture(params=["Graph", "Client"])
def empty(request, linkcast, serve):
    """empty(edge mode) gives an empty graph, in this process or in a daemon."""
    if request.param == "Graph":
        return linkcast.Graph
    return lambda edges="undirected": linkcast.Client(
        serve("--ephemeral", "--edges", edges).address
    )


@pytest.fixture(scope="module")
def generated():
    """Edge text with times, and the same as an array."""
    text = run("generate", "--nodes", 2500, "--edges", 20_000).stdout
    rows = [line.split() for line in text.splitlines() if not line.startswith("#")]
    return text, numpy.array(rows, dtype=numpy.int64)


def nodes_of(links):
    return [link.node for link in links]


def test_scores_and_lists_agree_with_networkx(empty):
    reference = networkx.powerlaw_cluster_graph(120, 3, 0.4, seed=1)
    graph = empty()
    assert graph.add_edges(reference) == graph.edge_count == reference.number_of_edges()
    pairs = list(networkx.non_edges(reference))
    common = ((u, v, len(list(networkx.common_neighbors(reference, u, v)))) for u, v in pairs)
    for index, triples in {
        "cn": common,
        "ra": networkx.resource_allocation_index(reference, pairs),
        "aa": networkx.adamic_adar_index(reference, pairs),
    }.items():
        wanted = [score for _, _, score in triples]
        assert [x.score for x in graph.score_many(pairs, index)] == pytest.approx(wanted, rel=1e-6)
        of_node = [score for pair, score in zip(pairs, wanted, strict=True) if 7 in pair]
        best = graph.top(7, k=5, index=index)
        assert [x.score for x in best] == pytest.approx(sorted(of_node)[::-1][:5], rel=1e-6)
        assert graph.score(7, best[0].node, index) == best[0].score


def test_all_lists_equal_those_of_the_command_line(empty, generated):
    text, rows = generated
    graph = empty()
    graph.add_edges(rows[:, :2])
    lists = graph.top_many(k=3, index="ra", exclude=[0], max_degree=200)
    flags = ["-k", 3, "--index", "ra", "--exclude", 0, "--max-degree", 200]
    printed = run_json("top", "--all", "--graph", "-", *flags, stdin=text)
    assert [one.node for one in lists] == [one["node"] for one in printed]
    frame = lists.to_frame()
    columns = ["source", "rank", "node", "score", "mutual_count", "mutual"]
    assert list(frame[columns].itertuples(index=False, name=None)) == [
        (one["node"], rank, x["node"], x["score"], x["mutual_count"], tuple(x["mutual"]))
        for one in printed
        for rank, x in enumerate(one["links"], 1)
    ]
    assert nodes_of(lists[-1]) == list(lists[-1].to_frame().node) == list(frame.node[-3:])
    [result] = run_json("eval", "-", "--index", "ra", "--runs", 1, stdin=text)[0]["results"]
    assert graph.evaluate("ra", runs=1).auc == pytest.approx(result["auc"], abs=0.02)


def test_every_form_of_edges_gives_the_same_graph(linkcast):
    pairs = [(1, 2), (2, 3), (3, 40), (1, 2), (3, 3)]
    numbers = numpy.array(pairs)
    frame = pandas.DataFrame(pairs, columns=["a", "b"])
    for edges, options in [
        (iter(pairs), {}),
        ([(str(u), numpy.int8(v)) for u, v in pairs], {}),
        *((numbers.astype(kind), {}) for kind in ("u1", ">i4", "u8", float, str, object)),
        (numpy.asfortranarray(numbers), {}),
        (frame, {}),
        (frame.astype("category"), {}),
        (frame.assign(c=0), {"source": "a", "target": "b"}),
        (frame.rename(columns={"a": "source", "b": "target"})[["target", "source"]], {}),
        (networkx.MultiDiGraph(pairs), {}),
    ]:
        graph = linkcast.Graph("either")
        assert graph.add_edges(edges, **options) == 3
        assert [nodes_of(one) for one in graph.top_many(index="cn")] == [
            ["3"],
            ["40"],
            ["1"],
            ["2"],
        ]
        assert graph.recommend(40)[0][::2][:2] == ("3", "follows_you")
    extremes = [(-(2**63), 2**64), (2**64, "é\U0001f600")]
    assert graph.add_edges(extremes) == 2 and graph.add_edges(numpy.empty((0, 2))) == 0
    assert nodes_of(graph.top(-(2**63))) == ["é\U0001f600"]


def test_follows_and_exclusions(empty):
    graph = empty("mutual")
    assert graph.add_edges(FRIENDS) == 5 and graph.edge_count == 0
    assert (len(graph.top_many()), len(graph.recommend_many())) == (0, 5)
    graph.add_edges(networkx.Graph(FRIENDS))
    assert (graph.node_count, graph.edge_count) == (5, 5)
    [best] = graph.recommend("ann", candidates=["dee"])
    assert (best.node, best.reason, set(best.mutual)) == ("dee", "mutual", {"bob", "cy"})
    for exclude, undo in [
        (lambda: graph.block("dee", "ann"), lambda: graph.unblock("dee", "ann")),
        (lambda: graph.hide_node("dee"), lambda: graph.show_node("dee")),
    ]:
        exclude()
        assert nodes_of(graph.recommend("ann")) == ["eve"]
        undo()
    assert nodes_of(graph.recommend("ann", exclude=["eve"])) == ["dee"]
    graph.dismiss("ann", "dee")
    assert nodes_of(graph.recommend("ann", candidates=["dee", "eve"])) == ["eve"]
    assert graph.top("ann", candidates=[]) == []
    newcomer = graph.recommend("zed", k=3)
    assert len(newcomer) == 3 and not newcomer.known
    assert graph.remove_edges([("ann", "bob"), ("ann", "zed")]) == 1
    graph.remove_node("eve")
    assert (graph.node_count, graph.edge_count) == (4, 3)


def test_with_times_recommend_learns_what_the_graph_alone_cannot_show(linkcast):
    """Each user follows whoever is in fashion, and the fashion keeps changing."""
    draw = random.Random(1)
    fashions = draw.sample(range(1000), 200)
    rows = [(draw.randrange(1000), fashions[n // 20], 1.7e9 + 60 * n) for n in range(3990)]
    frame = pandas.DataFrame(rows, columns=["source", "target", "when"])
    frame["when"] = pandas.to_datetime(frame["when"], unit="s")
    timed, untimed = linkcast.Graph("either"), linkcast.Graph("either")
    timed.add_edges(frame[:3000], times="when")
    timed.add_edges(frame[3000:], times=frame["when"].to_numpy()[3000:])
    untimed.add_edges(frame)
    in_fashion = str(rows[-1][1])
    hits = [
        (g.recommend_many(range(100), 3).to_frame().node == in_fashion).sum()
        for g in (timed, untimed)
    ]
    assert hits[0] > 80 and hits[1] < 30


def test_bad_input_raises_and_changes_nothing(empty):
    graph = empty()
    good = ("a", "b")
    for call, error, words in [
        (lambda: graph.add_edges([good, ("a", "")]), ValueError, "1 to 1024 bytes"),
        (lambda: graph.add_edges([good, ("a", "é" * 513)]), ValueError, "1 to 1024 bytes"),
        (lambda: graph.add_edges([good, ("a", "\ud800")]), ValueError, "surrogates"),
        (lambda: graph.add_edges([good, ("a", None)]), TypeError, "str or an int"),
        (lambda: graph.add_edges([good, ("a", True)]), TypeError, "str or an int"),
        (lambda: graph.add_edges([good, ("a", "b", 1)]), ValueError, "pair"),
        (lambda: graph.add_edges(["ab"]), TypeError, "pair"),
        (lambda: graph.add_edges(numpy.zeros((3, 3))), ValueError, "shape"),
        (lambda: graph.add_edges(numpy.array([[1, 2.5]])), ValueError, "whole numbers"),
        (lambda: graph.add_edges(pandas.DataFrame([[1, 2], [3, None]])), ValueError, "nan"),
        (lambda: graph.add_edges(pandas.DataFrame([[1, 2, 3]])), ValueError, "source="),
        (lambda: graph.add_edges([good], times=[1, 2]), ValueError, "1 edges but 2 times"),
        (lambda: graph.add_edges([good], times=[1.7e12]), ValueError, "seconds since 1970"),
        (lambda: graph.top("a", k=0), ValueError, "k must be"),
        (lambda: graph.top("a", index="nonsense"), ValueError, "index"),
        (lambda: graph.top("a", min_score=-1), ValueError, "min_score"),
        (lambda: graph.recommend("a", exclude="bob"), TypeError, "list of nodes"),
        (lambda: graph.score("a", "a"), ValueError, "different nodes"),
        (graph.evaluate, ValueError, "not enough data"),
    ]:
        with pytest.raises(error, match=words):
            call()
    assert graph.edge_count == 0


def test_long_work_leaves_the_gil_to_other_threads_and_heeds_ctrl_c(linkcast):
    """The lists would take minutes. Only a thread that gets to run can stop them."""
    graph = linkcast.Graph()
    graph.add_edges(numpy.random.default_rng(1).integers(1500, size=(400_000, 2)))

    def change_and_interrupt():
        time.sleep(0.3)
        graph.add_edges([("mean", "while")])
        signal.raise_signal(signal.SIGUSR1)

    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    other = threading.Thread(target=change_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        other.start()
        graph.top_many(index="scf-cra-full", exact=True)
    other.join()
    signal.signal(signal.SIGUSR1, previous)
    assert graph.top("mean").known


def test_threads_may_change_and_query_one_graph(linkcast, generated):
    edges = generated[1][:, :2]
    shared, whole = linkcast.Graph(), linkcast.Graph()
    whole.add_edges(edges)

    def work(part):
        shared.add_edges(part)
        return {one.version for one in shared.top_many(index="cn", k=1, reasons=False)}

    with ThreadPoolExecutor(4) as pool:
        assert all(len(versions) == 1 for versions in pool.map(work, numpy.array_split(edges, 12)))
    assert shared.top_many(range(50))[:] == whole.top_many(range(50))[:]


def test_a_client_has_tokens_tls_and_plain_exceptions(linkcast, serve, pki, tmp_path):  # noqa: F811
    flags = [*tls_flags(pki), "--tls-client-ca", pki / "ca.pem", "--memory-limit", 1]
    for name in ("read", "write"):
        (tmp_path / name).write_text(name)
        flags += [f"--{name}-token-file", tmp_path / name]
    address = serve("--ephemeral", *flags).address
    tls = {"tls_ca": pki / "ca.pem", "tls_cert": pki / "client.pem", "tls_key": pki / "client.key"}
    with linkcast.Client(address, token="read\n", **tls) as reader:
        assert reader.top("ann") == []
        with pytest.raises(PermissionError, match="write token"):
            reader.add_edges(FRIENDS)
    writer = linkcast.Client(address, token="read", write_token="write", **tls)
    with pytest.raises(linkcast.DaemonError, match="--memory-limit") as refused:
        writer.add_edges((n, n + 1) for n in range(20_000))
    assert refused.value.code == "RESOURCE_EXHAUSTED"
    with pytest.raises(ConnectionError):
        linkcast.Client(f"127.0.0.1:{free_port()}").top("ann")


def test_the_manuals_examples_show_real_output(linkcast, serve):
    page = (ROOT / "docs" / "python.md").read_text().replace("```", "")
    page = page.replace("127.0.0.1:50051", serve("--ephemeral", "--edges", "either").address)
    examples = doctest.DocTestParser().get_doctest(
        page + linkcast.__doc__, vars(linkcast).copy(), "", "", 0
    )
    failed, tried = doctest.DocTestRunner().run(examples)
    assert failed == 0 and tried > 10


@pytest.mark.skipif(IN_CONDA, reason="a wheel built in conda loads the environment's libraries")
def test_the_wheel_is_typed_and_carries_its_libraries(wheel, site, tmp_path):
    assert {"linkcast/py.typed", "linkcast/_core.pyi"} <= set(zipfile.ZipFile(wheel).namelist())
    [module] = site.glob("linkcast/_core*.so")
    loaded = re.findall(r"(\S+) => (\S+)", subprocess.check_output(["ldd", module], text=True))
    from_system = {name.split(".")[0] for name, path in loaded if not path.startswith(str(site))}
    assert from_system <= {"libc", "libm", "libgcc_s", "libstdc++", "libatomic", "libz"}

    # With no other package, and beside stubs that the program has generated.
    (tmp_path / "linkcast" / "v1").mkdir(parents=True)
    (tmp_path / "linkcast" / "v1" / "linkcast_pb2.py").touch()
    program = "import linkcast.v1.linkcast_pb2; print(linkcast.Graph().add_edges([(1, 2)]))"
    options = {"cwd": tmp_path, "env": {"PYTHONPATH": str(site)}, "text": True}
    assert subprocess.check_output([sys.executable, "-S", "-c", program], **options) == "1\n"


def test_a_missing_build_dependency_is_named(tmp_path):
    hidden = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("hwy", "fmt")]
    result = subprocess.run(["cmake", ROOT, *hidden], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1 and "apt-get install libfmt-dev libhwy-dev" in result.stderr
