"""Generated terms, written out in varied wordings and layouts."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.parser.cases import CASES, errors, line
from tests.parser.forms import FORMS
from underlier.model.adjustment import PAPERWORK_KINDS, Formula
from underlier.parser import parse_memo
from underlier.samples import memo_paths

# Tickers and names that are also words of the rules.
TICKERS = ["K", "VAC", "NAME", "TOO", "ALL", "ON", "IT", "CASH", "BRK.B", "WCC PR A", "SRG RT"]
NAMES = ["Acme, Inc.", "3M Company", "A&B Cash Express", "(New) Lands’ End", "Elm 7-10 Year Trust"]
CLASSES = ["Common Shares", "Class A Ordinary Shares", "American Depositary Shares", "Units", ""]
pick = st.sampled_from


@dataclass
class Written:
    """A memo, its terms, and where the figures are that it states twice."""

    text: str
    root: str
    old_root: str
    day: date
    legs: dict
    cash: Decimal
    provisional: bool

    def plain(self):
        return self.text.replace("«", "").replace("»", "")

    def agrees(self, terms):
        status = "provisional" if self.provisional else "final"
        return (
            (terms.root, terms.previous_root, terms.effective_date, terms.status, terms.multiplier)
            == (self.root, self.old_root, self.day, status, 100)
            and terms.formula.legs == self.legs
            and terms.formula.cash == self.cash
        )


def spell(day):
    return pick([f"{day:%B} {day.day}, {day.year}", f"{day:%m/%d/%Y}", f"{day:%A, %b. %d, %Y}"])


@st.composite
def deliverables(draw):
    """The items, the formula's terms, the legs and the cash."""
    items, terms, legs = [], [], {}
    for symbol in draw(st.lists(pick(TICKERS), min_size=1, max_size=4, unique=True)):
        whole, part = draw(st.integers(1, 1500)), Decimal(draw(pick([0, 0, 5000, 2857, 9]))) / 10000
        items.append(f"«{whole:,}» {draw(pick(NAMES))} ({symbol}) {draw(pick(CLASSES))}")
        if part:
            wording = draw(pick(["«{}» fractional {} shares", "«{}» of a fractional {} Share"]))
            items.append("Cash in lieu of " + wording.format(part, symbol))
        legs[symbol] = (whole + part) / 100
        weight = f"{legs[symbol]:f}"
        weight = draw(pick([weight, weight.lstrip("0")]))
        terms.append(draw(pick(["«{}» ({})", "«{}»({})", "«{}» x {}"])).format(weight, symbol))
    cash = Decimal(draw(st.just(0) | st.integers(1, 2_000_000))) / 10000
    if cash:
        working = draw(pick(["", " (${} x 100)", " (100 x ${})"])).format(cash)
        items.append(f"$«{cash * 100:,.2f}» Cash{working}")
        terms.append(f"«{cash:.4f}»")
    return items, terms, legs, cash


@st.composite
def memos(draw):
    items, terms, legs, cash = draw(deliverables())
    old, root = draw(pick([("OLD", "NEWCO1"), ("2OLD", "2OLD2"), ("OLD1D", "OLD2D")]))
    product = "Futures" if root.endswith("D") else "Option"
    day = draw(st.dates(date(2008, 1, 1), date(2030, 1, 1)))
    marker, joint = draw(pick(["{}) ", "({}) ", "- {}) "])), draw(pick(["\n", " ", ", ", "\n\n"]))
    rows = [
        (draw(pick(["Date:", "Effective Date:"])), draw(spell(day))),
        (f"{product} Symbol:", f"{old} {draw(pick(['changes to', 'becomes']))} {root}"),
        *draw(
            pick(
                [
                    [("Strike Divisor:", "1"), ("Contract\nMultiplier:", "1")],
                    [("Strike Prices:", "No Change"), ("Number of\nContracts:", "Unchanged")],
                ]
            )
        ),
        (draw(pick(["Multiplier:", "New Multiplier:"])), "«100» (e.g., 1.50 yields $150)"),
        (
            draw(pick(["New Deliverable\nPer Contract", "Deliverable Per Contract:"])),
            joint.join(marker.format(n) + item for n, item in enumerate(items, 1)),
        ),
        ("CUSIP:", "TBD"),
    ]
    layout = draw(pick(["{} {}", "{}\n{}", "| **{}** | {} |", "labels first"]))
    if layout == "labels first":
        table = "\n".join(cell for column in zip(*rows, strict=True) for cell in column)
    else:
        table = "\n".join(layout.format(*row) for row in rows)
    text = (
        f"#50001\nDate: {draw(spell(day - timedelta(days=3)))}\n"
        f"Subject: Old Company - Contract Adjustment\n{product} Symbol: {old}\n"
        f"New Symbol: {root}\nDate: {day.month}/{day.day}/{day:%y}\n\nContract Adjustment\n\n"
        f"{table}\n\nPricing\n\nThe price for {root} is:\n\n{root} = {' + '.join(terms)}\n\n"
        "Disclaimer\n\nNot an OCC document."
    )
    return Written(text, root, old, day, legs, cash, any("in lieu" in item for item in items))


@settings(max_examples=250)
@given(memos(), pick(sorted(FORMS)))
def test_terms_read_back_equal(memo, form):
    reading = parse_memo(FORMS[form](memo.plain()))
    assert reading.problems == ()
    (terms,) = reading.adjustments
    assert memo.agrees(terms)


@settings(max_examples=300)
@given(memos(), st.data())
def test_one_changed_digit_is_never_accepted_as_other_terms(memo, data):
    twice = [range(*figure.span()) for figure in re.finditer("«.*?»", memo.text)]
    at = data.draw(pick([at for span in twice for at in span if memo.text[at].isdigit()]))
    digit = data.draw(pick(sorted(set("0123456789") - {memo.text[at]})))
    memo.text = memo.text[:at] + digit + memo.text[at + 1 :]
    reading = parse_memo(memo.plain())
    assert "internal-error" not in errors(reading)
    for terms in reading.adjustments:
        # A long figure may be a rounding of the other statement: in its last place, no more.
        assert terms.multiplier == 100
        assert abs(terms.formula.cash - memo.cash) <= Decimal("0.0001")
        for symbol, weight in memo.legs.items():
            assert abs(terms.formula.legs[symbol] - weight) < Decimal("0.0001")


@settings(max_examples=300)
@given(memos(), st.data())
def test_a_generated_memo_cut_anywhere_is_right_or_not_accepted(memo, data):
    text = memo.plain()
    reading = parse_memo(text[: data.draw(st.integers(text.index("Multiplier"), len(text)))])
    assert "internal-error" not in errors(reading)
    assert all(map(memo.agrees, reading.adjustments))


def assert_cuts_are_safe(text, step):
    def terms(adjustment):
        # A formula that is cut off is derived, which may undo the rounding of the printed one.
        derived = Formula.derive(adjustment.deliverable, adjustment.multiplier)
        return line(adjustment.model_copy(update={"formula": derived}), kinds=False)

    def facts(reading):
        return {(terms(a), set(a.kinds) <= PAPERWORK_KINDS) for a in reading.adjustments}

    whole = parse_memo(text)
    # A real event must not pass for paperwork; paperwork that passes for an event costs nothing.
    allowed = facts(whole) | {(words, False) for words, _ in facts(whole)}
    for end in range(len(text.upper().partition("DISCLAIMER")[0]), 0, -step):
        cut = parse_memo(text[:end])
        assert facts(cut) <= allowed, text[:end]
        printed = {str(a.formula) for a in cut.adjustments if a.formula.source == "printed"}
        assert printed <= {str(a.formula) for a in whole.adjustments}, text[:end]
        assert cut.outcome != "ignored" and "internal-error" not in errors(cut), text[:end]


def test_our_memos_cut_anywhere():
    for text in [case.text for case in CASES if case.expected[0] == "accepted"]:
        assert_cuts_are_safe(text, 37)
    for path in memo_paths():
        assert_cuts_are_safe(path.read_text(), 23)


def test_real_memos_cut_anywhere(shared):
    for path in sorted((shared / "memos").glob("*.txt")):
        text = path.read_text(encoding="utf-8")
        if parse_memo(text).adjustments:
            assert_cuts_are_safe(text, 41)
