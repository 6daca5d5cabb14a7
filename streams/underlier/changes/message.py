"""Changes as one message for a person, short enough for Slack however many they are."""

import re
from collections.abc import Sequence
from typing import Self

from underlier.changes.change import Change, count_by_kind
from underlier.model.record import Part, content_id

_MOST_IN_FULL = 25
_LONGEST_LINE = 800
_LONGEST_BODY = 30_000
# Some chat services ring everyone for these, even in plain text.
_MENTION = re.compile(r"@(?=everyone|here|channel|all\b)", re.IGNORECASE)


class Message(Part):
    """Plain text, and the changes that it tells of. A repeat has the same `id`."""

    id: str
    title: str
    body: str
    changes: tuple[Change, ...]

    @classmethod
    def of(cls, changes: Sequence[Change]) -> Self:
        message_id = content_id(*(change.id for change in changes))
        roots = list(dict.fromkeys(change.root for change in changes if change.root))
        named = f" ({', '.join(roots)})" if 0 < len(roots) <= 4 else ""
        return cls(
            id=message_id,
            title=_MENTION.sub("＠", f"Underlier: {count_by_kind(changes)}{named:.60}"),
            body=_MENTION.sub("＠", f"{_body(changes)}\n\nMessage id: {message_id}"),
            changes=tuple(changes),
        )


def _body(changes: Sequence[Change]) -> str:
    """A line for each change. Of too many, the rarer sorts keep theirs and the rest name roots."""
    by_label: dict[str, list[Change]] = {}
    for change in changes:
        by_label.setdefault(change.label, []).append(change)
    in_full: set[str] = set()
    lists = []
    for label, alike in sorted(by_label.items(), key=lambda pair: len(pair[1])):
        if len(in_full) + len(alike) <= _MOST_IN_FULL:
            in_full.update(change.id for change in alike)
        else:
            names = dict.fromkeys(_name_and_holders(change) for change in alike)
            lists.append(f"{len(alike):,} {label}: {', '.join(names)}")
    text = "\n".join([*(_line(change) for change in changes if change.id in in_full), *lists])
    if not lists:
        return text
    cut = " ..." * (len(text) > _LONGEST_BODY)
    since = min(change.day for change in changes)
    return f"{text:.{_LONGEST_BODY}}{cut}\n\nEach in full: underlier changes --since {since}"


def _line(change: Change) -> str:
    line = f"{_name_and_holders(change):.{_LONGEST_LINE // 2}} {change.label}: {change.message}"
    return f"{line:.{_LONGEST_LINE}}{' ...' * (len(line) > _LONGEST_LINE)} [{change.id}]"


def _name_and_holders(change: Change) -> str:
    name = change.root or "(no root)"
    return f"{name} ({change.holders()})" if change.rows else name
