"""Credentials and TLS, against a real server."""

import json
import shutil
import subprocess
from contextlib import closing, contextmanager

import pytest

from openbell.errors import InputError, OpenbellError
from openbell.infra.config.load import to_config
from openbell.infra.jetstream.connection import NatsConnection
from openbell.tools.launcher.ports import random_ports
from openbell.tools.launcher.secrets import make_certificate
from tests.support.nats import NATS_SERVER, needs_nats

pytestmark = needs_nats


@contextmanager
def server(folder, has_tls):
    """The URL for it, and a secrets folder that has all that a client needs."""
    port, secrets = random_ports(to_config({}))["orders"], folder / "secrets"
    secrets.mkdir()
    make_certificate(folder)
    shutil.copy(folder / "tls.crt", secrets / "nats-ca.crt")
    (secrets / "nats-password").write_text("right\r\n")
    tls = {"tls": {"cert_file": str(folder / "tls.crt"), "key_file": str(folder / "tls.key")}}
    login = {"user": "openbell", "password": "right"}
    settings = {"listen": f"127.0.0.1:{port}", "authorization": login} | (tls if has_tls else {})
    (folder / "conf").write_text(json.dumps(settings, indent=1))
    with subprocess.Popen([NATS_SERVER, "-c", folder / "conf"], stderr=subprocess.DEVNULL) as nats:
        try:
            yield f"tls://127.0.0.1:{port}", secrets
        finally:
            nats.kill()


def is_connected(url, secrets):
    config = to_config({"standby": {"servers": [url]}, "secrets": str(secrets)})
    with closing(NatsConnection(config)) as nats:
        nats.connect()
        return nats.client.is_connected


def test_it_needs_the_password_and_a_certificate_that_it_trusts(tmp_path):
    with server(tmp_path, has_tls=True) as (url, secrets):
        assert is_connected(url, secrets)
        (secrets / "nats-password").write_text("wrong")
        with pytest.raises(OpenbellError, match="refused the user or the password"):
            is_connected(url, secrets)
        (secrets / "nats-ca.crt").write_text("no certificate")
        with pytest.raises(InputError, match="not a certificate"):
            is_connected(url, secrets)
        (secrets / "nats-ca.crt").unlink()
        with pytest.raises(OpenbellError, match="certificate is not trusted"):
            is_connected(url, secrets)


def test_it_never_falls_back_from_tls(tmp_path):
    with (
        server(tmp_path, has_tls=False) as (url, secrets),
        pytest.raises(OpenbellError, match="does not offer TLS"),
    ):
        is_connected(url, secrets)


@pytest.mark.parametrize(
    ("servers", "complaint"),
    [
        (["nats://user:secret@nats.example.com"], "must begin with tls://"),
        (["http://user:secret@127.0.0.1"], "must be a URL such as"),
        (["nats://user:secret@127.0.0.1:x"], "must be a URL such as"),
        (["tls://nats.example.com"], "needs a password"),
        ([], "name the NATS servers"),
    ],
)
def test_a_bad_server_is_refused_before_any_connection(servers, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        NatsConnection(to_config({"standby": {"servers": servers}}))
    assert "secret@" not in str(refusal.value)
