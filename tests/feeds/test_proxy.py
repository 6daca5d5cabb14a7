"""The proxy that the environment names, between our clients and a TLS server on loopback."""

import asyncio
import base64
import os
import ssl
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest
from aiohttp import test_utils, web
from yarl import URL

from tests.kafka.secured import make_keys
from underlier.feeds.errors import FeedInterrupted
from underlier.feeds.rest import RestClient
from underlier.feeds.websocket import open_websocket
from underlier.http_client import open_session, proxy_for, public_trust
from underlier.kafka.transport.tokens import tokens_for
from underlier.model.errors import UnderlierError
from underlier.settings import Settings
from underlier.sources.follow.fetch import SiteClient


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("NETRC", os.devnull)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return make_keys(tmp_path_factory.mktemp("keys"))


@pytest.fixture
async def server(keys, monkeypatch):
    async def answer(request):
        socket = web.WebSocketResponse()
        if not socket.can_prepare(request):
            return web.json_response({"access_token": "granted"})
        await socket.prepare(request)
        await socket.send_json([{"msg": "connected"}])
        await socket.close()
        return socket

    monkeypatch.setenv("SSL_CERT_FILE", str(keys / "cert.pem"))
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(keys / "both.pem")
    app = web.Application()
    app.router.add_route("*", "/{path:.*}", answer)
    running = test_utils.TestServer(app)
    await running.start_server(ssl=tls)
    yield running.make_url("/")
    await running.close()


@pytest.fixture
async def proxy(server, monkeypatch):
    """Tunnels to `server` and nowhere else. `heads` has each request that it was sent."""
    state = SimpleNamespace(heads=[], status=200)

    async def copy(reader, writer):
        with closing(writer), suppress(ConnectionError):
            while data := await reader.read(65_536):
                writer.write(data)

    async def tunnel(reader, writer):
        state.heads.append((await reader.readuntil(b"\r\n\r\n")).decode())
        writer.write(b"HTTP/1.1 %d Status\r\n\r\n" % state.status)
        if state.status != 200:
            writer.close()
            return
        far_reader, far_writer = await asyncio.open_connection(server.host, server.port)
        await asyncio.gather(copy(reader, far_writer), copy(far_reader, writer))

    with closing(await asyncio.start_server(tunnel, "127.0.0.1", 0)) as listening:
        port = listening.sockets[0].getsockname()[1]
        monkeypatch.setenv("HTTPS_PROXY", f"http://desk:hidden@127.0.0.1:{port}")
        yield state


async def stream(url):
    messages = []
    async with open_session() as session, open_websocket(session, url.with_scheme("wss")) as socket:
        with suppress(FeedInterrupted):
            await socket.listen(lambda message: False, messages.extend)
    return messages == [{"msg": "connected"}]


async def rest(url):
    async with open_session() as session:
        return await RestClient(session, url, {}, 600).get("/") == {"access_token": "granted"}


async def site(url):
    async with open_session(public_trust()) as session:
        return b"granted" in (await SiteClient(session, url, 0).get(url, {}, 100)).body


async def token(url):
    settings = Settings(oauth_url=str(url), sasl_username="desk", sasl_password="secret")
    return await tokens_for(settings, "127.0.0.1:1").token() == "granted"


each_client = pytest.mark.parametrize("ask", [stream, rest, site, token])


@each_client
async def test_https_proxy_is_used_unless_no_proxy_names_the_host(ask, server, proxy, monkeypatch):
    assert await ask(server)
    [head] = proxy.heads
    assert head.startswith(f"CONNECT 127.0.0.1:{server.port} ")
    assert base64.b64encode(b"desk:hidden").decode() in head
    monkeypatch.setenv("NO_PROXY", "localhost, 127.0.0.1")
    assert await ask(server)
    assert proxy.heads == [head]


@each_client
async def test_a_proxys_refusal_is_named_without_its_password(ask, server, proxy):
    proxy.status = 407
    with pytest.raises(UnderlierError, match=r"the proxy answered 407$") as error:
        await ask(server)
    assert "hidden" not in str(error.value)


@each_client
async def test_an_unknown_certificate_is_refused_through_a_proxy(ask, server, proxy, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(UnderlierError, match="CERTIFICATE_VERIFY_FAILED"):
        await ask(server)


def test_the_choice_of_proxy(monkeypatch, tmp_path):
    """Nothing is dialled."""
    plain, secure = URL("http://localhost/"), URL("wss://localhost/")
    monkeypatch.setenv("ALL_PROXY", "socks5://127.0.0.1:1")
    assert proxy_for(secure) is None
    monkeypatch.setenv("ALL_PROXY", "127.0.0.1:1")
    assert proxy_for(plain) == proxy_for(secure, sends_secret=True) == URL("http://127.0.0.1:1")
    assert proxy_for(plain, sends_secret=True) is None
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login desk password hidden")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    assert proxy_for(plain) == URL("http://desk:hidden@127.0.0.1:1")
    monkeypatch.setenv("HTTPS_PROXY", "socks5://127.0.0.1:1")
    with pytest.raises(UnderlierError, match="HTTPS_PROXY must be"):
        proxy_for(secure)
