"""A person's decisions, checked against the book and made into records."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter, ValidationError

from underlier.book.archive import Archive
from underlier.book.doubts import AMOUNT_PENDING, NOT_DISMISSIBLE, REPORT_ONLY
from underlier.book.entry import REPORT
from underlier.book.listings import may_be_odd_split, respelled
from underlier.book.review.undo import find_decision, reversal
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
from underlier.model.doubt import UNREAD_SENTENCE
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
    for readings in (book.held(), list(book.readings.summaries.values())):
        matches = [r for r in readings if str(r.memo.number) == name]
        matches = matches or [r for r in readings if len(name) >= 4 and r.memo.id.startswith(name)]
        if len(matches) > 1:
            ids = ", ".join(r.memo.id for r in matches)
            raise UnderlierError(f"{name} could be any of {ids}: give one id")
        if matches:
            return book.readings[matches[0].memo.id]
    raise UnderlierError(f"no memo has the id or number {name}")


def find_terms(book: Archive, name: str, now: int) -> Adjustment | None:
    """The adjustment with this id; or else a root's terms in force, or its anticipated ones."""
    if book.is_withdrawn(name):
        raise UnderlierError("those terms have already been withdrawn")
    root = name.upper()
    return book.adjustments.stored(name) or book.in_force(root, now) or book.anticipated(root)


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
        earlier = [a for a in self.book.adjustments.values() if a.memo_id == reading.memo.id]
        return self._replace(reading.memo, earlier, terms)

    def correct(self, name: str, terms: Sequence[Mapping[str, Any]]) -> Decision:
        """Put `terms` in the place of one adjustment: that of this id, or a root's in force.

        A field that is left out stays as it was, apart from the deliverable and the formula.
        """
        wrong = find_terms(self.book, name, self.ts)
        if wrong is None:
            raise UnderlierError(f"{name} is no adjustment id, and no root with terms")
        if not terms:
            raise UnderlierError("no terms were given: withdraw terms that nothing replaces")
        memo = Memo(
            id=wrong.memo_id, number=wrong.memo_number, date=wrong.memo_date, company=wrong.company
        )
        kept = wrong.model_dump(exclude={"schema_version", "deliverable", "formula", "received_ts"})
        filled = [{**kept, **t} if t.get("root", wrong.root) == wrong.root else t for t in terms]
        return self._replace(memo, [wrong], filled)

    def undo(self, name: str) -> Decision:
        """Take back the decision whose id starts so. Both stay in the log."""
        wrong = find_decision(self.book, name)
        undoing = self._decision("withdraw", wrong.memo_id, *reversal(self.book, wrong, self.ts))
        return undoing.model_copy(update={"undoes": wrong.id})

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
        The id of a decision undoes it.
        """
        book = self.book
        if adjustment := find_terms(book, name, self.ts):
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
            if len(name) >= 8 and any(key.startswith(name) for key in book.decisions):
                return self.undo(name)
            raise UnderlierError(f"{name} is no adjustment id, root with terms, or memo with terms")
        memo_id = adjustments[0].memo_id if adjustments else notices[0].memo_id
        decision = self._decision("withdraw", memo_id, withdrawn=[*adjustments, *notices])
        if not decision.withdrawn:
            raise UnderlierError(f"all that memo {name} gave has already been withdrawn")
        return decision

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
        """Confirm every root that the report alone prices, unless there is reason to skip it."""
        reasons = self.reasons_to_skip()
        roots = [root for root, reason in reasons.items() if not reason]
        if not roots:
            skipped = "".join(f"; {root}: {why}" for root, why in list(reasons.items())[:3])
            raise UnderlierError(f"no root is priced by OCC's report alone{skipped}")
        return self._decision(
            "confirm", REPORT, [self._terms_from_report(r, None, None) for r in roots]
        )

    def reasons_to_skip(self) -> dict[str, str | None]:
        """For each `report-only` root, why it may not be confirmed with the rest, or None."""
        book = self.book
        # To undo the confirmation of a whole report is no judgement on any one figure.
        undone_whole = {
            key
            for decision in book.decisions.values()
            if decision.undoes and decision.memo_id == REPORT and len(decision.withdrawn) > 1
            for key in decision.withdrawn
        }
        reasons: dict[str, str | None] = {}
        for root in book.roots():
            _, evidence, implied = book.terms_with_doubts(root, self.ts)
            codes = [piece.doubt.code for piece in evidence]
            if REPORT_ONLY not in codes:
                continue
            if others := sorted(set(codes) - {REPORT_ONLY}):
                reasons[root] = f"it has another doubt ({', '.join(others)})"
            elif not implied or implied.withheld:
                reasons[root] = "the report alone gives it no price"
            else:
                listed = self._terms_from_report(root, None, None)
                was_withdrawn = any(
                    standing == "withdrawn" and terms.root == root and _is_alike(terms, listed)
                    for terms, standing in book.history(root, self.ts)
                    if terms.id not in undone_whole
                )
                reasons[root] = "a person has withdrawn these terms" if was_withdrawn else None
        return reasons

    def _terms_from_report(
        self, root: str, day: date | None, multiplier: Decimal | None
    ) -> Adjustment:
        period = self.book.reported_period(root, self.ts)
        listing = period and period.listing
        codes = {doubt.code for doubt in self.book.doubts(root, self.ts)}
        if AMOUNT_PENDING in codes or (listing and listing.pending):
            raise UnderlierError(
                f"an amount of {root} is pending, so its cash is unknown: send its memo, or "
                "accept terms of your own"
            )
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
        theirs = self.book.vendor_listing(root, self.ts)
        shares = respelled(listing, ours or (theirs.shares if theirs else ()))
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
            if piece.doubt.code not in NOT_DISMISSIBLE and piece.doubt.code != UNREAD_SENTENCE
        ]
        if code in (None, UNREAD_SENTENCE):
            # Every root that has the wording is named, so that each release raises its `rev`.
            settles += [
                Settled(root=each, code=UNREAD_SENTENCE, evidence=wording)
                for wording, roots in self.book.unread_wordings(root, self.ts).items()
                for each in sorted(roots)
            ]
        if evidence and not settles:
            raise UnderlierError(
                f"{root} has no memo's terms: send its memo, or confirm them instead"
            )
        if not settles:
            raise UnderlierError(f"{root} has no {f'{code} ' if code else ''}doubt")
        return self._decision("dismiss", root).model_copy(update={"settles": tuple(settles)})

    def _replace(
        self, memo: Memo, earlier: Sequence[Adjustment], terms: Sequence[Mapping[str, Any]]
    ) -> Decision:
        accepted = [self._corrected(memo, fields) for fields in terms]
        events = Counter((a.root, a.effective_date) for a in accepted if not a.recited)
        for (root, day), count in events.items():
            if count > 1:
                raise UnderlierError(f"{root} is given twice for {day or 'no date'}: keep one")
        return self._decision("accept", memo.id, accepted, earlier)

    def _corrected(self, memo: Memo, entered: Mapping[str, Any]) -> Adjustment:
        fields: dict[str, Any] = {
            "memo_number": memo.number,
            "memo_date": memo.date,
            "company": memo.company,
        }
        fields |= {**entered, "id": "", "memo_id": memo.id, "decided_ts": self.ts}
        fields["unread"] = ()  # Whoever gives the terms has read the memo.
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
        standing = {a.id for a in withdrawn if not self.book.is_withdrawn(a.id)}
        return Decision(
            action=action,
            memo_id=memo_id,
            who=self.who,
            why=self.why,
            ts=self.ts,
            adjustments=tuple(adjustments),
            withdrawn=tuple(sorted(standing - {a.id for a in adjustments})),
        )


def _has_open_amount(terms: Adjustment) -> bool:
    return any(
        isinstance(item, CashInLieu) or (not isinstance(item, Security) and item.approximate)
        for item in terms.deliverable
    )


def _is_alike(terms: Adjustment, listed: Adjustment) -> bool:
    if terms.deliverable == listed.deliverable:
        return True
    return bool(terms.formula and listed.formula and _agree(terms.formula, listed.formula))


def _agree(given: Formula, derived: Formula) -> bool:
    return (
        given.legs.keys() == derived.legs.keys()
        and abs(given.cash - derived.cash) <= 100 * _ROUNDING
        and all(abs(w - derived.legs[symbol]) <= _ROUNDING for symbol, w in given.legs.items())
    )
