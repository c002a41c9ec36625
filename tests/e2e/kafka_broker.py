"""A real Kafka broker for the tests: the `kafka` fixture, one per session.

With LINKCAST_TEST_BROKER=HOST:PORT the fixture uses that broker instead of starting one, and the
tests that restart it, edit its files or log in to it are skipped.
"""

import contextlib
import os
import random
import socket
import subprocess
import time
import uuid
from pathlib import Path

import pytest
from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclPermissionType,
    AdminClient,
    NewPartitions,
    NewTopic,
    ResourcePatternType,
)

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "kafka"
TIMEOUT = 120
PASSWORD = "correct-horse-battery"


def free_ports(count):
    """The first of that many free loopback ports in a row.

    They lie below those that the kernel hands out, so they stay free while the broker restarts.
    """
    while True:
        port = random.SystemRandom().randrange(20_000, 32_000)
        with contextlib.ExitStack() as probes:
            try:
                for each in range(port, port + count):
                    probes.enter_context(socket.socket()).bind(("127.0.0.1", each))
            except OSError:
                continue
            return port


def add_secure_listener(folder, port):
    """Makes the broker also take SASL over mutual TLS, two ports above, and check ACLs.

    The mechanisms are PLAIN, SCRAM, and OAUTHBEARER with tokens that are not signed.
    """
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext"
    names = "subjectAltName=IP:127.0.0.1,DNS:localhost"
    command = [*request.split(), names, "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    (folder / "keystore.pem").write_text(key.read_text() + certificate.read_text())
    listeners = f"PLAINTEXT://127.0.0.1:{port},SASL_SSL://127.0.0.1:{port + 2}"
    scram = "scram.ScramLoginModule required"
    logins = {
        "PLAIN": f'plain.PlainLoginModule required user_ada="{PASSWORD}"',
        "SCRAM-SHA-256": scram,
        "SCRAM-SHA-512": scram,
        "OAUTHBEARER": "oauthbearer.OAuthBearerLoginModule required"
        ' unsecuredLoginStringClaim_sub="broker"',
    }
    settings = {
        "listeners": f"{listeners},CONTROLLER://127.0.0.1:{port + 1}",
        "advertised.listeners": listeners,
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "keystore.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
        "listener.name.sasl_ssl.ssl.client.auth": "required",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "sasl.enabled.mechanisms": ",".join(logins),
    }
    for mechanism, login in logins.items():
        name = f"listener.name.sasl_ssl.{mechanism.lower()}.sasl.jaas.config"
        settings[name] = f"org.apache.kafka.common.security.{login};"
    lines = (f"{name}={value}\n" for name, value in settings.items())
    (folder / "extra.properties").write_text("".join(lines))


class Broker:
    def __init__(self, address, folder=None):
        self.address = address
        self.port = int(address.rpartition(":")[2])
        self._folder = folder
        self.config = {"bootstrap.servers": address, "log_level": 0}
        self.admin = AdminClient(self.config)

    def start(self, *flags):
        self._script("start", *flags)

    def stop(self):
        self._script("stop")

    def _script(self, *words):
        subprocess.run(
            [SCRIPT, *words, "--port", str(self.port), "--dir", self.folder()], check=True
        )

    @contextlib.contextmanager
    def second_broker(self):
        """Adds broker 2 to the cluster for a while, and gives its process id."""
        second = Broker(f"127.0.0.1:{free_ports(3)}", self.folder() / "second")
        try:
            second.start("--join", self.folder())
            yield int((second.folder() / "pid").read_text())
        finally:
            second.stop()
            self._forget_other_brokers()

    def _forget_other_brokers(self):
        """A client that was told to ask a broker that is gone would wait for it."""
        deadline = time.monotonic() + TIMEOUT
        while True:
            self.admin = AdminClient(self.config)
            if len(self.admin.list_topics(timeout=TIMEOUT).brokers) == 1:
                return
            assert time.monotonic() < deadline, "the cluster still lists a second broker"
            time.sleep(0.2)

    @contextlib.contextmanager
    def denied(self, resource_type, name, operation):
        """Forbids everyone that operation for a while."""
        rule = (resource_type, name, ResourcePatternType.LITERAL, "User:*", "*", operation)
        binding = AclBinding(*rule, AclPermissionType.DENY)
        self.admin.create_acls([binding])[binding].result(TIMEOUT)
        try:
            yield
        finally:
            match = AclBindingFilter(*rule, AclPermissionType.DENY)
            self.admin.delete_acls([match])[match].result(TIMEOUT)

    def folder(self):
        if self._folder is None:
            pytest.skip("needs a broker of its own, not the one in LINKCAST_TEST_BROKER")
        return self._folder

    @staticmethod
    def new_name():
        return f"test-{uuid.uuid4().hex[:12]}"

    def create_topic(self, partitions=1, name=None, config=None, replicas=None):
        """Returns the topic's name once every partition answers. `replicas` lists their brokers."""
        name = name or self.new_name()
        topic = NewTopic(
            name, partitions, config=config or {}, replica_assignment=replicas or [[1]] * partitions
        )
        self.admin.create_topics([topic])[name].result(TIMEOUT)
        self._wait_for_partitions(name, partitions)
        return name

    def add_partitions(self, topic, total):
        self.admin.create_partitions([NewPartitions(topic, total)])[topic].result(TIMEOUT)
        self._wait_for_partitions(topic, total)

    def delete_topic(self, topic):
        self.admin.delete_topics([topic])[topic].result(TIMEOUT)
        self._wait_for_partitions(topic, 0)

    def delete_records(self, topic, before, partition=0):
        """Does what retention does."""
        for done in self.admin.delete_records([TopicPartition(topic, partition, before)]).values():
            done.result(TIMEOUT)

    def _wait_for_partitions(self, topic, count):
        deadline = time.monotonic() + TIMEOUT
        while True:
            found = self.admin.list_topics(timeout=TIMEOUT).topics.get(topic)
            partitions = found.partitions.values() if found else []
            if sum(partition.leader >= 0 for partition in partitions) == count:
                return
            assert time.monotonic() < deadline, f"{topic} never had {count} partitions"
            time.sleep(0.05)

    def producer(self, **config):
        """Keyword names have _ for the dots of librdkafka's."""
        named = {key.replace("_", "."): value for key, value in config.items()}
        return Producer(self.config | {"enable.idempotence": True} | named)

    def produce(self, topic, messages, partition=-1, **config):
        """Each message is a value or a (key, value) pair. A value of None is a tombstone."""
        producer = self.producer(**config)
        errors = []

        def report(error, _message):
            if error:
                errors.append(error)

        for message in messages:
            key, value = message if isinstance(message, tuple) else (None, message)
            producer.produce(topic, value, key, partition, on_delivery=report)
            if len(producer) > 50_000:
                producer.flush(TIMEOUT)
        assert producer.flush(TIMEOUT) == 0
        if errors:
            raise KafkaException(errors[0])

    def committed(self, group, topic, partitions=1):
        """The group's offsets, as a lag monitor sees them."""
        consumer = Consumer(self.config | {"group.id": group})
        try:
            wanted = [TopicPartition(topic, partition) for partition in range(partitions)]
            return [found.offset for found in consumer.committed(wanted, TIMEOUT)]
        finally:
            consumer.close()


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    if address := os.environ.get("LINKCAST_TEST_BROKER"):
        yield Broker(address)
        return
    broker = Broker(f"127.0.0.1:{free_ports(3)}", tmp_path_factory.mktemp("kafka"))
    add_secure_listener(broker.folder(), broker.port)
    try:
        broker.start()
        yield broker
    finally:
        broker.stop()


@pytest.fixture
def consume(serve, kafka):
    """consume(topic, *flags) is serve() with that topic as the source."""

    def make(topic, *flags, **options):
        return serve("--brokers", kafka.address, "--topic", topic, *flags, **options)

    return make
