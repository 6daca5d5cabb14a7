"""A certificate authority that the user names works, whatever the version of Python."""

import ssl
import subprocess

import pytest

from tests.kafka.secured import make_keys
from underlier.kafka.cluster import Cluster
from underlier.settings import Settings


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """An authority with no key-usage extension, cert.pem, and a broker's certificate from it."""
    folder = make_keys(tmp_path_factory.mktemp("keys"))
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=broker -CA cert.pem "
        "-CAkey key.pem -addext subjectAltName=DNS:broker -addext basicConstraints=CA:FALSE "
        "-keyout broker.key -out broker.pem"
    )
    subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(autouse=True)
def as_strict_as_python_3_13(monkeypatch):
    create = ssl.create_default_context

    def strict(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)


def shake_hands(client_context, keys, host):
    """In memory, with no socket."""
    server_context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server_context.load_cert_chain(keys / "broker.pem", keys / "broker.key")
    to_client, to_server = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = client_context.wrap_bio(to_client, to_server, server_hostname=host)
    for side in (client, server_context.wrap_bio(to_server, to_client, server_side=True)):
        with pytest.raises(ssl.SSLWantReadError):
            side.do_handshake()
    client.do_handshake()
    return client.getpeercert()["subjectAltName"]


def trust_of(ca):
    return Cluster("127.0.0.1:9093", Settings(tls_ca=ca)).tls


def test_an_authority_with_no_key_usage_is_trusted(keys):
    with pytest.raises(ssl.SSLCertVerificationError, match="key usage"):
        shake_hands(ssl.create_default_context(cafile=keys / "cert.pem"), keys, "broker")
    assert shake_hands(trust_of(keys / "cert.pem"), keys, "broker") == (("DNS", "broker"),)


def test_the_host_name_and_the_chain_are_still_verified(keys, tmp_path):
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shake_hands(trust_of(keys / "cert.pem"), keys, "another")
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(trust_of(make_keys(tmp_path) / "cert.pem"), keys, "broker")
