"""The expiry that a service exports is that of the chain which it serves."""

import shutil
import ssl
import subprocess

import pytest

from openbell.infra.net.certificates import chain_expiry
from tests.support.monitoring import ALERTS
from tests.support.running import STILL_CLOCK, Up, openbell

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")

METRIC = "tls_certificate_expiry_timestamp_seconds"


def openssl(*arguments, **options):
    command = ["openssl", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def certificate(key, days):
    options = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    return openssl("req", "-x509", *options, "-subj", "/CN=Test", "-days", days, "-keyout", key)


def end_of(pem):
    output = openssl("x509", "-noout", "-enddate", input=pem)
    return ssl.cert_time_to_seconds(output.strip().removeprefix("notAfter="))


@pytest.mark.parametrize("days", [1, 20_000], ids=["a two-digit year", "a four-digit year"])
def test_the_date_is_the_one_that_openssl_reads(days, tmp_path):
    pem = certificate(tmp_path / "key", days)
    with_key = (tmp_path / "key").read_text() + pem
    for text in (pem, "\ufeff" + pem.replace("\n", "\r\n"), with_key):
        assert chain_expiry(text.encode()) == end_of(pem)


@pytest.mark.parametrize("body", ["", "AAAA", "MIIB", "A"])
def test_what_is_no_certificate_is_refused(body):
    with pytest.raises(ValueError):
        chain_expiry(f"-----BEGIN CERTIFICATE-----\n{body}\n-----END CERTIFICATE-----".encode())


def test_it_is_the_earliest_in_the_chain_and_a_renewal_counts_once_it_is_served(tmp_path):
    up = Up(tmp_path, {**STILL_CLOCK, "secrets": "keys", "tls": ["orders", "itch"]})
    made = openbell(
        "admin", "secrets", "--config", "config.yaml", "--endpoints", "c.json", cwd=tmp_path
    )
    assert made.returncode == 0, made.stderr
    chain, key = tmp_path / "keys/tls.crt", tmp_path / "keys/tls.key"
    issuer = certificate(tmp_path / "issuer.key", 5)
    chain.write_text(certificate(key, 30) + issuer)
    with up:
        renewed = certificate(key, 90)
        chain.write_text(renewed)
        assert up.metric("gateway", METRIC, port="orders") == end_of(issuer)
        assert up.metric("gateway", METRIC, port="fix") == up.metric("matching", METRIC) == 0
        up.kill("gateway")
        assert up.metric("gateway", METRIC, port="orders") == end_of(renewed)
        assert up.metric("market-data", METRIC, port="itch") == end_of(issuer)
    for alert in ("OpenbellCertificateExpiring", "OpenbellCertificateExpired"):
        assert f"openbell_{METRIC}{{" in ALERTS[alert]["expr"]
