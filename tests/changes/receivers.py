"""A webhook and a mail server on loopback."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler, ThreadingTCPServer


class _Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        status = self.server.status
        (self.server.taken if status == 200 else self.server.refused).append(
            body | {"to": self.path}
        )
        self.send_response(status)
        self.end_headers()
        self.wfile.write(b"ok" if status == 200 else self.path.encode())

    def log_message(self, *_):
        pass


class _Mailbox(StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.taken.append(
                    email.message_from_bytes(text, policy=email.policy.default)
                )
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


@contextmanager
def _serving(handler):
    with ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.taken, server.refused, server.status = [], [], 200
        server.address = f"127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def webhook():
    return _serving(_Webhook)


def mailbox():
    return _serving(_Mailbox)
