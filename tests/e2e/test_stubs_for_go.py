"""The Go client example, with stubs generated from the protos."""

import subprocess

from harness import PATIENCE


def test_the_example_sends_edges_and_gets_a_list(serve, go_client):
    daemon = serve("--ephemeral")
    printed = subprocess.check_output([go_client, daemon.address], text=True, timeout=PATIENCE)
    assert printed == "added 2\ncy 0.5 [bob]\n"
    assert daemon.edges() == {("ann", "bob"), ("bob", "cy")}
