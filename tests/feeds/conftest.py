import logging

import pytest

from tests.feeds.mocks.alpaca import Alpaca
from tests.feeds.mocks.massive import Massive
from tests.feeds.rig import Rig


@pytest.fixture(params=[Alpaca, Massive], ids=lambda kind: kind.name)
def mock(request, monkeypatch):
    """Both vendors in turn, unless a test names one. A user's own keys are never used."""
    monkeypatch.delenv("POLYGON_API_KEY", raising=False)
    for name, value in request.param.variables:
        monkeypatch.setenv(name, value)
    with request.param() as running:
        yield running


@pytest.fixture
def rig(mock, local, plain, caplog):
    caplog.set_level(logging.INFO, "underlier")
    made = Rig(mock, local, plain)
    yield made
    made.stop()
