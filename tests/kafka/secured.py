"""Keys for a broker that demands TLS or SASL, and what a user of it does."""

import os
import shutil
import subprocess
import uuid

from tests.conftest import lacking
from tests.support import Worker, json_lines, now, underlier
from underlier.kafka.cluster import Cluster
from underlier.samples import memo_paths
from underlier.settings import Settings

USER, PASSWORD = "desk", "pass-4-the-desk"


def make_keys(folder):
    """One self-signed certificate serves as the broker's, the client's and their authority."""
    if not shutil.which("openssl"):
        lacking("openssl is not installed")
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    both = (folder / "key.pem").read_text() + (folder / "cert.pem").read_text()
    (folder / "both.pem").write_text(both)
    return folder


def tls_config(keys):
    return {"ssl.keystore.type": "PEM", "ssl.keystore.location": keys / "both.pem"}


def access(broker, keys, listener, mechanism=None, **changes):
    """The environment of a user of this listener. Its advertised address keeps clients on it."""
    given = {"broker": f"127.0.0.1:{broker.ports[listener]}", "prefix": f"s{uuid.uuid4().hex[:8]}."}
    if listener.endswith("SSL"):
        given["tls_ca"] = keys / "cert.pem"
    if listener == "SSL":
        given |= {"tls_cert": keys / "cert.pem", "tls_key": keys / "key.pem"}
    if mechanism:
        given |= {"sasl_mechanism": mechanism, "sasl_username": USER, "sasl_password": PASSWORD}
    given |= changes
    return os.environ | {f"UNDERLIER_{k.upper()}": str(v) for k, v in given.items() if v}


def price_a_memo(env, tmp_path):
    """Uses the parser's consumer, the pricer's, the book's, the checkpoints' and both producers."""
    address, prefix = env["UNDERLIER_BROKER"], env["UNDERLIER_PREFIX"]
    worker = Worker(Cluster(address, Settings(prefix=prefix)), "--log-level", "debug", env=env)
    try:
        worker.ready()
        quotes = tmp_path / "quotes.csv"
        quotes.write_text(f"symbol,ts,last\nWYND,{now()},48.71\nWH,{now()},61.40\n")
        underlier("send", "memos", *memo_paths(), env=env)
        underlier("send", "quotes", quotes, env=env)

        def prices():
            return json_lines(underlier("watch", "WYND1", "--once", "--json", env=env))

        worker.wait_for(lambda: [price["price"] for price in prices()] == ["110.11"])
    except BaseException:
        worker.stop()
        raise
    return worker
