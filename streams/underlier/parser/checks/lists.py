"""Is every item of every deliverable accounted for?"""

import re

from underlier.parser.grammar.deliverable import Listing, class_of
from underlier.parser.grammar.words import rule
from underlier.parser.notes import Notes
from underlier.parser.sections.prose import Prose
from underlier.parser.sections.table import Table
from underlier.parser.terms.plan import Plan
from underlier.parser.text.views import Text

_ITEM = rule(r"(?<![\w.,$/#-])(?<![X*+] )(?<!\d\d )\(?\d\) (?:\d|\$|CASH|APPROX)")
_MAY_FOLLOW = rule(
    r"[ .,;]*(?:\*? ?NOTE\b|\(NEW\)|CASH (?:WILL|SETTLEMENT)|#\d{4}"
    r"|[0-9A-Z]{3}[0-9A-Z*@#]{5}\d\b|\d\d?% )"
)
_GOES_ON = rule(
    r"[ .,;]*(?:[-+(\d$]|\.\.\.|(?:PLUS|AND|OR|LESS|MINUS|NET|CASH|<APPROX>|IF|SUBJECT|PER|X|TO"
    r"|WHICH|WITH|OF|FOR EACH|IN|AS WELL|TOGETHER|ANY|THE (?:RIGHT|VALUE|CASH VALUE|PRO)|CAD|EUR"
    r"|CANADIAN|AN? (?:\w+ )?(?:RIGHT|CASH|CONTINGENT|PRO))\b)| ?\.\.\.|, "
)
# An item, or a heading for another list, among the words that follow a list.
_LEFT_OVER = rule(
    r"\b\d[\d,.]* (?:\(NEW\) )?[A-Z][^()$:]{0,80}\(<SYMBOL>\) [A-Z ]{0,30}(?:SHARES|UNITS)"
)
_END_OF_LIST = rule(r"NOTE\b|PRICING|SETTLEMENT|BACKGROUND|DISCLAIMER|ACCELERATION|OLD |PURSUANT")
# How the text goes on after a list. Any other words may still belong to its last item.
_MOVES_ON = rule(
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
_OF_THE_TERMS = rule(
    r"[\d$]|\b(?:SHARE|UNIT|STOCK|CASH|RIGHT|WARRANT|CVR|DIVIDEND|DISTRIBUTION|AMOUNT|ITEM|TERM"
    r"|PAYMENT|FEE|MERGER)S?\b|\b(?:DELIVER|ADJUST|OTHERWISE|INSTEAD|ABOVE|PAID|APPROV|ELECT)"
)
_QUANTIFIES = rule(r"[\d$]|\(<SYMBOL>\)|\b(?:ONE|EACH|EVERY|CASH|RIGHTS?|WARRANTS?|CVRS?)\b")
_ADDS = rule(r"DELIVERABLE (?:WILL |SHALL )?(?:ALSO|IN ADDITION,?) (?:INCLUDE|CONSIST|CALL)")
_NO_TICKER = ("TBD", "TBA", "CVR", "CVRS")
_CUT_BRACKET = rule(r" ?\([^()]{0,40}$")
_ELLIPSIS = rule(r"\.\.\.|\[SNIP")


def check_lists(
    tables: list[Table], plans: list[Plan], prose: Prose, end: int, notes: Notes
) -> None:
    """`end` is where the tables that were read stop."""
    for table in tables:
        for listing, room in zip(table.listings, table.list_room, strict=False):
            users = [plan for plan in plans if plan.listing is listing]
            confirmed = any(plan.printed and not plan.printed.cut for plan in users)
            twin = any(
                plan.table is not table and plan.listing.content() == listing.content()
                for plan in plans
            )
            _check_end(listing, room, listing is table.listings[-1] and (confirmed or twin), notes)
            _check_items(listing, confirmed, notes)
            if not confirmed and _ELLIPSIS.search(notes.text.flat, table.start, room):
                notes.hold("cut-short", "words have been left out of the terms")
    _check_strays(tables, prose, end, notes)


def _check_end(listing: Listing, room: int, confirmed: bool, notes: Notes) -> None:
    flat, end = notes.text.flat, listing.span[1]
    closed = _END_OF_LIST.search(flat, end, room)
    goes_on = _GOES_ON.match(flat, end, room) and not _MAY_FOLLOW.match(flat, end, room)
    if confirmed and _CUT_BRACKET.match(flat, end):
        return
    stop = min(closed.start() if closed else room, end + 300)
    if _changes_the_subject(listing, notes.text):
        goes_on = False
    if (
        goes_on
        or _LEFT_OVER.search(flat, end, stop)
        or (not confirmed and _has_more(listing, notes.text, stop, room))
    ):
        notes.hold("unread-item", f"cannot read the rest of a deliverable: {notes.excerpt(end)}")
    elif room == len(flat) and room - end < 40 and not closed and not confirmed:
        notes.hold("cut-short", "the text ends with the deliverable, which may have had more items")


def _changes_the_subject(listing: Listing, text: Text) -> bool:
    found = _OPENS_WITH_A_CLAUSE.match(text.shown, text.shown_span(listing.span)[1])
    if not found or _OF_THE_TERMS.search(found[1].upper()):
        return False
    return not any(entry.symbol in found[1].split() for entry in listing.entries)


def _has_more(listing: Listing, text: Text, stop: int, room: int) -> bool:
    """With no formula to vouch for a list, the words after it must plainly be something else."""
    flat, end = text.flat, listing.span[1]
    if not listing.entries:
        return False
    following = f" {len(listing.markers) + 1}) "
    if _ADDS.search(flat, end, room) or (listing.markers[-1] and following in flat[end:room][:300]):
        return True
    if _MOVES_ON.match(flat, end, room) or _MAY_FOLLOW.match(flat, end, room):
        return False
    if _NEW_SENTENCE.match(text.shown, text.shown_span(listing.span)[1]):
        return False
    if _changes_the_subject(listing, text):
        return False
    return listing.entries[-1].kind == "cash" or bool(_QUANTIFIES.search(flat, end, stop))


def _check_items(listing: Listing, confirmed: bool, notes: Notes) -> None:
    for entry in listing.of("security", "cash_in_lieu"):
        words = notes.excerpt(entry.span[0], entry.span[1] - entry.span[0])
        # Warrants and rights have a suffix or a fifth letter. A shorter symbol is the issuer's.
        issuers = class_of(entry.words) in ("WARRANT", "RIGHT") and len(entry.symbol) < 5
        if not entry.symbol or entry.symbol in _NO_TICKER or (issuers and not confirmed):
            notes.hold("no-symbol", f"no symbol is given for {words}")
        if not entry.figure or (
            entry.kind == "cash_in_lieu" and entry.figure >= 1 and not confirmed
        ):
            notes.hold("unread-item", f"the quantity makes no sense in {words}")
        if entry.pre_split and not confirmed:
            notes.hold("unread-item", f"the fraction is of a share before the split in {words}")
    for entry in [] if confirmed else listing.of("unsized"):
        notes.hold("unread-item", f"the fraction is not given in {notes.text.quote(entry.span)!r}")
    for entry in listing.of("cash") if len(listing.entries) > 1 and not confirmed else []:
        words = notes.text.flat[slice(*entry.span)]
        if not any(listing.markers) and not entry.words and "CASH" not in words:
            notes.hold("unread-item", f"{words} may be a figure from another row")
    symbols = [entry.symbol for entry in listing.of("security")]
    if len(set(symbols)) < len(symbols) and not confirmed:
        notes.hold("unread-item", "one symbol is listed twice in a deliverable")
    markers = listing.markers
    # A lone "1)" is no loss where the item is all that a contract usually has.
    lone = markers == [1] and listing.entries[0].kind != "cash" and listing.entries[0].figure != 100
    if (lone or max(markers) > len(markers)) and not confirmed:
        notes.hold("cut-short", f"the items are numbered {markers}: one seems to be missing")
    elif any(marker not in (0, place) for place, marker in enumerate(markers, 1)):
        notes.warn("misnumbered", f"the items of a deliverable are numbered {markers}")


def _check_strays(tables: list[Table], prose: Prose, end: int, notes: Notes) -> None:
    """A page break or a scrambled column can leave an item far from its list."""
    flat = notes.text.flat
    listings = [listing for table in tables for listing in table.listings]
    if not listings:
        return
    spans = [listing.span for listing in listings + prose.recitals]
    start = min(table.first_label or table.start for table in tables if table.listings)
    background = flat.find("BACKGROUND", listings[-1].span[1])
    for item in _ITEM.finditer(flat, start, min(background, end) if background > 0 else end):
        if not any(first <= item.start() + 1 < last for first, last in spans):
            notes.hold("stray-item", f"an item is outside any list: {notes.excerpt(item.start())}")
            return
