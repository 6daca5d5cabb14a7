"""A book that also keeps the whole records, for commands and pages that show them."""

from collections.abc import Iterable, Iterator
from typing import Literal

from underlier.book.book import Book, Fact
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Decision
from underlier.model.memo import Reading
from underlier.model.times import NEVER

Standing = Literal["in force", "past", "upcoming", "anticipated", "superseded", "withdrawn"]


class Archive(Book):
    def __init__(self, facts: Iterable[Fact] = ()) -> None:
        self.adjustments: dict[str, Adjustment] = {}
        self.readings: dict[str, Reading] = {}
        self.decisions: dict[str, Decision] = {}
        super().__init__(facts)

    def add(self, fact: Fact) -> set[str]:
        if isinstance(fact, Decision):
            self.decisions[fact.id] = fact
        elif isinstance(fact, Reading):
            kept = self.readings.get(fact.memo.id)
            if kept is None or kept.outcome != fact.outcome or fact.known_ts < kept.known_ts:
                self.readings[fact.memo.id] = fact
        for terms in (fact,) if isinstance(fact, Adjustment) else fact.adjustments:
            first = self.adjustments.get(terms.id)
            if first is None or terms.known_ts < first.known_ts:
                self.adjustments[terms.id] = terms
        return super().add(fact)

    def facts(self) -> list[Fact]:
        """Everything in the book, in the order that it became known."""
        facts: list[Fact] = [self.adjustments[key] for key in sorted(self.adjustments)]
        facts += [r for _, r in sorted(self.readings.items()) if r.outcome == "review"]
        facts += [self.decisions[key] for key in sorted(self.decisions)]
        return sorted(facts, key=lambda fact: fact.known_ts)

    def known_at(self, ts: int) -> "Archive":
        return Archive(fact for fact in self.facts() if fact.known_ts <= ts)

    def held(self) -> list[Reading]:
        """Memos that wait for a person, oldest first."""
        waiting = (
            reading
            for memo_id, reading in self.readings.items()
            if reading.outcome == "review" and memo_id not in self._settled
        )
        return sorted(waiting, key=lambda reading: (reading.known_ts, reading.memo.id))

    def in_force(self, root: str, now: int) -> Adjustment | None:
        """The governing adjustment. After a renaming, that is the one that names the new root."""
        begun = [step for step in self.timeline(root) if step.start <= now]
        return self.adjustments[begun[-1].entry.id] if begun else None

    def anticipated(self, root: str) -> Adjustment | None:
        terms = self.outlook(root, NEVER - 1, standard=True).anticipated
        if terms is None or terms.status == "retired":
            return None
        return self.adjustments[terms.adjustment_id]

    def history(self, root: str, now: int) -> list[tuple[Adjustment, Standing]]:
        """All that the book has said of a root, by effective date."""
        steps = self.timeline(root)
        standing: dict[str, Standing] = {
            step.entry.id: "past" if step.start <= now else "upcoming" for step in steps
        }
        if current := self.in_force(root, now):
            standing[current.id] = "in force"
        if hoped := self.anticipated(root):
            standing[hoped.id] = "anticipated"
        entries = self._own.get(root, []) + self._successors.get(root, [])
        for entry in entries:
            if entry.id in self._withdrawn:
                standing[entry.id] = "withdrawn"
            elif entry.root != root and self.anticipated(entry.root) is self.adjustments[entry.id]:
                standing[entry.id] = "anticipated"
        entries.sort(key=lambda e: (e.dated if e.start == NEVER else e.start, e.dated, e.id))
        return [(self.adjustments[e.id], standing.get(e.id, "superseded")) for e in entries]

    def lineage(self, root: str, after: int, until: int) -> Iterator[Adjustment]:
        """Each adjustment that a contract of `root`, open at `after`, went through by `until`."""
        while True:
            renamings = [e for e in self._successors.get(root, ()) if self._is_firm(e)]
            starts = {e.start for e in renamings if e.start > after}
            own = [s.entry for s in self.timeline(root) if s.entry.root == root and s.start > after]
            # Terms that arrive from another root are about that root's contracts, not these.
            starts.update(e.start for e in own if e.previous_root is None)
            after = min(starts, default=NEVER)
            if after == NEVER or after > until:
                return
            root = next((e.root for e in sorted(renamings) if e.start == after), root)
            terms = self.in_force(root, after)
            if terms is None:
                return
            yield terms
            if terms.status == "retired":
                return
