"""Logging in to the real broker. SCRAM and OIDC take a build in environment.yml's environment."""

import base64
import http.server
import json
import re
import subprocess
import threading
import time
from pathlib import Path

import pytest
from confluent_kafka.admin import ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion
from harness import BINARY, PATIENCE, run, wait_for
from kafka_broker import PASSWORD

WRONG_PASSWORD = PASSWORD + "-staple"
SCRAM_FOR_KAFKA_4 = (2, 6, 1)
LEAST_SCRAM_ITERATIONS = 4096


@pytest.fixture(scope="module")
def librdkafka():
    """The version of the library that the binary loads."""
    libraries = subprocess.check_output(["ldd", BINARY], text=True)
    folder = Path(re.search(r"librdkafka\S+ => (.+) \(", libraries)[1]).parent
    version = re.search(
        r"Version: (\d+)\.(\d+)\.(\d+)", (folder / "pkgconfig/rdkafka.pc").read_text()
    )
    return tuple(map(int, version.groups()))


@pytest.fixture
def current_librdkafka(librdkafka):
    if librdkafka < SCRAM_FOR_KAFKA_4:
        version = ".".join(map(str, librdkafka))
        pytest.skip(f"SCRAM and OIDC take environment.yml's librdkafka, and this has {version}")


@pytest.fixture
def check_login(serve, kafka, tmp_path):
    """Sends and reads with the right secret, and is told `refusal` with a wrong one."""
    certificate = kafka.folder() / "certificate.pem"
    tls = ["security.protocol=sasl_ssl", "debug=all", f"ssl.ca.location={certificate}"]
    tls += [f"ssl.certificate.location={certificate}"]
    tls += [f"ssl.key.location={kafka.folder() / 'key.pem'}"]

    def check(properties, secret_property, refusal):
        target = ("--brokers", f"127.0.0.1:{kafka.port + 2}", "--topic", kafka.create_topic())

        def login(secret):
            return [*tls, *properties, f"{secret_property}={secret}"]

        def start(secret):
            config = tmp_path / f"{len(secret)}.conf"
            config.write_text(f"kafka = {json.dumps(login(secret))}\n")
            return serve(*target, "--config", config)

        right, wrong = start(PASSWORD), start(WRONG_PASSWORD)
        flags = [word for pair in login(PASSWORD) for word in ("--kafka", pair)]
        assert PASSWORD not in run("send", "-", *target, *flags, stdin="ann bob\n").stderr
        right.wait_status(ready=True, problems=[], edges=1)
        wait_for(lambda: any(refusal in each for each in wrong.status().problems), repr(refusal))
        assert wrong.status().edges == 0
        for daemon in (right, wrong):
            assert PASSWORD not in str(daemon.status()) + daemon.log()

    return check


class TokenEndpoint(http.server.BaseHTTPRequestHandler):
    """OAuth's client credentials grant, for one client. The test broker takes unsigned tokens."""

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        client = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        if client == f"ada:{PASSWORD}":
            claims = {"sub": "ada", "iat": int(time.time()), "exp": int(time.time()) + 3600}
            parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
            token = "".join(base64.urlsafe_b64encode(p).decode().rstrip("=") + "." for p in parts)
            self.answer(200, {"access_token": token, "token_type": "bearer"})
        else:
            self.answer(401, {"error": "invalid_client"})

    def answer(self, status, fields):
        body = json.dumps(fields).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def token_url(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), TokenEndpoint) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/token"
        server.shutdown()


def test_plain(check_login):
    properties = ["sasl.mechanism=PLAIN", "sasl.username=ada"]
    check_login(properties, "sasl.password", "Invalid username or password")


@pytest.mark.parametrize("mechanism", ["SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_scram(mechanism, current_librdkafka, kafka, check_login):
    info = ScramCredentialInfo(ScramMechanism[mechanism.replace("-", "_")], LEAST_SCRAM_ITERATIONS)
    user = UserScramCredentialUpsertion("grace", info, PASSWORD.encode())
    kafka.admin.alter_user_scram_credentials([user])["grace"].result(PATIENCE)
    properties = [f"sasl.mechanism={mechanism}", "sasl.username=grace"]
    check_login(properties, "sasl.password", "invalid credentials")


def test_oidc(current_librdkafka, check_login, token_url):
    properties = ["sasl.mechanism=OAUTHBEARER", "sasl.oauthbearer.method=oidc"]
    properties += ["sasl.oauthbearer.client.id=ada"]
    properties += [f"sasl.oauthbearer.token.endpoint.url={token_url}"]
    check_login(properties, "sasl.oauthbearer.client.secret", "token")


def test_debians_librdkafka_says_what_it_lacks_and_names_the_remedy(librdkafka, consume, kafka):
    if librdkafka >= SCRAM_FOR_KAFKA_4:
        pytest.skip("this librdkafka lacks neither SCRAM nor OIDC")
    topic = kafka.new_name()
    log = consume(topic, "--kafka", "sasl.mechanism=SCRAM-SHA-256").log()
    assert re.search("cannot log in to Kafka 4 brokers with SCRAM.*environment.yml", log)
    daemon = consume(topic, "--kafka", "sasl.oauthbearer.method=oidc", start=False)
    assert re.search(
        "built without.*oauthbearer.method.*environment.yml", daemon.refuses_to_start()
    )
