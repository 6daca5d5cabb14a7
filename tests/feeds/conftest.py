import logging
from contextlib import closing
from importlib import import_module

import pytest

from tests.feeds.mocks.alpaca import Alpaca
from tests.feeds.mocks.massive import Massive
from tests.feeds.rig import Rig
from underlier.feeds import vendors


@pytest.fixture(params=[Alpaca, Massive], ids=lambda kind: kind.name)
def mock(request, monkeypatch):
    """Both vendors in turn, unless a test names one. A user's own keys are never used."""
    monkeypatch.delenv("POLYGON_API_KEY", raising=False)
    for name, value in request.param.variables:
        monkeypatch.setenv(name, value)
    with request.param() as running:
        yield running


@pytest.fixture
def rig(mock, memory, caplog, monkeypatch):
    """On the memory broker, and with no pause between requests. The commands run on Kafka."""
    caplog.set_level(logging.INFO, "underlier")
    monkeypatch.setattr(
        import_module(f"{vendors.__name__}.{mock.name}").VENDOR, "requests_per_minute", 60_000
    )
    with closing(Rig(mock, memory)) as made:
        yield made
