"""Is every item of every deliverable accounted for?"""

import re

from underlier.parser.diagnostics import Diagnostics
from underlier.parser.grammar.deliverable import ParsedDeliverable, security_class
from underlier.parser.grammar.words import regex
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.table import TermsTable
from underlier.parser.terms.draft import DraftAdjustment
from underlier.parser.text.views import MemoText

_ITEM = regex(r"(?<![\w.,$/#-])(?<![X*+] )(?<!\d\d )\(?\d\) (?:\d|\$|CASH|APPROX)")
_MAY_FOLLOW = regex(
    r"[ .,;]*(?:\*? ?NOTE\b|\(NEW\)|CASH (?:WILL|SETTLEMENT)|#\d{4}"
    r"|[0-9A-Z]{3}[0-9A-Z*@#]{5}\d\b|\d\d?% )"
)
_GOES_ON = regex(
    r"[ .,;]*(?:[-+(\d$]|\.\.\.|(?:PLUS|AND|OR|LESS|MINUS|NET|CASH|<APPROX>|IF|SUBJECT|PER|X|TO"
    r"|WHICH|WITH|OF|FOR EACH|IN|AS WELL|TOGETHER|ANY|THE (?:RIGHT|VALUE|CASH VALUE|PRO)|CAD|EUR"
    r"|CANADIAN|AN? (?:\w+ )?(?:RIGHT|CASH|CONTINGENT|PRO))\b)| ?\.\.\.|, "
)
# An item, or a heading for another list, among the words that follow a list.
_LEFT_OVER = regex(
    r"\b\d[\d,.]* (?:\(NEW\) )?[A-Z][^()$:]{0,80}\(<SYMBOL>\) [A-Z ]{0,30}(?:SHARES|UNITS)"
)
_END_OF_LIST = regex(r"NOTE\b|PRICING|SETTLEMENT|BACKGROUND|DISCLAIMER|ACCELERATION|OLD |PURSUANT")
# How the text goes on after a list. Any other words may still belong to its last item.
_MOVES_ON = regex(
    r"[ .,;*]*(?:$|(?:NOTE|PRICING|SETTLEMENT|DELAYED|BACKGROUND|DISCLAIMER|ACCELERATION|MATURITY"
    r"|OLD|NEW|PURSUANT|THE|THESE|THIS|ALL|EXISTING|OCC|ONCE|UNTIL|PLEASE|FUTURES?|OPTIONS?|CUSIPS?"
    r"|STRIKE|CONTRACT|TERMS|TBD|N/A|UNCHANGED|NO CHANGE)\b"
    r"|<SYMBOL>(?: \(NEW\))?:|<ROOTS> ?(?:=|$))"
)
# A line that starts a sentence, which is judged as one. Only the memo's own case and lines show it.
_NEW_SENTENCE = re.compile(
    r"[.*]?\n+(?!(?:Also|An|Another|Additional|One|Two|Three|Five|Ten)\b)[A-Z][a-z][^\n]{0,80}?"
    r" (?:will|shall|may|should|is|are|was|were|has|have) "
)
# "If" may start a condition on the last item, or a whole sentence about something else.
_OPENS_WITH_A_CLAUSE = re.compile(r"[.*]?\n+((?:If|In) [^,.]{1,150}, [^.]{10,250}\.)")
_OF_THE_TERMS = regex(
    r"[\d$]|\b(?:SHARE|UNIT|STOCK|CASH|RIGHT|WARRANT|CVR|DIVIDEND|DISTRIBUTION|AMOUNT|ITEM|TERM"
    r"|PAYMENT|FEE|MERGER)S?\b|\b(?:DELIVER|ADJUST|OTHERWISE|INSTEAD|ABOVE|PAID|APPROV|ELECT)"
)
_QUANTIFIES = regex(r"[\d$]|\(<SYMBOL>\)|\b(?:ONE|EACH|EVERY|CASH|RIGHTS?|WARRANTS?|CVRS?)\b")
_ADDS = regex(r"DELIVERABLE (?:WILL |SHALL )?(?:ALSO|IN ADDITION,?) (?:INCLUDE|CONSIST|CALL)")
_NO_TICKER = ("TBD", "TBA", "CVR", "CVRS")
_CUT_BRACKET = regex(r" ?\([^()]{0,40}$")
_ELLIPSIS = regex(r"\.\.\.|\[SNIP")


def check_deliverables(
    tables: list[TermsTable],
    drafts: list[DraftAdjustment],
    prose: Prose,
    end: int,
    diagnostics: Diagnostics,
) -> None:
    """Check that each deliverable was read to its end, with no item missing or astray.

    `end` is where the tables that were read stop.
    """
    for table in tables:
        for deliverable, limit in zip(table.deliverables, table.deliverable_limits, strict=False):
            sharing = [draft for draft in drafts if draft.deliverable is deliverable]
            confirmed = any(
                draft.printed_formula and not draft.printed_formula.truncated for draft in sharing
            )
            repeated = any(
                draft.table is not table and draft.deliverable.content() == deliverable.content()
                for draft in drafts
            )
            _check_end(
                deliverable,
                limit,
                deliverable is table.deliverables[-1] and (confirmed or repeated),
                diagnostics,
            )
            _check_items(deliverable, confirmed, diagnostics)
            if not confirmed and _ELLIPSIS.search(diagnostics.text.flat, table.start, limit):
                diagnostics.hold("cut-short", "words have been left out of the terms")
    _check_strays(tables, prose, end, diagnostics)


def _check_end(
    deliverable: ParsedDeliverable, limit: int, confirmed: bool, diagnostics: Diagnostics
) -> None:
    """Hold the memo if a deliverable may go on past what was read.

    `confirmed` means that a formula or another table agrees with it.
    """
    flat, end = diagnostics.text.flat, deliverable.span[1]
    closed = _END_OF_LIST.search(flat, end, limit)
    goes_on = _GOES_ON.match(flat, end, limit) and not _MAY_FOLLOW.match(flat, end, limit)
    if confirmed and _CUT_BRACKET.match(flat, end):
        return
    stop = min(closed.start() if closed else limit, end + 300)
    if _changes_the_subject(deliverable, diagnostics.text):
        goes_on = False
    if (
        goes_on
        or _LEFT_OVER.search(flat, end, stop)
        or (not confirmed and _has_more(deliverable, diagnostics.text, stop, limit))
    ):
        diagnostics.hold(
            "unread-item", f"cannot read the rest of a deliverable: {diagnostics.excerpt(end)}"
        )
    elif limit == len(flat) and limit - end < 40 and not closed and not confirmed:
        diagnostics.hold(
            "cut-short", "the text ends with the deliverable, which may have had more items"
        )


def _changes_the_subject(deliverable: ParsedDeliverable, text: MemoText) -> bool:
    match = _OPENS_WITH_A_CLAUSE.match(text.shown, text.shown_span(deliverable.span)[1])
    if not match or _OF_THE_TERMS.search(match[1].upper()):
        return False
    return not any(entry.symbol in match[1].split() for entry in deliverable.entries)


def _has_more(deliverable: ParsedDeliverable, text: MemoText, stop: int, limit: int) -> bool:
    """Whether the words after a deliverable may belong to it.

    With no formula to confirm it, they must plainly be something else.
    """
    flat, end = text.flat, deliverable.span[1]
    if not deliverable.entries:
        return False
    following = f" {len(deliverable.markers) + 1}) "
    if _ADDS.search(flat, end, limit) or (
        deliverable.markers[-1] and following in flat[end:limit][:300]
    ):
        return True
    if _MOVES_ON.match(flat, end, limit) or _MAY_FOLLOW.match(flat, end, limit):
        return False
    if _NEW_SENTENCE.match(text.shown, text.shown_span(deliverable.span)[1]):
        return False
    if _changes_the_subject(deliverable, text):
        return False
    return deliverable.entries[-1].kind == "cash" or bool(_QUANTIFIES.search(flat, end, stop))


def _check_items(deliverable: ParsedDeliverable, confirmed: bool, diagnostics: Diagnostics) -> None:
    for entry in deliverable.of_kind("security", "cash_in_lieu"):
        words = diagnostics.excerpt(entry.span[0], entry.span[1] - entry.span[0])
        # Warrants and rights have a suffix or a fifth letter. A shorter symbol is the issuer's.
        issuers = security_class(entry.words) in ("WARRANT", "RIGHT") and len(entry.symbol) < 5
        if not entry.symbol or entry.symbol in _NO_TICKER or (issuers and not confirmed):
            diagnostics.hold("no-symbol", f"no symbol is given for {words}")
        if not entry.figure or (
            entry.kind == "cash_in_lieu" and entry.figure >= 1 and not confirmed
        ):
            diagnostics.hold("unread-item", f"the quantity makes no sense in {words}")
        if entry.pre_split and not confirmed:
            diagnostics.hold(
                "unread-item", f"the fraction is of a share before the split in {words}"
            )
    for entry in [] if confirmed else deliverable.of_kind("unsized"):
        diagnostics.hold(
            "unread-item", f"the fraction is not given in {diagnostics.text.quote(entry.span)!r}"
        )
    for entry in (
        deliverable.of_kind("cash") if len(deliverable.entries) > 1 and not confirmed else []
    ):
        words = diagnostics.text.flat[slice(*entry.span)]
        if not any(deliverable.markers) and not entry.words and "CASH" not in words:
            diagnostics.hold("unread-item", f"{words} may be a figure from another row")
    symbols = [entry.symbol for entry in deliverable.of_kind("security")]
    if len(set(symbols)) < len(symbols) and not confirmed:
        diagnostics.hold("unread-item", "one symbol is listed twice in a deliverable")
    markers = deliverable.markers
    # A lone "1)" is no loss where the item is all that a contract usually has.
    lone = (
        markers == [1]
        and deliverable.entries[0].kind != "cash"
        and deliverable.entries[0].figure != 100
    )
    if (lone or max(markers) > len(markers)) and not confirmed:
        diagnostics.hold("cut-short", f"the items are numbered {markers}: one seems to be missing")
    elif any(marker not in (0, place) for place, marker in enumerate(markers, 1)):
        diagnostics.warn("misnumbered", f"the items of a deliverable are numbered {markers}")


def _check_strays(
    tables: list[TermsTable], prose: Prose, end: int, diagnostics: Diagnostics
) -> None:
    """Hold the memo if a numbered item is outside every deliverable.

    A page break or a scrambled column can leave an item far from its list.
    """
    flat = diagnostics.text.flat
    deliverables = [deliverable for table in tables for deliverable in table.deliverables]
    if not deliverables:
        return
    spans = [deliverable.span for deliverable in deliverables + prose.recitals]
    start = min(table.first_label or table.start for table in tables if table.deliverables)
    background = flat.find("BACKGROUND", deliverables[-1].span[1])
    for item in _ITEM.finditer(flat, start, min(background, end) if background > 0 else end):
        if not any(first <= item.start() + 1 < last for first, last in spans):
            diagnostics.hold(
                "stray-item", f"an item is outside any list: {diagnostics.excerpt(item.start())}"
            )
            return
