"""In generated Java, each field has the getter that its name suggests. This needs only protoc."""

import re
import subprocess
from collections import Counter

from harness import ROOT, events_pb, pb

# They clash, so protoc adds their numbers. A new name would break the clients of 0.1.0.
RELEASED_CLASHES = {"Link.mutual_count": "getMutualCount3", "Link.mutual": "getMutual4List"}


def expected_getter(message, field):
    plain = "get" + field.name.title().replace("_", "") + ("List" if field.is_repeated else "")
    return RELEASED_CLASHES.get(f"{message.name}.{field.name}", plain)


def test_no_new_field_clashes_with_another(tmp_path):
    files = (events_pb.DESCRIPTOR, pb.DESCRIPTOR)
    command = ["protoc", f"--java_out={tmp_path}", *(file.name for file in files)]
    subprocess.run(command, cwd=ROOT / "proto", check=True)
    java = "".join(path.read_text() for path in tmp_path.rglob("*.java"))
    interfaces = dict(
        re.findall(r"interface (\w+)OrBuilder (.*?)^  }", java, re.DOTALL | re.MULTILINE)
    )
    for message in (each for file in files for each in file.message_types_by_name.values()):
        declared = Counter(
            re.findall(r"^[^*\n]*\b(get\w+)\(\);", interfaces[message.name], re.MULTILINE)
        )
        assert {expected_getter(message, field) for field in message.fields} <= declared.keys()
        # protoc does not see every clash, such as that of a string `id` with `id_bytes`.
        assert [getter for getter, count in declared.items() if count > 1] == []
