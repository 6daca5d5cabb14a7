"""The stored memos parsed again by this release, and the records that correct the book."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass

from underlier.book.archive import Archive
from underlier.book.seen_list_items import SeenListItems
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import has_news, publish_decision
from underlier.kafka.reader import open_reader
from underlier.kafka.readings import memo_source, publish_reading
from underlier.kafka.writer import open_writer
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Action, Decision
from underlier.model.memo import Reading
from underlier.model.news import News, Notice
from underlier.model.record import content_id
from underlier.sources.isolated import parse_isolated

# The `who` of our own decisions, which a later re-parse may override.
REPARSER = "underlier reparse"


@dataclass(frozen=True)
class ReadingChange:
    """How a memo's new reading differs from the stored one.

    `left_alone`, if set, says why the change must not be published.
    """

    old: Reading | None
    new: Reading
    removed: tuple[Adjustment, ...]
    added: tuple[Adjustment, ...]
    left_alone: str | None
    # Its links to other memos, or the items that it lists, differ from those stored.
    relinked: bool = False
    # Sentences that are not read, where the stored terms do not say so.
    unread: tuple[str, ...] = ()


async def reparse_stored_memos(cluster: Cluster) -> AsyncIterator[Reading]:
    """A new reading of each memo on the topic, once, stamped with its first arrival."""
    seen: set[str] = set()
    list_items = SeenListItems()
    async with open_reader(cluster, cluster.topics.memos) as source:
        async for records in source.to_end():
            for record in records:
                data, name = record.value or b"", memo_source(record)
                reading = await asyncio.to_thread(parse_isolated, data, name)
                if reading.memo.id not in seen:
                    seen.add(reading.memo.id)
                    reading = reading.received(record.timestamp)
                    if reading.news:
                        news = list_items.only_new(reading.news)
                        list_items.add(news)
                        reading = reading.model_copy(update={"news": news})
                    yield reading


class ReparseComparison:
    """Compares new readings with a book that was loaded with `every_memo`."""

    def __init__(
        self, book: Archive, readings: Iterable[Reading], on_record: SeenListItems | None = None
    ) -> None:
        """`on_record` is what the pricers have of the news, if not all that the book has."""
        self._book = book
        self._on_record = on_record or SeenListItems()
        self._notices: dict[str, set[str]] = {}
        for news in book.news.values():
            own = (notice.id for notice in news.notices if notice.memo_id)
            self._notices.setdefault(news.memo_id, set()).update(own)
            if on_record is None:
                self._on_record.add(news)
        self._readings = list(readings)
        self._withdrawn = {id_ for d in book.decisions.values() for id_ in d.withdrawn}
        self._deciders = {d.memo_id: d.who for d in book.decisions.values() if d.who != REPARSER}
        self._withdrawn_by_reparse = {
            id_ for d in book.decisions.values() if d.who == REPARSER for id_ in d.withdrawn
        }
        by_people = {
            a.id for d in book.decisions.values() if d.who != REPARSER for a in d.adjustments
        }
        self._parsed: dict[str, list[Adjustment]] = {}
        for terms in book.adjustments.values():
            if terms.id not in by_people and terms.id not in self._withdrawn_by_reparse:
                self._parsed.setdefault(terms.memo_id, []).append(terms)
        # A memo's id comes from its words, so a parser that sees other words gives another id.
        current = {reading.memo.id for reading in self._readings}
        self._under_old_ids: dict[tuple[int | None, str | None], list[Reading]] = {}
        for old in book.readings.values():
            if old.memo.id not in current:
                self._under_old_ids.setdefault((old.memo.received_ts, old.memo.source), []).append(
                    old
                )
        self._held = {reading.memo.id for reading in book.held()}

    def changes(self) -> list[ReadingChange]:
        return [change for new in self._readings if (change := self._compare(new))]

    def records(self, change: ReadingChange, now: int) -> tuple[Reading, list[Decision]]:
        """The reading and decisions that make this change.

        Publish the reading first, so that no root is left with no terms.
        """
        new = change.new

        def decision(action: Action, memo_id: str, withdrawn: Iterable[str] = ()) -> Decision:
            why = "the memo was read again by a newer parser"
            return Decision(
                action=action,
                memo_id=memo_id,
                who=REPARSER,
                why=why,
                ts=now,
                withdrawn=tuple(withdrawn),
            )

        decisions = [
            decision("dismiss", old.memo.id)
            for old in self._stored_readings(new)
            if self._clears_hold(old, new)
        ]
        if withdrawn_ids := [*(a.id for a in change.removed), *self._outdated_notices(new)]:
            decisions.append(decision("withdraw", new.memo.id, withdrawn_ids))
        stored_terms = {_parsed_id(a): a for a in self._parsed.get(new.memo.id, ())}
        # An id that was once withdrawn stays so. Terms that come back need a new one.
        terms = tuple(
            stored_terms.get(a.id) or (a.changed(decided_ts=now) if a.id in self._withdrawn else a)
            for a in new.adjustments
        )
        terms = tuple(
            kept.model_copy(update={"unread": parsed.unread})
            for kept, parsed in zip(terms, new.adjustments, strict=True)
        )
        return new.model_copy(update={"adjustments": terms}), decisions

    def _stored_readings(self, new: Reading) -> list[Reading]:
        same = self._book.readings.get(new.memo.id)
        former = self._under_old_ids.get((new.memo.received_ts, new.memo.source), [])
        return [same, *former] if same else former

    def _outdated_notices(self, new: Reading) -> list[str]:
        stored = {
            key for old in self._stored_readings(new) for key in self._notices.get(old.memo.id, ())
        }
        current = {notice.id for notice in new.news.notices} if new.news else set()
        return sorted(stored - current - self._withdrawn)

    def _clears_hold(self, old: Reading, new: Reading) -> bool:
        still_held = old.memo.id == new.memo.id and new.outcome == "review"
        return old.memo.id in self._held and not still_held

    def _compare(self, new: Reading) -> ReadingChange | None:
        earlier = self._stored_readings(new)
        ids = sorted({new.memo.id, *(old.memo.id for old in earlier)})
        before = {_parsed_id(a): a for memo_id in ids for a in self._parsed.get(memo_id, ())}
        after = {a.id: a for a in new.adjustments}
        removed = tuple(a for key, a in before.items() if key not in after)
        added = tuple(a for key, a in after.items() if key not in before)
        old = earlier[0] if earlier else None
        same_verdict = old and (old.memo.id, old.outcome) == (new.memo.id, new.outcome)
        unrecorded = new.news and not self._on_record.has_all(new.news)
        relinked = bool(unrecorded or self._outdated_notices(new))
        noted = {sentence for terms in before.values() for sentence in terms.unread}
        sentences = (sentence for terms in new.adjustments for sentence in terms.unread)
        unread = tuple(dict.fromkeys(s.text for s in sentences if s not in noted))
        if same_verdict and not (
            removed
            or added
            or relinked
            or unread
            or any(self._clears_hold(o, new) for o in earlier)
        ):
            return None
        left_alone = None
        if who := next((self._deciders[i] for i in ids if i in self._deciders), None):
            left_alone = f"{who} has decided on this memo"
        elif new.outcome == "rejected" and old and old.outcome != "rejected":
            # A PDF can fail on a busy machine, which says nothing against what was read before.
            left_alone = "it could be read before, and cannot now"
        return ReadingChange(old, new, removed, added, left_alone, relinked, unread)


async def publish_changes(
    cluster: Cluster, comparison: ReparseComparison, changes: Iterable[ReadingChange], now: int
) -> None:
    news = await has_news(cluster)
    async with open_writer(cluster) as writer:
        for change in changes:
            reading, decisions = comparison.records(change, now)
            await publish_reading(writer, cluster.topics, reading, news=news)
            for decision in decisions:
                await publish_decision(cluster, decision)
            # Last, so that the record whose `rev` rises has the doubt.
            if news and (marker := rev_marker(change)):
                await writer.write(
                    cluster.topics.news, [(marker.memo_id.encode(), marker.encode())]
                )


def rev_marker(change: ReadingChange) -> News | None:
    """News that raises the `rev` of the roots whose stored terms gain unread sentences.

    It claims nothing. In this form it counts alike on a worker of 2603d66, which knows no unread
    sentences, and whose records subscribers would otherwise pass over as older.
    """
    added = {terms.id for terms in change.added}
    kept = (terms for terms in change.new.adjustments if terms.id not in added)
    roots = dict.fromkeys(terms.root for terms in kept) if change.unread else ()
    key = content_id(change.new.memo.id, *change.unread)
    notices = tuple(
        Notice(standing="lacking", date=change.new.memo.date, event=f"Read again {key}", roots=(r,))
        for r in roots
    )
    return News(memo_id=key, notices=notices) if notices else None


def _parsed_id(terms: Adjustment) -> str:
    """The id that the parser gave these terms."""
    return terms.changed(decided_ts=None).id if terms.decided_ts else terms.id
