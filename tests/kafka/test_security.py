"""Every command, and every client inside a worker, on a broker that demands TLS and SASL."""

import pytest

from tests.kafka.secured import PASSWORD, USER, access, make_keys, price_a_memo, tls_config
from tests.support import Process, eventually, http_get, underlier
from underlier.brokers.local import free_port

MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
LOGIN = "org.apache.kafka.common.security"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return make_keys(tmp_path_factory.mktemp("keys"))


@pytest.fixture(scope="module")
def broker(make_kafka, keys):
    config = tls_config(keys) | {
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": keys / "cert.pem",
        "ssl.client.auth": "required",
        "sasl.enabled.mechanisms": ",".join(MECHANISMS),
    }
    for listener in ("sasl_ssl", "sasl_plaintext"):
        for mechanism in MECHANISMS:
            config[f"listener.name.{listener}.{mechanism.lower()}.sasl.jaas.config"] = (
                f'{LOGIN}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
                if mechanism == "PLAIN"
                else f"{LOGIN}.scram.ScramLoginModule required;"
            )
    users = [f"--add-scram={m}=[name={USER},password={PASSWORD}]" for m in MECHANISMS[1:]]
    listeners = ("SSL", "SASL_SSL", "SASL_PLAINTEXT")
    with make_kafka(listeners=listeners, config=config, format_arguments=users) as running:
        yield running


@pytest.mark.parametrize(
    ("listener", "mechanism"),
    [("SSL", None), ("SASL_SSL", "PLAIN"), ("SASL_PLAINTEXT", "SCRAM-SHA-256")],
)
def test_a_worker_prices_through_each_kind_of_listener(broker, keys, tmp_path, listener, mechanism):
    worker = price_a_memo(access(broker, keys, listener, mechanism), tmp_path)
    assert worker.stop() == 0
    assert PASSWORD not in worker.output()


def test_every_command_logs_in(broker, keys, tmp_path, shared):
    env = access(broker, keys, "SASL_SSL", "SCRAM-SHA-512")
    worker = price_a_memo(env, tmp_path)
    port = free_port()
    serve = Process("serve", "--port", port, env=env)
    try:
        expected = {
            "terms WYND1 --json": '"root":"WYND1"',
            "review confirm FIS1 --date 2019-07-31 --why closed": "Recorded: confirm",
            "review log --json": '"why":"closed"',
            "review": "No memo is held",
            "dead-letters": "no dead letters",
            "doctor": "1 running the pricer",
            "replay --format jsonl": '"price":"110.11"',
            "reparse": "5",
        }
        for command, words in expected.items():
            done = underlier(*command.split(), env=env)
            assert words in done.stdout + done.stderr, command
        report = shared / "occ" / "special-settlements-sample.txt"
        assert "missing" in underlier("reconcile", report, env=env, status=3).stderr
        serve.wait_for(lambda: "110.11" in http_get(f"http://127.0.0.1:{port}/api/prices")[1])
    finally:
        serve.stop()
        worker.stop()
    up = Process("up", "--port", 0, env=env)
    try:
        eventually(lambda: "Kafka: " in up.output(), context=up.output)
    finally:
        assert up.stop() == 0
    assert PASSWORD not in worker.output() + serve.output() + up.output()


@pytest.mark.parametrize("mechanism", MECHANISMS[:2])
@pytest.mark.parametrize("command", ["worker", "watch", "serve --port 0"])
def test_a_wrong_password_is_one_line(broker, keys, command, mechanism):
    env = access(broker, keys, "SASL_SSL", mechanism, sasl_password="not-the-one")
    done = underlier(*command.split(), env=env, status=1)
    [line] = done.stderr.splitlines()
    assert "the SASL user or password is wrong" in line
    assert "not-the-one" not in line + done.stdout


@pytest.mark.parametrize(
    ("listener", "mechanism", "changes", "advice"),
    [
        ("SASL_SSL", "PLAIN", {"tls_ca": None, "tls": "true"}, "--tls-ca"),
        ("SASL_SSL", "PLAIN", {"tls_ca": None}, "TLS|--tls"),
        ("SASL_SSL", None, {}, "SASL|--sasl-username"),
        ("SASL_SSL", "PLAIN", {"sasl_password": None}, "UNDERLIER_SASL_PASSWORD"),
        ("SSL", None, {"tls_cert": None}, "--tls"),
        ("SSL", None, {"tls_key": "absent.pem"}, "absent.pem"),
        ("PLAINTEXT", "PLAIN", {}, "does not use SASL"),
    ],
)
def test_a_wrong_setting_is_one_line_that_names_it(
    broker, keys, listener, mechanism, changes, advice
):
    done = underlier("terms", env=access(broker, keys, listener, mechanism, **changes), status=1)
    [line] = done.stderr.splitlines()
    assert any(words in line for words in advice.split("|")), line
    assert PASSWORD not in line
