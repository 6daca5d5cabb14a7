import fcntl
import os
import uuid
from pathlib import Path

import pytest
from hypothesis import settings as hypothesis_settings

from tests.brokers import QuickKafka, ThreeBrokers
from tests.released.installed import FIRST, RELEASES, SECOND, NoHistory, released_command
from tests.support import Plain
from underlier.brokers.distribution import KafkaUnavailable, find_jars, find_java
from underlier.brokers.memory import memory_broker
from underlier.kafka.cluster import Cluster
from underlier.kafka.topics import Topics
from underlier.settings import Settings

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

# A user's own settings must not reach a test. The choice of kernel must, and its workers too.
for name in {name for name in os.environ if name.startswith("UNDERLIER_")} - {"UNDERLIER_KERNEL"}:
    del os.environ[name]

# A test that uses one of these fixtures, even through another, gets the marker.
MARKED_BY = {"slow": {"make_kafka", "make_three", "page"}, "alone": {"make_three"}}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else ()
        fixtures = set(item.fixturenames).difference(parameters)
        for marker, causes in MARKED_BY.items():
            if fixtures & causes:
                item.add_marker(marker)
        if item.get_closest_marker("alone"):
            item.add_marker("slow")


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


def _installed(commit):
    try:
        return released_command(commit)
    except NoHistory as error:
        lacking(str(error))


@pytest.fixture(scope="session")
def released():
    """The `underlier` command of cbc142d, for `program=` of `underlier`, `Process` or `worker`."""
    return _installed(FIRST)


@pytest.fixture(scope="session")
def second_release():
    """The same for 2603d66."""
    return _installed(SECOND)


@pytest.fixture(params=RELEASES)
def each_release(request):
    """The same for every release in turn."""
    return _installed(request.param)


def _maker(kind, tmp_path_factory):
    def make(**options):
        return kind(tmp_path_factory.mktemp("kafka"), **options)

    cache = Settings().cache_dir
    cache.mkdir(parents=True, exist_ok=True)
    # Of the processes that run tests side by side, only one may have Maven fetch Kafka.
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            find_java()
            find_jars(cache, print)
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
