import asyncio
import os
import signal
import socket
import subprocess
import sys
from contextlib import AsyncExitStack

import httpx
import pytest

from tests.web.site import open_site, with_settings
from underlier.model.errors import UnderlierError
from underlier.web import server
from underlier.web.server import serving
from underlier.web.uploads import MAX_UPLOADS


async def test_clients_that_never_read_their_answer_lose_their_upload_slots(memory, monkeypatch):
    # With small buffers at both ends, a small answer is enough to fill them.
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    monkeypatch.setattr(server, "_listen", lambda host, port: listener)
    monkeypatch.setattr(server, "UNREAD_SECONDS", 3600)
    body = b"Symbol,Quantity\n" + b"WH,1\n" * 600
    head = b"POST /api/value HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % len(body)
    loop = asyncio.get_running_loop()
    async with open_site(memory) as site, AsyncExitStack() as clients:
        for _ in range(MAX_UPLOADS):
            client = clients.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.setblocking(False)
            await loop.sock_connect(client, listener.getsockname())
            await loop.sock_sendall(client, head + body)
            assert await loop.sock_recv(client, 12) == b"HTTP/1.1 200"
        await asyncio.sleep(0.5)
        assert (await site.http.post("/api/value", content="WH,1")).status_code == 429
        monkeypatch.setattr(server, "UNREAD_SECONDS", 0.2)
        while (answer := await site.http.post("/api/value", content="WH,1")).status_code == 429:
            await asyncio.sleep(0.1)
        assert answer.status_code == 200


async def test_a_port_in_use_is_an_error_only_if_it_was_named(memory, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(server, "USUAL_PORT", port)
        handler = signal.getsignal(signal.SIGINT)
        async with serving(with_settings(memory, token="a/b")) as link:
            assert f":{port}/" not in link
            assert link.endswith("/#token=a%2Fb")
            async with httpx.AsyncClient(trust_env=False) as http:
                assert (await http.get(link)).status_code == 200
            assert signal.getsignal(signal.SIGINT) is handler
        with pytest.raises(UnderlierError, match=f"port {port} is in use"):
            async with serving(with_settings(memory, port=port)):
                pass


async def test_missing_topics_are_an_error_at_the_start(memory):
    with pytest.raises(UnderlierError, match="there is no topic other"):
        async with serving(with_settings(memory, port=0, prefix="other.")):
            pass


def test_serve_stops_on_a_signal_with_a_stream_open(memory):
    command = [sys.executable, "-m", "underlier", "serve", "--broker", memory.address]
    command += ["--stale-after", "60"]
    environment = os.environ | {"UNDERLIER_TOKEN": "long-lived", "UNDERLIER_PORT": "0"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        try:
            link = process.stdout.readline().removeprefix("Page: ").strip()
            assert "long-lived" not in link
            with httpx.stream("GET", f"{link}page/events", trust_env=False) as answer:
                lines = answer.iter_lines()
                assert '"stale_after":60' in next(line for line in lines if "data:" in line)
                process.terminate()
                assert (process.wait(), process.stderr.read()) == (0, "")
        finally:
            process.kill()


def test_other_commands_do_not_load_the_web_framework():
    every_command = "from underlier.cli.menu import Menu; Menu().get_command(context, '')"
    script = (
        f"import sys, typer; context = typer.Context(typer.core.TyperGroup()); {every_command}; "
        "print({'fastapi', 'uvicorn'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
