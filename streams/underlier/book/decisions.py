"""A person's decisions, checked against the book and made into records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter, ValidationError

from underlier.book.archive import Archive
from underlier.model.adjustment import Adjustment, CashInLieu, Formula, Item, Positive, Security
from underlier.model.decision import Action, Decision
from underlier.model.errors import UnderlierError, describe
from underlier.model.memo import Reading

_ITEMS = TypeAdapter(tuple[Item, ...])
_MULTIPLIER: TypeAdapter[Decimal] = TypeAdapter(Positive)
# Memos round a fraction of a share to four places, which is six places of a weight.
_ROUNDING = Decimal("0.000001")


def find_memo(book: Archive, name: str) -> Reading:
    """The memo with this number, or whose id starts so. A held one comes first."""
    name = name.removeprefix("#")
    for readings in (book.held(), list(book.readings.values())):
        found = [r for r in readings if str(r.memo.number) == name]
        found = found or [r for r in readings if len(name) >= 4 and r.memo.id.startswith(name)]
        if len(found) > 1:
            ids = ", ".join(r.memo.id for r in found)
            raise UnderlierError(f"{name} could be any of {ids}: give one id")
        if found:
            return found[0]
    raise UnderlierError(f"no memo has the id or number {name}")


@dataclass(frozen=True)
class Reviewer:
    book: Archive
    who: str
    why: str
    ts: int

    def accept(self, memo: str, terms: Sequence[Mapping[str, Any]]) -> Decision:
        """Put `terms` in the place of whatever the memo gave. A missing formula is derived."""
        reading = find_memo(self.book, memo)
        if not terms:
            raise UnderlierError("no terms were given: dismiss a memo that changes none")
        accepted = [self._corrected(reading, fields) for fields in terms]
        earlier = [a for a in self.book.adjustments.values() if a.memo_id == reading.memo.id]
        return self._decision("accept", reading.memo.id, accepted, earlier)

    def dismiss(self, memo: str) -> Decision:
        reading = find_memo(self.book, memo)
        if reading not in self.book.held():
            raise UnderlierError(f"memo {memo} is not held")
        return self._decision("dismiss", reading.memo.id)

    def withdraw(self, name: str) -> Decision:
        """By adjustment id; by root, for its terms in force; or by memo, for all of its terms."""
        book = self.book
        one = book.adjustments.get(name) or book.in_force(name, self.ts) or book.anticipated(name)
        if one:
            return self._decision("withdraw", one.memo_id, withdrawn=[one])
        found = [
            a
            for a in book.adjustments.values()
            if name.removeprefix("#") in (a.memo_id, str(a.memo_number))
        ]
        if not found:
            raise UnderlierError(f"{name} is no adjustment id, root with terms, or memo with terms")
        return self._decision("withdraw", found[0].memo_id, withdrawn=found)

    def confirm(self, name: str, effective_date: date) -> Decision:
        """By root; or by memo, for every root that it anticipates."""
        hoped = [
            terms
            for terms in map(self.book.anticipated, self.book.roots())
            if terms
            and name.removeprefix("#") in (terms.root, terms.memo_id, str(terms.memo_number))
        ]
        if not hoped:
            raise UnderlierError(f"{name} has no anticipated terms")
        try:
            confirmed = [
                terms.changed(
                    status="provisional" if _has_open_amount(terms) else "final",
                    effective_date=effective_date,
                    decided_ts=self.ts,
                )
                for terms in hoped
            ]
        except ValidationError as error:
            raise UnderlierError(describe(error)) from None
        return self._decision("confirm", hoped[0].memo_id, confirmed, hoped)

    def _corrected(self, reading: Reading, given: Mapping[str, Any]) -> Adjustment:
        memo = reading.memo
        fields: dict[str, Any] = {
            "memo_number": memo.number,
            "memo_date": memo.date,
            "company": memo.company,
        }
        fields |= {**given, "id": "", "memo_id": memo.id, "decided_ts": self.ts}
        if unknown := sorted(given.keys() - {"schema", "standing", *Adjustment.model_fields}):
            raise UnderlierError(f"terms for {given.get('root')}: unknown field {unknown[0]}")
        try:
            items = _ITEMS.validate_python(given.get("deliverable", ()))
            derived = Formula.derive(
                items, _MULTIPLIER.validate_python(given.get("multiplier", 100))
            )
            if given.get("formula") is None and "deliverable" in given:
                fields["formula"] = derived
            terms = Adjustment.model_validate(fields)
        except ValidationError as error:
            raise UnderlierError(f"terms for {given.get('root')}: {describe(error)}") from None
        if items and terms.formula and not _agree(terms.formula, derived):
            raise UnderlierError(
                f"terms for {terms.root}: the formula is {terms.formula} but the deliverable gives "
                f"{derived}. Correct one, or leave the formula out"
            )
        return terms

    def _decision(
        self,
        action: Action,
        memo_id: str,
        adjustments: Sequence[Adjustment] = (),
        withdrawn: Sequence[Adjustment] = (),
    ) -> Decision:
        if not (self.who.strip() and self.why.strip()):
            raise UnderlierError("a decision must say who made it and why")
        return Decision(
            action=action,
            memo_id=memo_id,
            who=self.who,
            why=self.why,
            ts=self.ts,
            adjustments=tuple(adjustments),
            withdrawn=tuple(sorted({a.id for a in withdrawn} - {a.id for a in adjustments})),
        )


def _has_open_amount(terms: Adjustment) -> bool:
    return any(
        isinstance(item, CashInLieu) or (not isinstance(item, Security) and item.approximate)
        for item in terms.deliverable
    )


def _agree(given: Formula, derived: Formula) -> bool:
    return (
        given.legs.keys() == derived.legs.keys()
        and abs(given.cash - derived.cash) <= 100 * _ROUNDING
        and all(abs(w - derived.legs[symbol]) <= _ROUNDING for symbol, w in given.legs.items())
    )
