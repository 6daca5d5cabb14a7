"""Users' text stays text, in logs and on terminals."""

import json
import logging

import pytest

from tests.book.papers import SPIN_OFF
from tests.support import in_process, underlier
from underlier.agents.logs import start_logging
from underlier.settings import Settings

FORGED = "a.txt\n2026-01-01 error forged \x1b[2J\x9b\u202e"
ESCAPED = r"a.txt\n2026-01-01 error forged \x1b[2J\x9b\u202e"


@pytest.fixture
def logged(capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])

    def log(log_format):
        start_logging(Settings(log_format=log_format))
        fields = {"source": FORGED}
        logging.getLogger("underlier").warning("%s", FORGED, extra={"fields": fields})
        [line] = capsys.readouterr().err.splitlines()
        assert line.isprintable()
        return line

    return log


def test_a_text_log_escapes_it(logged):
    assert logged("text").endswith(f"warning {ESCAPED} source={ESCAPED}")


def test_a_json_log_keeps_it_whole(logged):
    assert json.loads(logged("json"))["source"] == FORGED


def test_the_terminal_shows_escapes(tmp_path):
    (tmp_path / "memo.json").write_text(json.dumps({"text": SPIN_OFF, "source": FORGED}))
    assert ESCAPED in in_process("parse", tmp_path / "memo.json").stdout
    missing = underlier("parse", tmp_path / "\x1b]0;title\x07", status=1).stderr
    assert r"\x1b]0;title" in missing
