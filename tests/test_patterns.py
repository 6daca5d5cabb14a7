"""A pattern that was kept between commands is the one that `re` would have made."""

import re

import pytest

from underlier import patterns
from underlier.parser.grammar.templates import TEMPLATES
from underlier.parser.grammar.tokens import _TOKEN
from underlier.patterns import compiled, kept_in

PATTERNS = [(_TOKEN.pattern, re.ASCII), (r"(?i)(?P<a>é+)(x)?", 0), (r"(?i)(?P<a>é+)(x)?", re.M)]


def described(pattern):
    # Equal patterns have the same flags, source and program.
    return pattern, pattern.groups, dict(pattern.groupindex)


def test_kept_patterns_are_res_own_and_are_not_compiled_again(tmp_path, monkeypatch):
    sources = PATTERNS + [(template.pattern.pattern, 0) for template in TEMPLATES[:20]]
    expected = [described(re.compile(*source)) for source in sources]
    monkeypatch.setattr(re, "compile", None)
    for _ in ("compiled", "kept"):
        with kept_in(tmp_path / "new"):
            assert [described(compiled(*source)) for source in sources] == expected
            assert compiled(*PATTERNS[1]).match("É").lastgroup == "a"
        monkeypatch.setattr(patterns, "_program", None)


@pytest.mark.parametrize(
    "spoil", [lambda data: b"", lambda data: data[:-5], lambda data: data[:30] + b"?" + data[31:]]
)
def test_a_damaged_file_is_written_again(tmp_path, spoil):
    with kept_in(tmp_path):
        compiled(*PATTERNS[0])
    [path] = tmp_path.iterdir()
    damaged = spoil(path.read_bytes())
    path.write_bytes(damaged)
    with kept_in(tmp_path):
        assert compiled(*PATTERNS[0]) == _TOKEN
    assert path.read_bytes() != damaged


def test_a_folder_that_cannot_be_written_does_no_harm(tmp_path):
    (tmp_path / "file").touch()
    with kept_in(tmp_path / "file" / "cache"):
        assert compiled("a+").match("aa")[0] == "aa"


def test_a_python_with_another_engine_compiles_as_usual(tmp_path, monkeypatch):
    monkeypatch.setattr(patterns, "_program", lambda *_: ())
    with kept_in(tmp_path):
        assert compiled("a+").match("aa")[0] == "aa"
