"""Lists the names that programs can depend on: flags, RPCs, fields, routes, metrics and JSON keys.

tests/data/release-0.1.0/make.py ran this on that release, and test_compatibility.py runs it on this
one.
"""

import json
import re
import select
import subprocess
import tempfile
from pathlib import Path

from google.protobuf.descriptor_pb2 import FileDescriptorSet
from grpc_tools import protoc
from harness import BINARY, PATIENCE, run, run_json

ROUTES = ["/", "/healthz", "/readyz", "/metrics"]
JSON_ROUTES = ["/api/overview", "/api/evaluations", "/api/node?node=1", "/api/sample"]


def flags():
    for command in re.findall(r"^  ([a-z]+)  ", run("--help").stdout, re.MULTILINE):
        for line in re.findall(r"^  (-.*?)(?:  |$)", run(command, "--help").stdout, re.MULTILINE):
            for flag in re.findall(r"(?:^|, ?)(--?[a-z][a-z-]*)", line):
                yield f"flag {command} {flag}"


def api(protos):
    with tempfile.NamedTemporaryFile() as out:
        sources = sorted(map(str, Path(protos).glob("linkcast/v1/*.proto")))
        arguments = ["protoc", f"-I{protos}", f"--descriptor_set_out={out.name}", *sources]
        assert protoc.main(arguments) == 0
        files = FileDescriptorSet.FromString(out.read()).file
    for file in files:
        for service in file.service:
            for call in service.method:
                streams = " streams" if call.server_streaming else ""
                types = f"{call.input_type} {call.output_type}"
                yield f"rpc {file.package}.{service.name}.{call.name} {types}{streams}"
        enums = list(file.enum_type)
        for message in file.message_type:
            enums += message.enum_type
            for field in message.field:
                presence = " optional" if field.proto3_optional else ""
                shape = f"{field.number} label {field.label} type {field.type_name or field.type}"
                yield f"field {message.name}.{field.name} {shape}{presence}"
        for enum in enums:
            yield from (f"enum {enum.name}.{value.name} {value.number}" for value in enum.value)


def keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from keys(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"key {path} {key}"
            yield from keys(item, f"{path} {key}")


def metrics(daemon):
    page = daemon.get("/metrics")[1]
    yield from (f"metric {each}" for each in re.findall(r"^# TYPE (.*)$", page, re.MULTILINE))
    for name, labels in re.findall(r"^(\w+)\{(.*)\} ", page, re.MULTILINE):
        for label, value in re.findall(r'(\w+)="([^"]*)"', labels):
            is_fixed = label in ("result", "method", "protocol")
            yield f"label {name} {label}" + (f"={value}" if is_fixed else "")


def routes(daemon):
    for route in ROUTES + JSON_ROUTES:
        status, body = daemon.get(route)
        if status == 200:
            yield f"route {route}"
            if route in JSON_ROUTES:
                yield from keys(json.loads(body), route)


def first_watched_list(daemon):
    command = [BINARY, "watch", "1", "--server", daemon.address, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as watch:
        try:
            assert select.select([watch.stdout], [], [], PATIENCE)[0]
            return json.loads(watch.stdout.readline())
        finally:
            watch.kill()


def command_keys(evaluated, consumer):
    stream = run("generate", "--nodes", 300, "--edges", 3000).stdout
    server = ["--server", evaluated.address]
    commands = {
        "top": ["top", 1, *server],
        "top --graph": ["top", 1, "--graph", "-"],
        "top --global": ["top", "--global", "--graph", "-"],
        "score": ["score", 1, 2, *server],
        "stats": ["stats", *server],
        "stats with Kafka": ["stats", "--server", consumer.address],
        "stats --graph": ["stats", "--graph", "-"],
        "export": ["export", "--graph", "-"],
        "eval": ["eval", "-", "--index", "ra,auto"],
        "eval --split temporal": ["eval", "-", "--index", "ra", "--split", "temporal"],
        "eval --windows": ["eval", "-", "--index", "ra", "--windows", 3],
    }
    yield from keys(first_watched_list(evaluated), "watch")
    for name, arguments in commands.items():
        yield from keys(run_json(*arguments, stdin=stream), name)


def public_names(protos, evaluated, consumer):
    """`evaluated` is a daemon with an evaluation history, and `consumer` one that reads Kafka."""
    return {
        *flags(),
        *api(protos),
        *metrics(evaluated),
        *metrics(consumer),
        *routes(evaluated),
        *command_keys(evaluated, consumer),
    }
