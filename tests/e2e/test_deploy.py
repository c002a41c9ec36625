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
from harness import ROOT, free_port, pb, pb_grpc, run, wait_for

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
MANIFESTS = {p.stem: yaml.safe_load(p.read_text()) for p in sorted(DEPLOY.glob("kubernetes/*"))}
POD = MANIFESTS["statefulset"]["spec"]["template"]
(CONTAINER,) = POD["spec"]["containers"]


def flags_of(arguments):
    assert arguments[0] == "serve"
    return dict(argument.partition("=")[::2] for argument in arguments[1:])


def local_flags(arguments, kafka, topic, **changes):
    """A container's flags, with this machine's broker and ports, and the harness's state folder."""
    flags = flags_of(arguments)
    local = {
        "--brokers": kafka.address,
        "--topic": topic,
        "--listen": f"127.0.0.1:{free_port()}",
        "--http": "127.0.0.1:0",
        **{f"--{name}": value for name, value in changes.items()},
    }
    assert local.keys() <= flags.keys()
    del flags["--state"]
    return [word for pair in (flags | local).items() for word in pair if word]


@pytest.mark.parametrize("name", MANIFESTS)
def test_manifest_fits_the_kubernetes_schema(name):
    kubernetes_validate.validate(MANIFESTS[name], "1.30", strict=True)


def test_manifests_agree_with_each_other():
    labels = POD["metadata"]["labels"]
    service = MANIFESTS["service"]
    assert service["spec"]["selector"] == labels
    assert MANIFESTS["metrics-service"]["spec"]["selector"] == labels
    assert MANIFESTS["statefulset"]["spec"]["selector"]["matchLabels"] == labels
    assert MANIFESTS["disruption-budget"]["spec"]["selector"]["matchLabels"] == labels
    assert MANIFESTS["network-policy"]["spec"]["podSelector"]["matchLabels"] == labels
    assert MANIFESTS["statefulset"]["spec"]["serviceName"] == service["metadata"]["name"]

    flags = flags_of(CONTAINER["args"])
    ports = {port["name"]: port["containerPort"] for port in CONTAINER["ports"]}
    assert flags["--listen"].endswith(f":{ports['grpc']}")
    assert flags["--http"].endswith(f":{ports['http']}")
    assert {port["targetPort"]: port["port"] for port in service["spec"]["ports"]} == ports
    assert flags["--state"].startswith(CONTAINER["volumeMounts"][0]["mountPath"] + "/")
    stopping = sum(int(flags[name].removesuffix("s")) for name in ("--drain", "--shutdown-timeout"))
    assert stopping < POD["spec"]["terminationGracePeriodSeconds"]


def test_an_update_waits_for_clients_to_find_each_replica():
    spec = MANIFESTS["statefulset"]["spec"]
    assert spec["minReadySeconds"] > 30
    assert spec["podManagementPolicy"] == "OrderedReady"


def test_only_the_job_that_keeps_every_message_can_create_the_compose_topic():
    services = COMPOSE["services"]
    assert services["kafka"]["environment"]["KAFKA_AUTO_CREATE_TOPICS_ENABLE"] == "false"
    assert "retention.ms=-1" in services["topic"]["command"]


def test_the_image_is_the_one_that_the_manifests_run():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    release = re.search(r"\d+\.\d+\.\d+", run("--version").stdout)[0]
    assert CONTAINER["image"] == f"linkcast:{release}"
    user = POD["spec"]["securityContext"]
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
    replicas = [
        serve(*local_flags(CONTAINER["args"], kafka, topic, drain="300ms")).wait_ready()
        for _ in range(MANIFESTS["statefulset"]["spec"]["replicas"])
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
                for probe in ("livenessProbe", "readinessProbe"):
                    path = CONTAINER[probe]["httpGet"]["path"]
                    wait_for(lambda r=replica, p=path: r.get(p)[0] == 200, probe)
                await_traffic(replica)
        finally:
            done.set()
    for client in clients:
        client.result()
    first, second = (replica.wait_status(edges=4).edges() for replica in replicas)
    assert first == second
