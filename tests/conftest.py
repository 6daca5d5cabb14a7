import os
import uuid
from pathlib import Path

import pytest
from hypothesis import settings as hypothesis_settings

from tests.brokers import QuickKafka, ThreeBrokers
from tests.released.installed import NoHistory, released_command
from tests.support import Plain
from underlier.brokers.distribution import KafkaUnavailable
from underlier.brokers.memory import memory_broker
from underlier.kafka.cluster import Cluster
from underlier.kafka.topics import Topics
from underlier.settings import Settings

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith("UNDERLIER_")]:
    del os.environ[name]


def lacking(reason):
    """A user may lack this; CI may not."""
    if os.environ.get("CI"):
        pytest.fail(f"CI must not skip: {reason}")
    pytest.skip(reason)


@pytest.fixture(autouse=True)
def own_data_dir(tmp_path, monkeypatch):
    """No test finds, or is found by, a broker that the user has running."""
    monkeypatch.setenv("UNDERLIER_DATA_DIR", str(tmp_path / "underlier-data"))


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "memos").is_dir():
        lacking("the real memos and prices are not in ../shared")
    return folder


@pytest.fixture(scope="session")
def released():
    """The command line that runs `underlier` as schema 1 released it."""
    try:
        return released_command()
    except NoHistory as error:
        lacking(str(error))


def _maker(kind, tmp_path_factory):
    def make(**options):
        try:
            return kind(tmp_path_factory.mktemp("kafka"), **options)
        except KafkaUnavailable as error:
            lacking(str(error))

    return make


@pytest.fixture(scope="session")
def make_kafka(tmp_path_factory):
    return _maker(QuickKafka, tmp_path_factory)


@pytest.fixture(scope="session")
def make_three(tmp_path_factory):
    return _maker(ThreeBrokers, tmp_path_factory)


@pytest.fixture(scope="session")
def kafka(make_kafka):
    with make_kafka() as broker:
        yield broker


@pytest.fixture
def local(kafka):
    """Apache Kafka, under a topic prefix of the test's own. The topics are not yet created."""
    settings = Settings(broker=kafka.address, prefix=f"t{uuid.uuid4().hex[:8]}.")
    return Cluster(kafka.address, settings)


@pytest.fixture
def memory():
    with memory_broker(*(spec.name for spec in Topics.under("occ.").specs())) as address:
        yield Cluster(address, Settings(broker=address))


@pytest.fixture
def plain(local):
    client = Plain(local)
    yield client
    client.close()
