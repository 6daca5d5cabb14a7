"""A webhook, a chat or a mailbox that messages are sent to, through Apprise."""

import logging
import re
from typing import Any
from urllib.parse import urlsplit

from underlier.changes.message import Message
from underlier.model.errors import UnderlierError
from underlier.model.record import content_id

_EXAMPLES = "https://HOST/PATH, a Slack webhook's address, or mailtos://USER:PASSWORD@HOST?to=..."


class Receiver:
    """The receiver at one URL. Any part of a URL may be a secret, so none is ever shown."""

    def __init__(self, url: str, number: int) -> None:
        try:
            import apprise
        except ImportError:
            raise UnderlierError('--notify needs Apprise: pip install ".[notify]"') from None
        # Apprise's own log may quote the URL, or an answer that repeats it.
        log = logging.getLogger("apprise")
        log.propagate, log.handlers = False, [logging.NullHandler()]
        try:
            service: Any = apprise.Apprise.instantiate(url)
            if service is None:
                service = apprise.Apprise.instantiate(_as_json_webhook(url))
        except ValueError:
            service = None
        if service is None:
            raise UnderlierError(f"--notify URL {number} is not understood. Give {_EXAMPLES}")
        # A redirected POST arrives as a GET with no body, and would pass for delivered.
        service.redirects = False
        self._service = service
        self._apprise = apprise.Apprise(service)
        self.key = content_id(url)
        self.name = f"receiver {number} ({service.service_name})"

    def send(self, message: Message) -> None:
        """Send the message, or raise UnderlierError. Blocks."""
        if self._service.service_name == "JSON":
            self._service.payload_extras |= message.model_dump(
                mode="json", include={"id", "changes"}
            )
        logged: list[str] = []
        if not self._apprise.notify(
            message.body,
            message.title,
            body_format="text",
            log_callback=lambda entry, _: logged.append(entry.message),
        ):
            status = re.search(r"error=(\d{3})\b", " ".join(logged))
            why = f"it answered {status[1]}" if status else "no connection, or it was refused"
            raise UnderlierError(f"{self.name} did not take the message: {why}")


def _as_json_webhook(url: str) -> str:
    """Apprise's spelling of a plain HTTP address, in which `-` marks the address's own query."""
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https"):
        raise ValueError("not an HTTP address")
    query = "&".join(f"-{pair}" for pair in parts.query.split("&") if pair)
    return parts._replace(scheme=parts.scheme.replace("http", "json"), query=query).geturl()
