"""A person's decisions, checked against the book and made into records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter, ValidationError

from underlier.book.archive import Archive
from underlier.book.doubts import REPORT_ONLY
from underlier.book.entry import REPORT
from underlier.book.listings import may_be_odd_split, respelled
from underlier.model.adjustment import (
    Adjustment,
    Cash,
    CashInLieu,
    Formula,
    Item,
    Positive,
    Security,
)
from underlier.model.decision import Action, Decision, Settled
from underlier.model.errors import UnderlierError, describe
from underlier.model.memo import Memo, Reading
from underlier.model.news import Notice
from underlier.model.record import content_id
from underlier.model.times import day_of

_ITEMS = TypeAdapter(tuple[Item, ...])
_MULTIPLIER: TypeAdapter[Decimal] = TypeAdapter(Positive)
# Memos round a fraction of a share to four places, which is six places of a weight.
_ROUNDING = Decimal("0.000001")


def find_memo(book: Archive, name: str) -> Reading:
    """The memo with this number, or whose id starts so. A held one comes first."""
    name = name.removeprefix("#")
    for readings in (book.held(), list(book.readings.values())):
        matches = [r for r in readings if str(r.memo.number) == name]
        matches = matches or [r for r in readings if len(name) >= 4 and r.memo.id.startswith(name)]
        if len(matches) > 1:
            ids = ", ".join(r.memo.id for r in matches)
            raise UnderlierError(f"{name} could be any of {ids}: give one id")
        if matches:
            return matches[0]
    raise UnderlierError(f"no memo has the id or number {name}")


@dataclass(frozen=True)
class Reviewer:
    """Makes one person's decisions: `who` decided, `why`, and at what time."""

    book: Archive
    who: str
    why: str
    ts: int

    def accept(self, memo: str, terms: Sequence[Mapping[str, Any]]) -> Decision:
        """Put `terms` in the place of whatever the memo gave. A missing formula is derived.

        `memo` may instead name a root in doubt, whose memo we lack.
        """
        if self.book.doubts(memo.upper(), self.ts):
            stand_in = Memo(id=content_id(memo.upper(), str(self.ts)), date=day_of(self.ts))
            reading = Reading(memo=stand_in, outcome="review")
        else:
            reading = find_memo(self.book, memo)
        if not terms:
            raise UnderlierError("no terms were given: dismiss a memo that changes none")
        accepted = [self._corrected(reading, fields) for fields in terms]
        earlier = [a for a in self.book.adjustments.values() if a.memo_id == reading.memo.id]
        return self._decision("accept", reading.memo.id, accepted, earlier)

    def dismiss(self, memo: str, code: str | None = None) -> Decision:
        """Dismiss a held memo, or a root's doubts: all of them, or those of one code."""
        if code or memo.upper() in self.book.roots():
            return self._dismiss_doubts(memo.upper(), code)
        reading = find_memo(self.book, memo)
        if reading not in self.book.held():
            raise UnderlierError(f"memo {memo} is not held")
        return self._decision("dismiss", reading.memo.id)

    def withdraw(self, name: str) -> Decision:
        """Take terms out of the book.

        `name` is an adjustment id; a root, for its terms in force; or a memo, for all of its terms.
        """
        book = self.book
        adjustment = (
            book.adjustments.get(name) or book.in_force(name, self.ts) or book.anticipated(name)
        )
        if adjustment:
            return self._decision("withdraw", adjustment.memo_id, withdrawn=[adjustment])
        adjustments = [
            a
            for a in book.adjustments.values()
            if name.removeprefix("#") in (a.memo_id, str(a.memo_number))
        ]
        notices = [
            notice
            for news in book.news.values()
            for notice in news.notices
            if notice.memo_id and name.removeprefix("#") in (notice.memo_id, str(notice.number))
        ]
        if not (adjustments or notices):
            raise UnderlierError(f"{name} is no adjustment id, root with terms, or memo with terms")
        memo_id = adjustments[0].memo_id if adjustments else notices[0].memo_id
        return self._decision("withdraw", memo_id, withdrawn=[*adjustments, *notices])

    def confirm(
        self, name: str, effective_date: date | None = None, multiplier: Decimal | None = None
    ) -> Decision:
        """Make firm the anticipated terms of a root or memo, or a root's terms in OCC's report."""
        codes = {doubt.code for doubt in self.book.doubts(name.upper(), self.ts)}
        anticipated = effective_date and not multiplier and self.book.anticipated(name.upper())
        if codes & {REPORT_ONLY, "report-differs"} and not anticipated:
            listed = self._terms_from_report(name.upper(), effective_date, multiplier)
            return self._decision("confirm", REPORT, [listed])
        if multiplier:
            raise UnderlierError(f"{name} has no terms from OCC's report that need a multiplier")
        pending = [
            terms
            for terms in map(self.book.anticipated, self.book.roots())
            if terms
            and name.removeprefix("#") in (terms.root, terms.memo_id, str(terms.memo_number))
        ]
        if not pending:
            raise UnderlierError(f"{name} has no anticipated terms, and none from OCC's report")
        if effective_date is None:
            raise UnderlierError(f"the terms of {name} are anticipated: give their effective date")
        try:
            confirmed = [
                terms.changed(
                    status="provisional" if _has_open_amount(terms) else "final",
                    effective_date=effective_date,
                    decided_ts=self.ts,
                )
                for terms in pending
            ]
        except ValidationError as error:
            raise UnderlierError(describe(error)) from None
        return self._decision("confirm", pending[0].memo_id, confirmed, pending)

    def confirm_reported(self) -> Decision:
        """Confirm every root that the report alone prices, and that has no other doubt."""
        roots = [
            root
            for root in self.book.roots()
            if (terms := self.book.terms_with_doubts(root, self.ts)).implied
            and not terms.implied.withheld
            if [piece.doubt.code for piece in terms.evidence] == [REPORT_ONLY]
        ]
        if not roots:
            raise UnderlierError("no root is priced by OCC's report alone")
        return self._decision(
            "confirm", REPORT, [self._terms_from_report(r, None, None) for r in roots]
        )

    def _terms_from_report(
        self, root: str, day: date | None, multiplier: Decimal | None
    ) -> Adjustment:
        period = self.book.reported_period(root, self.ts)
        listing = period and period.listing
        if not (period and listing) or listing.lacking:
            raise UnderlierError(f"OCC's report leaves out a component of {root}: send its memo")
        in_force = (
            None
            if self.book.report_only_terms(root, self.ts)
            else self.book.in_force(root, self.ts)
        )
        ours = (
            {i.symbol: i.quantity for i in in_force.deliverable if isinstance(i, Security)}
            if in_force
            else {}
        )
        shares = respelled(listing, ours)
        if not multiplier and shares != ours and may_be_odd_split(listing):
            raise UnderlierError(f"{root} may come from an odd split: give its multiplier")
        multiplier = multiplier or (in_force.multiplier if in_force else Decimal(100))
        items: list[Item] = [Security(symbol=s, quantity=count) for s, count in shares.items()]
        items += [Cash(amount=listing.cash)] if listing.cash else []
        overrules = in_force is not None and in_force.kinds != (REPORT,)
        try:
            return Adjustment(
                memo_id=REPORT,
                memo_date=day_of(period.last),
                root=root,
                product="option",
                kinds=(REPORT, "further_adjustment") if overrules else (REPORT,),
                status="final",
                effective_date=day or day_of(period.last),
                multiplier=multiplier,
                deliverable=tuple(items),
                formula=Formula.derive(items, _MULTIPLIER.validate_python(multiplier)),
                decided_ts=self.ts,
            )
        except ValidationError as error:
            raise UnderlierError(f"terms for {root}: {describe(error)}") from None

    def _dismiss_doubts(self, root: str, code: str | None) -> Decision:
        evidence = [
            piece
            for piece in self.book.terms_with_doubts(root, self.ts).evidence
            if code in (None, piece.doubt.code)
        ]
        settles = [
            Settled(root=root, code=piece.doubt.code, evidence=piece.key)
            for piece in evidence
            if piece.doubt.code != REPORT_ONLY
        ]
        if evidence and not settles:
            raise UnderlierError(f"{root} has only the report's terms: confirm them instead")
        if not settles:
            raise UnderlierError(f"{root} has no {f'{code} ' if code else ''}doubt")
        return self._decision("dismiss", root).model_copy(update={"settles": tuple(settles)})

    def _corrected(self, reading: Reading, entered: Mapping[str, Any]) -> Adjustment:
        memo = reading.memo
        fields: dict[str, Any] = {
            "memo_number": memo.number,
            "memo_date": memo.date,
            "company": memo.company,
        }
        fields |= {**entered, "id": "", "memo_id": memo.id, "decided_ts": self.ts}
        if unknown := sorted(entered.keys() - {"schema", "standing", *Adjustment.model_fields}):
            raise UnderlierError(f"terms for {entered.get('root')}: unknown field {unknown[0]}")
        try:
            items = _ITEMS.validate_python(entered.get("deliverable", ()))
            derived = Formula.derive(
                items, _MULTIPLIER.validate_python(entered.get("multiplier", 100))
            )
            if entered.get("formula") is None and "deliverable" in entered:
                fields["formula"] = derived
            terms = Adjustment.model_validate(fields)
        except ValidationError as error:
            raise UnderlierError(f"terms for {entered.get('root')}: {describe(error)}") from None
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
        withdrawn: Sequence[Adjustment | Notice] = (),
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
