"""Fetching schemas: logins, TLS, and telling a registry that is away from a bad record."""

import ssl

import pytest

from tests.kafka.secured import make_keys
from tests.registries import MockRegistry
from underlier.model.errors import BadRecord, UnderlierError
from underlier.quote_topics.choice import QuoteTopics
from underlier.quote_topics.registry import Registry, RegistryAway
from underlier.settings import Settings


async def fetched(url, schema_id=1, **settings):
    given = Settings(
        schema_registry=url, **{f"schema_registry_{k}": v for k, v in settings.items()}
    )
    registry = Registry(QuoteTopics.of(given).registry, given)
    await registry.fetch(schema_id)
    return registry.get(schema_id)


async def test_only_a_schema_that_the_registry_denies_or_botches_is_the_records_fault():
    with MockRegistry() as mock:
        mock.add('"string"')
        assert (await fetched(mock.url)).decode(b"\4WH") == "WH"
        for schema_id in (mock.add("not a schema"), 99):
            with pytest.raises(BadRecord, match=f"schema {schema_id} cannot be used"):
                await fetched(mock.url, schema_id)
        with pytest.raises(RegistryAway, match="check its address"):
            await fetched(f"{mock.url}/wrong")
        mock.away = True
        with pytest.raises(RegistryAway, match="answers 503"):
            await fetched(mock.url)
    with pytest.raises(RegistryAway, match="cannot connect"):
        await fetched(mock.url)


async def test_a_login_and_tls(tmp_path):
    keys = make_keys(tmp_path)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=keys / "cert.pem")
    tls.load_cert_chain(keys / "both.pem")
    tls.verify_mode = ssl.CERT_REQUIRED
    files = {"ca": keys / "cert.pem", "cert": keys / "cert.pem", "key": keys / "key.pem"}
    with MockRegistry(tls, "Basic ZGVzazpzM2NyZXQ=") as mock:
        mock.add('"string"')
        assert await fetched(mock.url, username="desk", password="s3cret", **files)
        assert await fetched(mock.url.replace("//", "//desk:s3cret@"), **files)
        with pytest.raises(RegistryAway, match="answers 401") as refusal:
            await fetched(mock.url.replace("//", "//desk:wr0ng@"), **files)
        assert "wr0ng" not in str(refusal.value)
        with pytest.raises(RegistryAway, match="certificate"):
            await fetched(mock.url, username="desk", password="s3cret")
        mock.authorization = "Bearer t0ken"
        assert await fetched(mock.url, token="t0ken", **files)


def test_a_login_never_goes_to_an_address_that_came_from_the_cluster():
    with pytest.raises(UnderlierError, match="goes only to a --schema-registry"):
        Registry("http://127.0.0.1:1", Settings(schema_registry_token="t0ken"))


async def test_a_wrong_proxy_is_not_the_records_fault(monkeypatch):
    for name in ("no_proxy", "NO_PROXY", "HTTP_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", "gopher://127.0.0.1:1")
    with MockRegistry() as mock, pytest.raises(RegistryAway, match="HTTP_PROXY must be"):
        await fetched(mock.url)
