"""The sentences that the parser could not read, and the wordings that people have passed."""

from collections.abc import Container, Iterable, Iterator

from underlier.model.adjustment import Adjustment, UnreadSentence
from underlier.model.decision import Decision
from underlier.model.doubt import UNREAD_SENTENCE


class UnreadSentences:
    """A dismissal of `unread-sentence` passes that wording for every root, until it is undone."""

    def __init__(self, undone: Container[str]) -> None:
        # By adjustment id. An older parser gives the same id, with none.
        self.of_terms: dict[str, tuple[UnreadSentence, ...]] = {}
        self.roots_by_wording: dict[str, set[str]] = {}
        # By wording: the id of each decision that passed it, with the roots that it named.
        self._passes: dict[str, dict[str, set[str]]] = {}
        self._undone = undone

    def add_terms(self, terms: Adjustment) -> None:
        known = self.of_terms.get(terms.id, ())
        self.of_terms[terms.id] = tuple(dict.fromkeys(known + terms.unread))
        for sentence in terms.unread:
            self.roots_by_wording.setdefault(sentence.wording, set()).add(terms.root)

    def add_decision(self, decision: Decision) -> set[str]:
        """Note the wordings that it passes, and return the roots that have them."""
        roots: set[str] = set()
        for settled in decision.settles:
            if settled.code == UNREAD_SENTENCE:
                passes = self._passes.setdefault(settled.evidence, {})
                passes.setdefault(decision.id, set()).add(settled.root)
                roots |= self.roots_by_wording.get(settled.evidence, set())
        return roots

    def not_passed(self, adjustment_id: str) -> Iterator[UnreadSentence]:
        for sentence in self.of_terms.get(adjustment_id, ()):
            if all(key in self._undone for key in self._passes.get(sentence.wording, ())):
                yield sentence

    def undoings(self, root: str, adjustment_ids: Iterable[str]) -> int:
        """How often a pass of these terms' wordings was undone, where it did not name the root.

        Nothing else here goes into `rev`. A released worker knows no unread sentences, and
        subscribers would pass over its prices if its `rev` were the lower. Where stored terms gain
        such sentences, `reparse` raises it by a notice that both count.
        """
        return sum(
            key in self._undone and root not in named
            for adjustment_id in adjustment_ids
            for sentence in self.of_terms.get(adjustment_id, ())
            for key, named in self._passes.get(sentence.wording, {}).items()
        )
