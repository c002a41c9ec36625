"""What can be checked of deploy/ without a container engine."""

import concurrent.futures
import re
import subprocess
import sys
import threading

import grpc
import kubernetes_validate
import pytest
import yaml
from harness import ROOT, failure, free_port, pb, pb_grpc, run, wait_for

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
KUBERNETES = DEPLOY / "kubernetes"
# The folders that `kubectl apply -f` takes, each with the workload that clients are to reach.
MODES = {".": "statefulset", "publishing": "statefulset", "store": "queries"}
MANIFESTS = {
    mode: {
        p.stem: yaml.safe_load(p.read_text()) for p in sorted((KUBERNETES / mode).glob("*.yaml"))
    }
    for mode in MODES
}
WORKLOADS = [
    (mode, name)
    for mode, manifests in MANIFESTS.items()
    for name, manifest in manifests.items()
    if "template" in manifest["spec"]
]


def pod_of(mode, name):
    return MANIFESTS[mode][name]["spec"]["template"]


def container_of(mode, name):
    (container,) = pod_of(mode, name)["spec"]["containers"]
    return container


def flags_of(arguments):
    assert arguments[0] == "serve"
    return dict(argument.partition("=")[::2] for argument in arguments[1:])


def local_flags(arguments, kafka, topic, **changes):
    """A container's flags, with this machine's broker and ports, and the harness's state folder."""
    flags = flags_of(arguments)
    source = {"--brokers": kafka.address, "--topic": topic} if "--topic" in flags else {}
    local = {
        **source,
        "--listen": f"127.0.0.1:{free_port()}",
        "--http": "127.0.0.1:0",
        **{f"--{name}": value for name, value in changes.items()},
    }
    assert local.keys() <= flags.keys()
    flags.pop("--state", None)
    return [word for pair in (flags | local).items() for word in pair if word]


@pytest.fixture
def run_pod(serve, kafka, cluster, tmp_path):
    """run_pod(mode, name, topic) runs that workload's flags, with its Secret made as told."""

    def start(mode, name, topic):
        container = container_of(mode, name)
        [mount] = [each for each in container["volumeMounts"] if each["name"] == "secrets"]
        secret = tmp_path / f"secret-of-{mode}"
        if not secret.exists():
            secret.mkdir()
            config = (KUBERNETES / mode / "linkcast.conf").read_text()
            (secret / "linkcast.conf").write_text(re.sub(r"redis://:\S+", cluster.url, config))
            (secret / "write.token").write_text("a-token-that-no-client-has\n")
        arguments = [word.replace(mount["mountPath"], str(secret)) for word in container["args"]]
        daemon = serve(*local_flags(arguments, kafka, topic, drain="0s"), start=False)
        if "--state" not in flags_of(arguments):
            daemon.state = None
        return daemon.start()

    return start


def await_probes(daemon, container):
    for probe in ("livenessProbe", "readinessProbe"):
        path = container[probe]["httpGet"]["path"]
        wait_for(lambda path=path: daemon.get(path)[0] == 200, probe)


@pytest.mark.parametrize("mode", MODES)
def test_manifests_fit_the_kubernetes_schema(mode):
    for manifest in MANIFESTS[mode].values():
        kubernetes_validate.validate(manifest, "1.30", strict=True)


@pytest.mark.parametrize(("mode", "name"), WORKLOADS)
def test_selectors_find_the_right_pods(mode, name):
    specs = {stem: manifest["spec"] for stem, manifest in MANIFESTS[mode].items()}

    def selects(labels):
        return labels.items() <= pod_of(mode, name)["metadata"]["labels"].items()

    assert selects(specs["service"]["selector"]) == (name == MODES[mode])
    assert selects(specs["metrics-service"]["selector"])
    assert selects(specs["disruption-budget"]["selector"]["matchLabels"])
    assert selects(specs["network-policy"]["podSelector"]["matchLabels"])
    for other in (other for its_mode, other in WORKLOADS if its_mode == mode):
        assert selects(specs[other]["selector"]["matchLabels"]) == (other == name)
    if name == "statefulset":
        assert specs[name]["serviceName"] == MANIFESTS[mode]["service"]["metadata"]["name"]


@pytest.mark.parametrize(("mode", "name"), WORKLOADS)
def test_flags_agree_with_ports_volumes_and_time_to_stop(mode, name):
    pod, container = pod_of(mode, name)["spec"], container_of(mode, name)
    flags = flags_of(container["args"])
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    assert flags["--listen"].endswith(f":{ports['grpc']}")
    assert flags["--http"].endswith(f":{ports['http']}")
    service = MANIFESTS[mode]["service"]["spec"]
    assert {port["targetPort"]: port["port"] for port in service["ports"]} == ports
    stopping = sum(int(flags[flag].removesuffix("s")) for flag in ("--drain", "--shutdown-timeout"))
    assert stopping < pod["terminationGracePeriodSeconds"]

    claims = MANIFESTS[mode][name]["spec"].get("volumeClaimTemplates", [])
    volumes = [*pod.get("volumes", []), *(claim["metadata"] for claim in claims)]
    mounts = {mount["name"]: mount["mountPath"] + "/" for mount in container["volumeMounts"]}
    assert mounts.keys() == {volume["name"] for volume in volumes}
    paths = [value for value in flags.values() if value.startswith("/")]
    assert paths and all(path.startswith(tuple(mounts.values())) for path in paths)


@pytest.mark.parametrize(("mode", "name"), [each for each in WORKLOADS if each[0] != "."])
def test_the_command_for_the_secret_gives_the_pod_its_files(mode, name):
    config = (KUBERNETES / mode / "linkcast.conf").read_text()
    secret, sources = re.search(r"kubectl create secret generic (\S+)(.*)", config).groups()
    [volume] = pod_of(mode, name)["spec"]["volumes"]
    assert volume["secret"]["secretName"] == secret
    arguments = " ".join(container_of(mode, name)["args"])
    files = set(re.findall(r"/secrets/(\S+)", arguments))
    assert files and files <= set(re.findall(r"--from-file=(\S+)", sources))
    assert "://" not in arguments


@pytest.mark.parametrize("mode", MODES)
def test_an_update_waits_for_clients_to_find_each_replica(mode):
    manifest = MANIFESTS[mode][MODES[mode]]
    assert manifest["spec"]["minReadySeconds"] > 30
    if manifest["kind"] == "StatefulSet":
        assert manifest["spec"]["podManagementPolicy"] == "OrderedReady"
    else:
        assert manifest["spec"]["strategy"]["rollingUpdate"]["maxUnavailable"] == 0


def test_publishing_replicas_fill_a_cluster(run_pod, kafka, cluster):
    topic = kafka.create_topic(partitions=4)
    kafka.produce(topic, [f"u{number} hub" for number in range(20)])
    for replica in [run_pod("publishing", "statefulset", topic) for _ in range(2)]:
        await_probes(replica, container_of("publishing", "statefulset"))
    wait_for(lambda: len(cluster.keys("linkcast:list:*")) == 21, "a list for every user")


def test_query_daemons_answer_from_what_writers_store(run_pod, kafka):
    topic = kafka.create_topic(partitions=4)
    kafka.produce(topic, ["ann bob", "bob cyd"])
    queries, writer = (run_pod("store", name, topic) for name in ("queries", "writers"))
    await_probes(writer, container_of("store", "writers"))
    await_probes(queries, container_of("store", "queries"))
    assert [link.node for link in queries.top("ann").links] == ["cyd"]
    assert failure(queries.add, [("eve", "ann")])[0] == grpc.StatusCode.UNAUTHENTICATED
    # Their pods have no folder to write to.
    assert {path.name for each in (queries, writer) for path in each.folder.iterdir()} == {"log"}


def test_only_the_job_that_keeps_every_message_can_create_the_compose_topic():
    services = COMPOSE["services"]
    assert services["kafka"]["environment"]["KAFKA_AUTO_CREATE_TOPICS_ENABLE"] == "false"
    assert "retention.ms=-1" in services["topic"]["command"]


def test_the_image_is_the_one_that_the_manifests_run():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    release = re.search(r"\d+\.\d+\.\d+", run("--version").stdout)[0]
    for workload in WORKLOADS:
        assert container_of(*workload)["image"] == f"linkcast:{release}"
        user = pod_of(*workload)["spec"]["securityContext"]
        assert f"\nUSER {user['runAsUser']}:{user['runAsGroup']}\n" in dockerfile
    groups = re.findall(r"^\w+", (ROOT / "scripts" / "packages.txt").read_text(), re.MULTILINE)
    assert set(re.search(r"&& need (.+)", dockerfile)[1].split()) <= set(groups)


def test_compose_file_fits_its_schema_and_keeps_to_loopback():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, DEPLOY / "compose.yaml"], check=True)
    for service in COMPOSE["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for source in (volume.split(":")[0] for volume in service.get("volumes", [])):
            assert source in COMPOSE["volumes"] or (DEPLOY / source).is_file()


def test_compose_flags_run(serve, kafka):
    topic = kafka.create_topic()
    kafka.produce(topic, ["ann bob"])
    flags = local_flags(COMPOSE["services"]["linkcast"]["command"], kafka, topic)
    assert serve(*flags).wait_ready().edges() == {("ann", "bob")}


def test_a_round_robin_client_is_answered_throughout_a_rolling_restart(serve, kafka):
    topic = kafka.create_topic(partitions=4)
    kafka.produce(topic, ["ann bob", "bob cyd"])
    container = container_of(".", "statefulset")
    replicas = [
        serve(*local_flags(container["args"], kafka, topic, drain="300ms")).wait_ready()
        for _ in range(MANIFESTS["."]["statefulset"]["spec"]["replicas"])
    ]
    options = [
        ("grpc.service_config", (DEPLOY / "grpc-service-config.json").read_text()),
        ("grpc.enable_http_proxy", 0),
    ]
    target = "ipv4:" + ",".join(replica.address for replica in replicas)
    done = threading.Event()

    def ask(stub):
        while not done.wait(0.002):
            assert stub.TopK(pb.TopKRequest(node="ann", index="cn")).links[0].node == "cyd"

    def await_traffic(replica):
        def served():
            for client in filter(lambda each: each.done(), clients):
                client.result()
            return replica.metric("linkcast_requests_total", method="TopK", code="OK") >= 20

        wait_for(served, "the client to use the replica")

    with (
        grpc.insecure_channel(target, options) as channel,
        concurrent.futures.ThreadPoolExecutor() as pool,
    ):
        clients = [pool.submit(ask, pb_grpc.LinkPredictorStub(channel)) for _ in range(3)]
        try:
            for number, replica in enumerate(replicas):
                await_traffic(replica)
                assert replica.stop() == 0
                kafka.produce(topic, [f"missed{number} meanwhile"])
                replica.start()
                await_probes(replica, container)
                await_traffic(replica)
        finally:
            done.set()
    for client in clients:
        client.result()
    first, second = (replica.wait_status(edges=4).edges() for replica in replicas)
    assert first == second
