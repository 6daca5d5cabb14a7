"""Is every item of every deliverable accounted for?"""

from underlier.parser.deliverable import Listing
from underlier.parser.notes import Notes
from underlier.parser.plan import Plan
from underlier.parser.prose import Prose
from underlier.parser.table import Table
from underlier.parser.words import rule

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
_ELLIPSIS = rule(r"\.\.\.|\[SNIP")


def check_lists(tables: list[Table], plans: list[Plan], prose: Prose, notes: Notes) -> None:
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
    _check_strays(tables, prose, notes)


def _check_end(listing: Listing, room: int, confirmed: bool, notes: Notes) -> None:
    flat, end = notes.text.flat, listing.span[1]
    closed = _END_OF_LIST.search(flat, end, room)
    goes_on = _GOES_ON.match(flat, end, room) and not _MAY_FOLLOW.match(flat, end, room)
    if goes_on or _LEFT_OVER.search(flat, end, min(closed.start() if closed else room, end + 300)):
        notes.hold("unread-item", f"cannot read the rest of a deliverable: {notes.excerpt(end)}")
    elif room == len(flat) and room - end < 40 and not closed and not confirmed:
        notes.hold("cut-short", "the text ends with the deliverable, which may have had more items")


def _check_items(listing: Listing, confirmed: bool, notes: Notes) -> None:
    for entry in listing.of("security", "cash_in_lieu"):
        words = notes.excerpt(entry.span[0], entry.span[1] - entry.span[0])
        if not entry.symbol:
            notes.hold("no-symbol", f"no symbol is given for {words}")
        if not entry.figure or (
            entry.kind == "cash_in_lieu" and entry.figure >= 1 and not confirmed
        ):
            notes.hold("unread-item", f"the quantity makes no sense in {words}")
    symbols = [entry.symbol for entry in listing.of("security")]
    if len(set(symbols)) < len(symbols) and not confirmed:
        notes.hold("unread-item", "one symbol is listed twice in a deliverable")
    markers = listing.markers
    if max(markers) > len(markers) and not confirmed:
        notes.hold("cut-short", f"the items are numbered {markers}: one seems to be missing")
    elif any(marker not in (0, place) for place, marker in enumerate(markers, 1)):
        notes.warn("misnumbered", f"the items of a deliverable are numbered {markers}")


def _check_strays(tables: list[Table], prose: Prose, notes: Notes) -> None:
    """A page break or a scrambled column can leave an item far from its list."""
    flat = notes.text.flat
    listings = [listing for table in tables for listing in table.listings]
    if not listings:
        return
    spans = [listing.span for listing in listings + prose.recitals]
    start = min(table.start for table in tables if table.listings)
    background = flat.find("BACKGROUND", listings[-1].span[1])
    for item in _ITEM.finditer(flat, start, background if background > 0 else len(flat)):
        if not any(first <= item.start() + 1 < last for first, last in spans):
            notes.hold("stray-item", f"an item is outside any list: {notes.excerpt(item.start())}")
            return
