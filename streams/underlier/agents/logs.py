"""Logs on stderr: JSON for machines or text for people, with no secrets and no floods."""

import logging
import sys
from datetime import UTC, datetime

import orjson

from underlier.settings import Settings

_QUIET_SECONDS = 30


def start_logging(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings))
    handler.addFilter(_RepeatFilter())
    # Libraries stay at warning whatever is asked: below that they print requests, logins included.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("underlier").setLevel(settings.log_level.upper())
    for chatty in ("aiokafka", "faust", "mode"):
        logging.getLogger(chatty).setLevel("WARNING" if settings.log_level == "debug" else "ERROR")


class _RepeatFilter(logging.Filter):
    """Lets each of a library's messages through only now and then.

    A client that has lost its broker complains ten times a second.
    """

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.startswith("underlier"):
            return True
        # A new broker says this until it has made its offsets topic, and clients simply retry.
        if "GroupCoordinatorNotAvailable" in record.getMessage():
            return False
        # Faust's listener fails if stopped in a rebalance. Its other failures stop the role.
        if record.getMessage().startswith("User provided listener <faust"):
            return False
        call_site = record.pathname, record.lineno
        if record.created - self._last.get(call_site, 0) < _QUIET_SECONDS:
            return False
        self._last[call_site] = record.created
        return True


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        chosen = settings.log_format
        self._json = chosen == "json" or (chosen == "auto" and not sys.stderr.isatty())
        self._secrets = [
            s.get_secret_value() for s in (settings.sasl_password, settings.token) if s
        ]

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level = record.levelname.lower()
        message = self._redacted(record.getMessage())
        fields = dict(getattr(record, "fields", {}))
        if record.exc_info:
            fields["exception"] = self._redacted(self.formatException(record.exc_info))
        if self._json:
            head = {"time": time, "level": level, "logger": record.name, "message": message}
            return orjson.dumps(head | fields).decode()
        return " ".join([time, level, message, *(f"{k}={v}" for k, v in fields.items())])

    def _redacted(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text
