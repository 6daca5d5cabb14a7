"""A site on loopback with an RSS feed of memos, and reports."""

import hashlib
import threading
from email.utils import formatdate
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def report_of(roots, day):
    """A special settlements report for the day YYYYMMDD. `roots` has each root's shares."""
    short = f"{day[4:6]}/{day[6:]}/{day[2:4]}"
    rows = [
        f"0706  {root:<7} OSTK  USD   EU   {len(shares):02}     {n:02}    {symbol:<23} {count:<10} "
        f"CNS    {100 // len(shares):<8} 0.000000   {day}  {day}"
        for root, shares in roots.items()
        for n, (symbol, count) in enumerate(shares.items(), 1)
    ]
    lines = [
        f"1THE OPTIONS CLEARING CORPORATION - CHICAGO, ILLINOIS   TIME 20:00:00   DATE {short}",
        f" NON-STANDARD SETTLEMENTS MRD REPORT                    ACTIVITY DATE {short}",
        *rows,
        f"-     REPORT DETAIL TOTAL {len(rows):>8}",
    ]
    return "".join(f"{line:<136}\r\n" for line in lines).encode()


class Publisher:
    """`pages` maps a path to its body, to (status, headers), or to None for one that stalls."""

    def __init__(self):
        self.pages = {}
        self.requests = []
        self._day = formatdate(usegmt=True)
        self.closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.publisher = self
        self.address = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01]).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def announce(self, *links):
        """Oldest first. The feed lists them newest first."""
        items = "".join(f"<item><title>Memo</title><link>{x}</link></item>" for x in links[::-1])
        self.pages["/rss"] = f'<rss version="2.0"><channel>{items}</channel></rss>'.encode()

    def announce_memos(self, subjects):
        """As OCC does. `subjects` is by memo number, oldest first."""
        items = [
            f"<item><title>#{number}</title><link>/memo?number={number}</link>"
            f"<description>{escape(subject)}</description>"
            f"<category>Contract Adjustment</category><pubDate>{self._day}</pubDate></item>"
            for number, subject in reversed(subjects.items())
        ]
        self.pages["/rss"] = (
            f'<rss version="2.0"><channel>{"".join(items)}</channel></rss>'.encode()
        )

    def statuses(self, path):
        return [status for asked, status in self.requests if asked == path]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server.publisher
        page = site.pages.get(self.path, (404, {}))
        status, headers, body = 200, {}, b""
        if isinstance(page, tuple):
            status, headers = page
        elif page is not None:
            headers = {"ETag": f'"{hashlib.sha256(page).hexdigest()}"'}
            unchanged = self.headers["If-None-Match"] == headers["ETag"]
            status, body = (304, b"") if unchanged else (200, page)
        site.requests.append((self.path, status))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
        if page is None:
            site.closing.wait()

    def log_message(self, *_):
        pass
