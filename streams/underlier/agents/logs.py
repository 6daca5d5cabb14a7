"""Logs on stderr: JSON for machines or text for people, with no secrets and no floods."""

import json
import logging
import sys
from datetime import UTC, datetime

from pydantic import SecretStr

from underlier.model.text import printable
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
        self._settings = settings

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level = record.levelname.lower()
        message = without_secrets(record.getMessage(), self._settings)
        fields = dict(getattr(record, "fields", {}))
        trace = ""
        if record.exc_info:
            trace = without_secrets(self.formatException(record.exc_info), self._settings)
        if self._json:
            head = {"time": time, "level": level, "logger": record.name, "message": message}
            # In ASCII, which has no code that a terminal obeys.
            fields |= {"exception": trace} if trace else {}
            return json.dumps(head | fields, separators=(",", ":"), default=str)
        line = " ".join([time, level, message, *(f"{k}={v}" for k, v in fields.items())])
        # A traceback is indented, so that no line of it can pass for an entry.
        return "\n    ".join(map(printable, [line, *trace.splitlines()]))


def without_secrets(text: str, settings: Settings) -> str:
    for _, value in settings:
        if isinstance(value, SecretStr) and value:
            text = text.replace(value.get_secret_value(), "***")
    return text
