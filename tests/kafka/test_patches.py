"""aiokafka is patched when we connect, and not when a module is imported."""

import runpy

import pytest
from aiokafka.admin import client as admin
from aiokafka.client import AIOKafkaClient
from aiokafka.consumer import consumer, fetcher
from aiokafka.producer import producer

from underlier.kafka import aiokafka_patches, cluster
from underlier.kafka.transport import clients
from underlier.kafka.transport.client import FailoverClient


@pytest.fixture(autouse=True)
def unpatched(monkeypatch):
    """An earlier test may have connected."""
    for module in (admin, consumer, producer):
        monkeypatch.setattr(module, "AIOKafkaClient", AIOKafkaClient)


def test_importing_changes_nothing_in_aiokafka():
    def contents():
        return [dict(vars(module)) for module in (admin, consumer, producer, fetcher)]

    before = contents()
    for module in (clients, aiokafka_patches, cluster):
        runpy.run_path(module.__file__)
    assert contents() == before


@pytest.mark.parametrize("kind", ["consumer", "producer", "admin"])
async def test_whichever_client_connects_first_has_failover(memory, kind):
    async with getattr(memory, kind)() as client:
        network = client.client if kind == "producer" else client._client
        assert isinstance(network, FailoverClient)
