"""What the mocks of vendors share: a loopback server, its connections, and faults on demand."""

import asyncio
import json
import re
import threading
from dataclasses import dataclass, field

from aiohttp import WSMsgType, web

KEY, SECRET = "key-4f1c9a", "secret-77be02"


def dumps(value):
    """JSON in which a Decimal is a number, with all its digits."""
    return re.sub(r'"<([-0-9.Ee]+)>"', r"\1", json.dumps(value, default=lambda d: f"<{d}>"))


@dataclass(eq=False)
class Client:
    socket: web.WebSocketResponse
    request: web.Request
    logged_in: bool = False
    # (channel, symbol)
    subscribed: set = field(default_factory=set)
    dead: bool = False


class Mock:
    """Runs in a thread of its own. `snapshots` has the REST API's answer for each symbol."""

    def __init__(self):
        self.clients = []
        self.connections = 0
        self.received = []
        self.requests = []
        self.snapshots = {}
        # The next answers, as (status, headers), before the usual ones.
        self.rest_faults = []
        self.upgrade_faults = []
        self.hears_login = True
        self.login_seconds = 10
        self.loop = asyncio.new_event_loop()

    def __enter__(self):
        self._thread = threading.Thread(target=self.loop.run_forever)
        self._thread.start()
        self.call(self._start())
        return self

    def __exit__(self, *_):
        self.drop()
        self.call(self._runner.cleanup())
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()

    def call(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(60)

    def symbols(self, channel):
        held = [pair for client in list(self.clients) for pair in client.subscribed.copy()]
        return {symbol for name, symbol in held if name == channel}

    def publish(self, *messages):
        """In one frame, to those who have subscribed."""
        for client in list(self.clients):
            theirs = [m for m in messages if self.topic_of(m) in client.subscribed]
            if theirs and not client.dead:
                self.call(self.say(client, *theirs))

    def send_raw(self, text):
        for client in list(self.clients):
            self.call(client.socket.send_str(text))

    def drop(self):
        """With no close frame."""
        for client in list(self.clients):
            self.loop.call_soon_threadsafe(client.request.transport.abort)

    def play_dead(self):
        """The sockets stay open and answer nothing, not even a ping."""
        for client in list(self.clients):
            client.dead = True

    def close(self, *last_words, code=1000):
        for client in list(self.clients):
            self.call(self.dismiss(client, *last_words, code=code))

    async def say(self, client, *messages):
        await client.socket.send_str(dumps(messages))

    async def dismiss(self, client, *last_words, code=1000):
        if client in self.clients:
            self.clients.remove(client)
        if last_words:
            await self.say(client, *last_words)
        await client.socket.close(code=code)

    def decode(self, data):
        return json.loads(data)

    def answer(self, body, status=200):
        return web.json_response(body, status=status, dumps=dumps)

    async def _start(self):
        app = web.Application()
        app.router.add_get("/{path:.*}", self._handle)
        self._runner = web.AppRunner(app, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.host = f"127.0.0.1:{self._runner.addresses[0][1]}"
        self.url, self.rest_url = f"ws://{self.host}{self.path}", f"http://{self.host}"

    async def _handle(self, request):
        streams = "Upgrade" in request.headers
        if not streams:
            self.requests.append(request.rel_url)
        if faults := self.upgrade_faults if streams else self.rest_faults:
            status, headers = faults.pop(0)
            return web.Response(status=status, headers=headers, text="<html>Sorry</html>")
        return await self._stream(request) if streams else self.rest(request)

    async def _stream(self, request):
        socket = web.WebSocketResponse(autoping=False, timeout=0.1)
        await socket.prepare(request)
        client = Client(socket, request)
        self.connections += 1
        self.clients.append(client)
        deadline = asyncio.create_task(self._time_out(client))
        try:
            await self.greet(client)
            async for frame in socket:
                if client.dead or frame.type is WSMsgType.PONG:
                    continue
                if frame.type is WSMsgType.PING:
                    await socket.pong(frame.data)
                elif self.hears_login or client.logged_in:
                    self.received.append(self.decode(frame.data))
                    await self.hear(client, self.received[-1])
        except ConnectionError:
            pass
        finally:
            deadline.cancel()
            if client in self.clients:
                self.clients.remove(client)
        return socket

    async def _time_out(self, client):
        await asyncio.sleep(self.login_seconds)
        if not client.logged_in:
            await self.dismiss(client, self.login_timeout)

    def other_logins(self, client):
        return [other for other in self.clients if other.logged_in and other is not client]
