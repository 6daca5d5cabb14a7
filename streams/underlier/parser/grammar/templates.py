"""The templates of `templates.txt`: the sentences, clauses and rows that the parser knows."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from underlier.parser.grammar.rules import Rule, choice, piece

_PIECE_NEEDS: dict[str, list[frozenset[str]]] = {}
_is_words = re.compile(r"[a-z|()]{2,}").fullmatch


class Template(Rule):
    """One way of speaking. `section` is the heading that it stands under."""

    def __init__(self, section: str, name: str, pattern: str) -> None:
        super().__init__(name, pattern)
        self.section = section
        self.is_row = section in ("row", "heading")
        # The words that every match has, so that few templates are compiled or tried.
        self.needs = _needed(iter(pattern.split()))


def _needed(parts: Iterator[str]) -> list[frozenset[str]]:
    """Sets of words, of each of which a match has one. Reads to the end of the current group."""
    rows: list[list[frozenset[str]]] = [[]]
    for part in parts:
        if part == "|":
            rows.append([])
        elif part.endswith("["):
            inner = _needed(parts)
            rows[-1] += [] if part[0] == "~" else inner
        elif part.startswith("]"):
            if "?" in part or "{0" in part:
                return []
            break
        elif _is_words(part):
            rows[-1].append(frozenset(choice(part)))
        else:
            rows[-1] += _PIECE_NEEDS.get(part.rpartition("=")[2], [])
    if len(rows) == 1:
        return rows[0]
    return [frozenset().union(*(row[-1] for row in rows))] if all(rows) else []


def _read(text: str) -> Iterator[Template]:
    section = ""
    for line in text.replace("\n  |", " |").replace("\n  ", " ").splitlines():
        name, _, pattern = re.sub(r" \|(?=\S)", "|", line).partition(": ")
        if line.startswith("["):
            section = line.strip("[]")
        elif line.startswith("<"):
            piece(name.strip("<>"), f"[ {pattern} ]" if "=" in pattern else pattern)
            _PIECE_NEEDS[name] = _needed(iter(pattern.split()))
        elif line and not line.startswith("#"):
            yield Template(section, name, pattern)


TEMPLATES = tuple(_read(Path(__file__).with_suffix(".txt").read_text(encoding="utf-8")))
ROWS = [template for template in TEMPLATES if template.is_row]


def _by_rarest_words() -> dict[str, list[int]]:
    """For each word, the clauses that are filed under it: each under the rarest that it needs."""
    uses = Counter(word for each in TEMPLATES for words in each.needs for word in words)
    filed: dict[str, list[int]] = {}
    for at, template in enumerate(TEMPLATES):
        rarest = min(
            template.needs, key=lambda words: sum(map(uses.__getitem__, words)), default={""}
        )
        for word in () if template.is_row else rarest:
            filed.setdefault(word, []).append(at)
    return filed


_CLAUSES = _by_rarest_words()


@lru_cache(maxsize=256)
def clauses_for(codes: str) -> tuple[Template, ...]:
    """The clauses whose needed words are among these tokens. Boilerplate asks again and again."""
    present = {"", *codes}
    filed = sorted({at for word in present & _CLAUSES.keys() for at in _CLAUSES[word]})
    templates = (TEMPLATES[at] for at in filed)
    return tuple(each for each in templates if not any(map(present.isdisjoint, each.needs)))
