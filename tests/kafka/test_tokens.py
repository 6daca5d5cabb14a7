"""OAUTHBEARER and MSK IAM on Apache Kafka, with an identity provider of our own on loopback."""

import asyncio
import base64
import hashlib
import hmac
import json
import os
import shutil
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, urlsplit

import pytest

from tests.conftest import lacking
from tests.kafka.secured import access, make_keys, price_a_memo, tls_config
from tests.support import eventually, json_lines, underlier
from underlier.brokers.distribution import KafkaUnavailable, find_jars
from underlier.kafka.cluster import Cluster
from underlier.kafka.transport import tokens
from underlier.model.errors import UnderlierError
from underlier.samples import memo_paths
from underlier.settings import Settings

CLIENT, SECRET = "desk", "secret-4-the-desk"
LIFE_SECONDS = 5
OAUTH = "org.apache.kafka.common.security.oauthbearer"
# In MSK's place: admits any token, and notes it for the test to check.
NOTARY = f"""
import java.nio.file.*;
import java.util.*;
import javax.security.auth.callback.*;
import javax.security.auth.login.AppConfigurationEntry;
import {OAUTH}.*;
import {OAUTH}.internals.secured.BasicOAuthBearerToken;

public class Notary implements org.apache.kafka.common.security.auth.AuthenticateCallbackHandler {{
  public void configure(Map<String, ?> c, String m, List<AppConfigurationEntry> e) {{}}
  public void close() {{}}
  public void handle(Callback[] callbacks) throws java.io.IOException {{
    if (callbacks[0] instanceof OAuthBearerValidatorCallback asked) {{
      Files.writeString(Path.of("NOTED"), asked.tokenValue() + "\\n", StandardOpenOption.APPEND);
      long now = System.currentTimeMillis();
      long end = now + 900_000;
      asked.token(new BasicOAuthBearerToken(asked.tokenValue(), Set.of(), end, "aws", now));
    }}
  }}
}}
"""


def jwt(seconds):
    """Unsigned, as Kafka's own test validator takes it. It does check the expiry."""
    parts = {"alg": "none"}, {"sub": CLIENT, "exp": round(time.time() + seconds, 3)}
    encoded = (base64.urlsafe_b64encode(json.dumps(p).encode()).decode().strip("=") for p in parts)
    return ".".join([*encoded, ""])


@pytest.fixture
def provider():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            login = base64.b64decode(self.headers["Authorization"].split()[1]).decode()
            server.asked.append(form)
            status, body = server.answer or (200, {"access_token": jwt(LIFE_SECONDS)})
            if login != f"{CLIENT}:{SECRET}":
                status, body = 401, {"error": "invalid_client"}
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answer = [], None
        url = f"http://127.0.0.1:{server.server_port}/token"
        server.login = {"oauth_url": url, "sasl_username": CLIENT, "sasl_password": SECRET}
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def made_up_aws(monkeypatch):
    """The signer can find no credentials but these, and has no host to ask."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, os.devnull)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "made-up-id")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up-key")


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return make_keys(tmp_path_factory.mktemp("keys"))


@pytest.fixture(scope="module")
def broker(make_kafka, keys, tmp_path_factory):
    """SASL_PLAINTEXT checks tokens, and ends a connection with its token. SASL_SSL plays MSK."""
    if not shutil.which("javac"):
        lacking("javac is not installed")
    try:
        jars = find_jars(Settings().cache_dir, print)
    except KafkaUnavailable as error:
        lacking(str(error))
    folder = tmp_path_factory.mktemp("notary")
    (keys / "noted").touch()
    (folder / "Notary.java").write_text(NOTARY.replace("NOTED", str(keys / "noted")))
    subprocess.run(
        ["javac", "-proc:none", "-cp", jars / "*", "Notary.java"], cwd=folder, check=True
    )
    login = f'{OAUTH}.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
    config = tls_config(keys) | {
        "sasl.enabled.mechanisms": "OAUTHBEARER",
        "connections.max.reauth.ms": 3_600_000,
        "listener.name.sasl_plaintext.oauthbearer.sasl.jaas.config": login,
        "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": login,
        "listener.name.sasl_ssl.oauthbearer.sasl.server.callback.handler.class": "Notary",
    }
    listeners = "SASL_PLAINTEXT", "SASL_SSL"
    with make_kafka(listeners=listeners, config=config, classpath=[folder]) as running:
        yield running


def test_both_agents_outlive_their_tokens(broker, keys, provider, tmp_path):
    more = {"oauth_scope": "kafka", "oauth_extensions": "logicalCluster=lkc-1,identityPoolId=p-2"}
    env = access(broker, keys, "SASL_PLAINTEXT", **provider.login, **more)
    worker = price_a_memo(env, tmp_path)
    try:
        time.sleep(LIFE_SECONDS + 1)
        memo = tmp_path / "later.txt"
        memo.write_text(memo_paths()[1].read_text().replace("WYND1", "WYND2"))
        underlier("send", "memos", memo, env=env)
        watch = "watch", "--once", "--json"
        eventually(
            lambda: any(p["root"] == "WYND2" for p in json_lines(underlier(*watch, env=env))),
            context=worker.output,
        )
    finally:
        assert worker.stop() == 0
    assert all(
        form == {"grant_type": "client_credentials", "scope": "kafka"} for form in provider.asked
    )
    assert "afresh" not in worker.output()
    assert SECRET not in worker.output() and jwt(0).split(".")[0] not in worker.output()


async def test_a_token_file_is_read_anew_and_no_connection_is_cut(broker, tmp_path):
    file = tmp_path / "token"
    file.write_text(jwt(2) + "\n")
    address = f"127.0.0.1:{broker.ports['SASL_PLAINTEXT']}"
    async with Cluster(address, Settings(oauth_token_file=file)).admin() as admin:
        [first] = admin._client._conns.values()
        file.write_text(jwt(60))
        await asyncio.sleep(2.1)
        # Beneath the admin client's retries: the broker would cut the first connection now.
        assert await admin._client.fetch_all_metadata()
        assert not first.connected()


def test_msk_is_sent_a_signature_that_aws_would_take(broker, keys, tmp_path):
    env = access(broker, keys, "SASL_SSL", sasl_mechanism="AWS_MSK_IAM", aws_region="eu-west-1")
    assert price_a_memo(env, tmp_path).stop() == 0
    noted = set((keys / "noted").read_text().split())
    assert noted
    for token in noted:
        url = urlsplit(base64.urlsafe_b64decode(token + "==").decode())
        query = dict(parse_qsl(url.query))
        assert (url.netloc, query["Action"]) == (
            "kafka.eu-west-1.amazonaws.com",
            "kafka-cluster:Connect",
        )
        assert query["X-Amz-Signature"] == signature_v4(url.netloc, query, "made-up-key")


def signature_v4(host, query, key):
    signed = sorted(q for q in query.items() if q[0] not in ("X-Amz-Signature", "User-Agent"))
    arguments = "&".join(f"{name}={quote(value, safe='')}" for name, value in signed)
    request = f"GET\n/\n{arguments}\nhost:{host}\n\nhost\n{hashlib.sha256().hexdigest()}"
    scope = query["X-Amz-Credential"].removeprefix("made-up-id/")
    digest = hashlib.sha256(request.encode()).hexdigest()
    secret = f"AWS4{key}".encode()
    for part in (*scope.split("/"), f"AWS4-HMAC-SHA256\n{query['X-Amz-Date']}\n{scope}\n{digest}"):
        secret = hmac.digest(secret, part.encode(), "sha256")
    return secret.hex()


async def test_msks_region_comes_from_the_brokers_name_and_its_token_is_renewed(monkeypatch):
    """Only options are made: nothing is dialled."""
    address = "b-1.desk.abc123.c2.kafka.ap-south-1.amazonaws.com:9098"
    options = Cluster(address, Settings(sasl_mechanism="AWS_MSK_IAM")).options
    assert options["security_protocol"] == "SASL_SSL"

    async def signed():
        return base64.urlsafe_b64decode(await options["sasl_oauth_token_provider"].token() + "==")

    assert b"kafka.ap-south-1.amazonaws.com" in await signed()
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "made-up-successor")
    assert b"made-up-id" in await signed()
    later = time.time() + 8 * 60
    monkeypatch.setattr(tokens.time, "time", lambda: later)
    assert b"made-up-successor" in await signed()


async def test_a_token_is_shared_and_serves_to_its_end_if_the_provider_is_down(
    provider, monkeypatch
):
    provider.answer = 200, {"access_token": "opaque", "expires_in": "100"}
    source = tokens.tokens_for(Settings(**provider.login), "127.0.0.1:1")
    assert set(await asyncio.gather(*(source.token() for _ in range(5)))) == {"opaque"}
    assert len(provider.asked) == 1
    provider.answer, start = (503, "busy"), time.time()
    monkeypatch.setattr(tokens.time, "time", lambda: start + 60)
    assert await source.token() == "opaque"
    monkeypatch.setattr(tokens.time, "time", lambda: start + 101)
    with pytest.raises(UnderlierError, match="HTTP 503"):
        await source.token()
    provider.answer = 200, {"access_token": "next"}
    monkeypatch.setattr(tokens.time, "time", lambda: start + 110)
    assert await source.token() == "next"


@pytest.mark.parametrize(
    ("changes", "answer", "advice"),
    [
        ({"sasl_password": "wrong"}, None, "HTTP 401 invalid_client"),
        ({"sasl_password": None}, None, "UNDERLIER_SASL_PASSWORD"),
        ({}, (200, {"access_token": jwt(-60)}), "refused the token.*invalid_token"),
        ({}, (200, ["a page"]), "no access_token"),
        ({"oauth_url": "ftp://127.0.0.1/token"}, None, "https://"),
        ({"oauth_url": None, "sasl_mechanism": "OAUTHBEARER"}, None, "--oauth-token-file"),
        ({"oauth_url": None, "oauth_token_file": "absent"}, None, "absent: No such file"),
        ({"oauth_url": None, "oauth_token_file": __file__}, None, "one bearer token"),
        ({"oauth_extensions": "lkc-1"}, None, "NAME=VALUE"),
        ({"sasl_mechanism": "SCRAM-SHA-256"}, None, "not for SCRAM"),
        ({"oauth_url": None, "sasl_mechanism": "AWS_MSK_IAM"}, None, "--aws-region"),
    ],
)
async def test_a_wrong_setting_is_named(broker, provider, changes, answer, advice):
    provider.answer = answer
    address = f"127.0.0.1:{broker.ports['SASL_PLAINTEXT']}"
    with pytest.raises(UnderlierError, match=advice):
        async with Cluster(address, Settings(**provider.login | changes)).admin():
            pass
