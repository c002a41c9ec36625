"""Tokens, TLS, mutual TLS and secrets."""

import shutil
import ssl

import grpc
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc
from harness import PATIENCE, failure, free_port, pb, pb_grpc, wait_for

READ, WRITE = "read-s3cret", "write-s3cret"


@pytest.fixture
def token_flags(tmp_path):
    (tmp_path / "read").write_text(f"an-older-one\n{READ}\n")
    (tmp_path / "write").write_text(f"{WRITE}\r\n")
    return ["--read-token-file", tmp_path / "read", "--write-token-file", tmp_path / "write"]


def tls_flags(folder):
    return ["--tls-cert", folder / "server.pem", "--tls-key", folder / "server.key"]


def status_over_tls(daemon, pki, ca="ca", client=None):
    """The code of a GetStatus call on a new connection."""
    files = [f"{ca}.pem", *([f"{client}.key", f"{client}.pem"] if client else [])]
    credentials = grpc.ssl_channel_credentials(*((pki / name).read_bytes() for name in files))
    with grpc.secure_channel(daemon.address, credentials) as channel:
        call = pb_grpc.LinkPredictorStub(channel).GetStatus
        return call.future(pb.GetStatusRequest(), PATIENCE).code()


def https(pki, ca="ca", client=None):
    context = ssl.create_default_context(cafile=pki / f"{ca}.pem")
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if client:
        context.load_cert_chain(pki / f"{client}.pem", pki / f"{client}.key")
    return context


def test_each_call_needs_its_token(serve, token_flags):
    daemon = serve("--log-level", "debug", *token_flags)
    one, pair = {"node": "a"}, {"source": "a", "target": "b"}
    calls = {
        "Recommend": (pb.RecommendRequest(**one), [READ]),
        "BatchRecommend": (pb.BatchRecommendRequest(requests=[one]), [READ]),
        "TopK": (pb.TopKRequest(**one), [READ]),
        "BatchTopK": (pb.BatchTopKRequest(requests=[one]), [READ]),
        "Score": (pb.ScoreRequest(pairs=[pair]), [READ]),
        "Watch": (pb.WatchRequest(requests=[one]), [READ]),
        "ListEdges": (pb.ListEdgesRequest(), [READ]),
        "ListEvaluations": (pb.ListEvaluationsRequest(), [READ]),
        "Ingest": (pb.IngestRequest(events=[pair]), [WRITE]),
        "GetStatus": (pb.GetStatusRequest(), [READ, WRITE]),
    }
    methods = pb.DESCRIPTOR.services_by_name["LinkPredictor"].methods_by_name
    assert set(calls) == set(methods)

    def call(name, token):
        metadata = [("authorization", f"Bearer {token}")] if token else []
        answer = getattr(daemon.stub, name)(calls[name][0], metadata=metadata)
        return next(answer) if methods[name].server_streaming else answer

    said = []
    for name, (_, allowed) in calls.items():
        for token in (None, "wrong-s3cret", READ, WRITE):
            if token in allowed:
                said.append(call(name, token))
                continue
            code, message = failure(call, name, token)
            known = token in (READ, WRITE)
            assert code == (StatusCode.PERMISSION_DENIED if known else StatusCode.UNAUTHENTICATED)
            said.append(message)
    status = call("GetStatus", READ)
    assert (status.added, status.duplicates) == (1, 0)

    health = health_pb2_grpc.HealthStub(daemon.channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING
    pages = [daemon.get(path) for path in ("/healthz", "/readyz", "/metrics")]
    assert [status for status, _ in pages] == [200] * 3
    assert "s3cret" not in f"{said}{pages}{daemon.log()}"


def test_token_files_are_taken_up_without_a_restart(serve, token_flags, tmp_path):
    daemon = serve(*token_flags)

    def accepts(token):
        header = ("authorization", f"Bearer {token}")
        code = daemon.stub.TopK.future(pb.TopKRequest(node="a"), metadata=[header]).code()
        return code == StatusCode.OK, daemon.get("/v1/top?node=a", dict([header]))[0] == 200

    def watch(token):
        request = pb.WatchRequest(requests=[{"node": "a", "index": "ra"}])
        stream = daemon.stub.Watch(request, PATIENCE, [("authorization", f"Bearer {token}")])
        next(stream)
        return stream

    revoked, kept = watch("an-older-one"), watch(READ)
    (tmp_path / "next").write_text(f"{READ}\nnew-s3cret\n")
    (tmp_path / "next").rename(tmp_path / "read")
    wait_for(lambda: accepts("new-s3cret") == (True, True))
    assert accepts("an-older-one") == (False, False)
    assert failure(next, revoked)[0] == StatusCode.UNAUTHENTICATED
    daemon.get("/v1/events", {"Authorization": f"Bearer {WRITE}"}, body=b"a b\nb c")
    assert next(kept).links[0].node == "c"

    for spoil, words in [
        (lambda path: path.write_text(""), "no token"),
        (lambda path: path.write_text("a s3cret"), "line 1"),
        (lambda path: path.unlink(), "cannot read"),
    ]:
        spoil(tmp_path / "read")
        wait_for(lambda words=words: words in daemon.get("/readyz")[1])
        assert (accepts(READ), accepts("")) == ((True, True), (False, False))
    (tmp_path / "read").write_text(READ)
    wait_for(lambda: daemon.get("/readyz") == (200, "ready\n"))
    assert "s3cret" not in daemon.log()


def test_tls_covers_both_ports(serve, pki):
    daemon = serve(*tls_flags(pki))
    assert status_over_tls(daemon, pki) == StatusCode.OK
    assert daemon.get("/readyz", tls=https(pki)) == (200, "ready\n")
    assert failure(daemon.status)[0] == StatusCode.UNAVAILABLE
    with pytest.raises(OSError):
        daemon.get("/readyz")
    assert daemon.stop() == 0


def test_mutual_tls_takes_only_its_own_clients_but_lets_probes_in(serve, pki):
    daemon = serve(*tls_flags(pki), "--tls-client-ca", pki / "ca.pem")
    assert status_over_tls(daemon, pki, client="client") == StatusCode.OK
    assert status_over_tls(daemon, pki) == StatusCode.UNAVAILABLE
    assert status_over_tls(daemon, pki, client="other") == StatusCode.UNAVAILABLE
    assert daemon.get("/readyz", tls=https(pki))[0] == 200
    assert daemon.get("/api/node?node=a", tls=https(pki))[0] == 403
    assert daemon.get("/api/node?node=a", tls=https(pki, client="client"))[0] == 200
    with pytest.raises(OSError):
        daemon.get("/readyz", tls=https(pki, client="other"))


def test_renewed_certificate_needs_no_restart(serve, pki, tmp_path):
    def install(name):
        for suffix in ("pem", "key"):
            shutil.copy(pki / f"{name}.{suffix}", tmp_path / f"server.{suffix}")

    install("server")
    daemon = serve(*tls_flags(tmp_path))
    assert status_over_tls(daemon, pki, ca="other-ca") == StatusCode.UNAVAILABLE
    install("other")
    assert daemon.get("/healthz", tls=https(pki, ca="other-ca"))[0] == 200
    wait_for(lambda: status_over_tls(daemon, pki, ca="other-ca") == StatusCode.OK)

    # Halfway through a renewal, the key is not the certificate's.
    shutil.copy(pki / "server.key", tmp_path / "server.key")
    wait_for(lambda: "--tls-key" in daemon.get("/readyz", tls=https(pki, ca="other-ca"))[1])
    install("server")
    wait_for(lambda: daemon.get("/readyz", tls=https(pki)) == (200, "ready\n"))
    wait_for(lambda: status_over_tls(daemon, pki) == StatusCode.OK)


def test_a_new_client_authority_needs_no_restart(serve, pki, tmp_path):
    shutil.copy(pki / "ca.pem", tmp_path / "clients.pem")
    daemon = serve(*tls_flags(pki), "--tls-client-ca", tmp_path / "clients.pem")
    shutil.copy(pki / "other-ca.pem", tmp_path / "clients.pem")
    assert daemon.get("/v1/status", tls=https(pki, client="other"))[0] == 200
    with pytest.raises(OSError):
        daemon.get("/v1/status", tls=https(pki, client="client"))
    wait_for(lambda: status_over_tls(daemon, pki, client="other") == StatusCode.OK)
    assert status_over_tls(daemon, pki, client="client") == StatusCode.UNAVAILABLE


@pytest.mark.parametrize(
    ("flag", "file"),
    [
        ("--tls-cert", "missing.pem"),
        ("--tls-cert", "server.key"),
        ("--tls-key", "client.key"),
        ("--tls-client-ca", "ca.key"),
    ],
)
def test_unusable_tls_file_is_named_at_start(serve, pki, flag, file):
    files = {"--tls-cert": "server.pem", "--tls-key": "server.key", flag: file}
    flags = [word for name, value in files.items() for word in (name, pki / value)]
    message = serve(*flags, start=False).refuses_to_start()
    assert f'cannot use {flag} "{pki / file}"' in message


def test_empty_token_file_does_not_leave_the_daemon_open(serve, tmp_path):
    (tmp_path / "token").write_text("\n")
    daemon = serve("--read-token-file", tmp_path / "token", start=False)
    assert "no token" in daemon.refuses_to_start()


@pytest.mark.parametrize("flag", ["--listen", "--http"])
def test_listening_beyond_loopback_needs_protection(serve, flag):
    message = serve(flag, "0.0.0.0:0", start=False).refuses_to_start(status=2)
    assert flag in message and "--allow-insecure" in message


def test_kafka_password_reaches_no_log_or_status(serve, tmp_path):
    config = tmp_path / "linkcast.conf"
    config.write_text(
        f'brokers = "127.0.0.1:{free_port()}"\ntopic = "follows"\n'
        'kafka = ["security.protocol=SASL_PLAINTEXT", "sasl.mechanism=PLAIN",\n'
        '         "sasl.username=linkcast", "sasl.password=s3cret"]\n'
    )
    daemon = serve("--config", config, "--log-level", "debug")
    wait_for(lambda: daemon.status().problems)
    said = [daemon.status(), daemon.get("/readyz"), daemon.get("/metrics")]
    assert daemon.stop() == 0
    for typo in ("sasl.password:s3cret", "sasl.pasword=s3cret"):
        mistyped = serve("--config", config, "--kafka", typo, start=False)
        said.append(mistyped.refuses_to_start(status=2 if ":" in typo else 1))
    assert "s3cret" not in f"{said}{daemon.log()}"
