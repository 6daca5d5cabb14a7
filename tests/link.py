"""A loopback proxy that fails as a network does: in silence, with both ends still open."""

import asyncio
import threading

from underlier.brokers.local import HOST


class Link:
    """Forwards to `port`. What was open during a cut stays silent for good, as behind a NAT."""

    def __init__(self, port):
        self._target = port
        self._is_cut = False
        self._ends = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        listening = self._loop.create_server(lambda: _End(self, accepted=True), HOST, 0)
        self._server = asyncio.run_coroutine_threadsafe(listening, self._loop).result()
        self.address = f"{HOST}:{self._server.sockets[0].getsockname()[1]}"

    def cut(self):
        self._is_cut = True
        for end in list(self._ends):
            end.silent = True

    def mend(self):
        self._is_cut = False

    def close(self):
        async def close_all():
            self._server.close()
            for end in list(self._ends):
                end.transport.abort()
            await asyncio.sleep(0)

        asyncio.run_coroutine_threadsafe(close_all(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class _End(asyncio.Protocol):
    def __init__(self, link, accepted=False, other=None):
        self._link = link
        self._accepted = accepted
        self._other = other
        self._early = []

    def connection_made(self, transport):
        self.transport = transport
        self._link._ends.add(self)
        self.silent = self._link._is_cut
        if self._accepted and not self.silent:
            self._connecting = asyncio.ensure_future(self._connect())

    async def _connect(self):
        try:
            _, self._other = await asyncio.get_running_loop().create_connection(
                lambda: _End(self._link, other=self), HOST, self._link._target
            )
        except OSError:
            self.transport.abort()
            return
        self._other.transport.write(b"".join(self._early))
        if self.transport.is_closing():
            self._other.transport.close()

    def data_received(self, data):
        if not self.silent:
            self._other.transport.write(data) if self._other else self._early.append(data)

    def connection_lost(self, _):
        self._link._ends.discard(self)
        # The broker's end is let go, but a client must find out for itself.
        if self._other and (self._accepted or not self.silent):
            self._other.transport.close()
