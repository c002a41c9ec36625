"""Certificates for the tests of TLS: the `pki` fixture."""

import subprocess

import pytest


@pytest.fixture(scope="session")
def pki(tmp_path_factory):
    """NAME.pem and NAME.key: a server and a client under `ca`, and a server under `other-ca`."""
    folder = tmp_path_factory.mktemp("pki")
    for name, issuer in [
        ("ca", None),
        ("other-ca", None),
        ("server", "ca"),
        ("client", "ca"),
        ("other", "other-ca"),
    ]:
        command = f"openssl req -x509 -nodes -days 2 -subj /CN={name} -keyout {name}.key "
        command += f"-out {name}.pem -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        if issuer:
            command += f" -CA {issuer}.pem -CAkey {issuer}.key -addext subjectAltName=IP:127.0.0.1"
            command += " -addext basicConstraints=CA:FALSE"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder
