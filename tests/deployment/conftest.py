import shutil
import subprocess
from pathlib import Path

import pytest

from tests.conftest import lacking
from tests.deployment.fleet import USERS
from underlier.agents import topic_audit
from underlier.brokers.distribution import KafkaUnavailable, find_jars
from underlier.kafka.prices import liveness
from underlier.settings import Settings


@pytest.fixture(scope="session")
def managed(make_kafka, tmp_path_factory):
    """As a company runs it: a topic policy, ACLs, no topics made by use, and Kafka's timeouts."""
    if not shutil.which("javac"):
        lacking("javac is not installed")
    try:
        jars = find_jars(Settings().cache_dir, print)
    except KafkaUnavailable as error:
        lacking(str(error))
    classes = tmp_path_factory.mktemp("policy")
    source = Path(__file__).with_name("ManagedPolicy.java")
    subprocess.run(["javac", "-proc:none", "-cp", jars / "*", "-d", classes, source], check=True)
    users = " ".join(f'user_{user}="{user}-password"' for user in USERS)
    config = {
        "create.topic.policy.class.name": "ManagedPolicy",
        "auto.create.topics.enable": "false",
        "group.min.session.timeout.ms": 6000,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
            f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
        ),
    }
    with make_kafka(listeners=["SASL_PLAINTEXT"], config=config, classpath=[classes]) as broker:
        yield broker


@pytest.fixture
def hurried(monkeypatch):
    """For workers and subscribers in this process."""
    monkeypatch.setattr(liveness, "SILENT_SECONDS", 5)
    monkeypatch.setattr(topic_audit, "AUDIT_SECONDS", 0.5)
