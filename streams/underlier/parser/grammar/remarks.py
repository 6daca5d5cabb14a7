"""The words after an item: a fee, a condition, or a remark that changes nothing."""

from collections.abc import Callable

from underlier.parser.grammar.items import DeliverableEntry, add_working, read_entry
from underlier.parser.grammar.rules import Match, Rule, piece
from underlier.parser.grammar.tokens import Phrase

_MAX_REMARKS = 6
_SHARES, _CASH, _FRACTION = ("security",), ("cash",), ("cash_in_lieu", "unsized")
_ANY = _SHARES + _CASH + _FRACTION

piece("unpriced", "!(|)|<money>|<foreign>|$")
piece(
    "as_described",
    """,? [ as? described|defined|provided|specified in | as set forth in | pursuant to ] the
       <word>|/{0,5}? [ proxy|statement|prospectus|amendment|agreement|plan|offer|circular /? ]{1,3}
       [ dated <date> ]? [ ( proxy|amendment|agreement|plan|offer ) ]?""",
)
piece(
    "fee",
    """[ less|minus | net=[ net of ] ] a|an? approx=<approx>? [ amount=<money> in? ]?
       [ ~settlement|pricing|note|cusip|per|plus <word> ,|/? ]{0,9}
       fee(s)|tax(es)|withholding(s)|costs|expenses|charges
       [ ,? [ unsure=[ if any|applicable ] | bracketed=[ ( if any|applicable ) ] ] ]?""",
)


def _nothing(entries: list[DeliverableEntry], match: Match) -> None:
    """Leave the item as it is."""


def _makes_approximate(entries: list[DeliverableEntry], match: Match) -> None:
    """Mark the amount as one that may yet change, which makes the terms provisional.

    Terms with a fraction awaiting cash in lieu are provisional already.
    """
    entries[0].approximate |= entries[0].kind != "cash_in_lieu"


def _takes_fee(entries: list[DeliverableEntry], match: Match) -> None:
    entry, amount = entries[0], match["amount"]
    if match["unsure"] or match["bracketed"] or not amount:
        _makes_approximate(entries, match)
    # Cash that is "net of" a fee has had it taken off already.
    if amount and not (match["net"] and entry.kind == "cash"):
        rough = bool(match["approx"])
        entries.append(DeliverableEntry("fee", -amount.figure, match.whole.span, approximate=rough))


def _shows_working(entries: list[DeliverableEntry], match: Match) -> None:
    # After a fee, it is the fee's working.
    if not entries[0].words and len(entries) == 1:
        add_working(entries[0], match.whole)


def _restates_after_split(entries: list[DeliverableEntry], match: Match) -> None:
    if entries[0].pre_split:
        entries[0].figure, entries[0].pre_split = match["quantity"].figure, False


# (The items that it may follow, what it does to them, the rule.) The first that fits wins.
REMARKS: tuple[
    tuple[tuple[str, ...], Callable[[list[DeliverableEntry], Match], None], Rule], ...
] = (
    (
        _CASH + _FRACTION,
        _makes_approximate,
        Rule(
            "if it is paid at all",
            """,? if any|applicable | ( if any|applicable )
             | ,? (? if cash is paid <in_lieu> of fractional share(s)|unit(s)|<receipt> )?
             | ( amount|price? [ to be determined | tbd|pending ] )""",
            "$699.00 Cash, if any => about $699.00",
            "Cash in lieu of 0.5 BAY shares, if cash is paid in lieu of fractional shares"
            " => cash for 0.5 BAY",
        ),
    ),
    (
        _CASH + _FRACTION,
        _takes_fee,
        Rule(
            "less a fee",
            ",? (? and? <fee> )?",
            "$1,250.00 Cash (less a $5.00 fee) => $1250.00, $-5.00",
            "$1,250.00 Cash, net of a $5.00 fee => $1250.00",
            "$391.00 Cash, less any applicable fees and withholdings, if any => about $391.00",
        ),
    ),
    (
        _CASH,
        _makes_approximate,
        Rule(
            "more or less what is not known yet",
            """,? less|minus|plus [ 100 x ]?
               [ ~cvr(s)|right(s)|share(s)|warrant(s)|value <word> ]{1,10}? [ ( x 100 ) ]?
               [ ,? if any|applicable [ ( x 100 ) ]? <as_described>? | <as_described> ]
               [ ( x 100 ) ]?""",
            "$2,500.00 Cash plus the Ticking Fee, if any => about $2500.00",
            "$2,800.00 Cash, less dividends other than Permitted Dividends as described in the"
            " Proxy (x 100) => about $2800.00",
        ),
    ),
    (
        _ANY,
        _makes_approximate,
        Rule(
            "subject to adjustment",
            """,? (? subject to possible|potential|further|certain|downward|upward? adjustment(s)
               <as_described>? )?
             | ,? (? [ subject to | based on ] the? final|estimated <word>{0,2}? ratio|rate )?""",
            "$413.00 Cash, subject to adjustment as described in the Amendment => about $413.00",
            "75 Bay Corp. (BAY) Common Shares (subject to adjustment) => about 75 BAY",
        ),
    ),
    (
        _ANY,
        _makes_approximate,
        Rule(
            "settlement waits for the amount",
            """( [ [ subject to ]? delayed settlement ,? until|pending | pending ] <unpriced>{0,12}?
               amount|ratio|rate|number|final|treatment|consideration <unpriced>{0,20} )""",
            "33 Bay Corp. (BAY) Shares (subject to delayed settlement until the treatment of"
            " fractional shares is confirmed) => about 33 BAY",
        ),
    ),
    (
        _CASH,
        _shows_working,
        Rule(
            "working after a condition",
            "( [ 100 x <approx>? <money> | <approx>? <money> x 100 ] )",
            "$699.00 Cash, if any (100 x $6.99) => about $699.00",
        ),
    ),
    (
        _FRACTION,
        _restates_after_split,
        Rule(
            "the same fraction after a split",
            """( the? equivalent of|to <approx>? quantity=<decimal> fractional?
               [ post-split | post split ] <word>{1,5} )""",
            "Cash in lieu of 0.06 pre-split BAY shares (the equivalent of 0.03 post-split BAY"
            " shares) => cash for 0.03 BAY",
        ),
    ),
    (
        _FRACTION,
        _nothing,
        Rule(
            "where a fraction came from",
            "(? resulting? from the <word>{0,3}? split|distribution|dividend|merger|spin-off )?",
            "Cash in lieu of 0.9 BAY shares resulting from the reverse split => cash for 0.9 BAY",
        ),
    ),
    (
        _ANY,
        _nothing,
        Rule(
            "a note in brackets",
            """( [ subject to delayed | delayed|see|cusip|formerly|expiring|when-issued
                 | when issued ] <unpriced>{0,16} )
             | ,? subject to delayed settlement | '*' ~'*'""",
            "75 Bay Corp. (BAY) Common Shares (subject to delayed settlement) => 75 BAY",
        ),
    ),
    (
        _ANY,
        _nothing,
        Rule(
            "how it was arrived at",
            """,? (? rounded up|down? to the nearest whole? penny|cent|share )?
             | ,? (? without interest )? | <as_described>""",
            "$1,250.00 Cash ($12.50 x 100), without interest => $1250.00",
            "75 Bay Corp. (BAY) Common Shares (rounded to the nearest whole share) => 75 BAY",
        ),
    ),
    (
        _ANY,
        _nothing,
        Rule(
            "what a security stands for",
            """( each|representing [ ~cash <unpriced> ]{1,18} )
             | ,? each representing <number> [ class <symbol> ]? ordinary|common share(s)
             | ,? (? [ no par value | par value <money> [ per share ]? ] )?
             | ( [ 100 x <number> | <number> x 100 ] )""",
            "75 Bay plc (BAY) ADSs, each representing 2 Ordinary Shares => 75 BAY",
            "75 Bay Corp. (BAY) Common Shares, par value $0.01 per share => 75 BAY",
        ),
    ),
    (
        _SHARES,
        _nothing,
        Rule(
            "what a right buys",
            """to [ purchase | subscribe for ] <word>|,|.|'&'|'''{0,12}?
               [ ( <symbol> ) <word>{0,4}? ]? shares|stock""",
            "100 Bay Rights (BAY RT) to purchase BAY Common Shares => 100 BAY RT",
        ),
    ),
)


def read_item(phrase: Phrase) -> tuple[list[DeliverableEntry], Phrase]:
    """The item that the phrase starts with, any fee taken from it, and the words after them."""
    if not (read := read_entry(phrase)):
        return [], phrase
    entries, rest = [read[0]], read[1]
    for _ in range(_MAX_REMARKS):
        for kinds, effect, rule in REMARKS:
            if (
                entries[0].kind in kinds
                and (match := rule.match(rest))
                and _brackets_closed(match.whole)
            ):
                effect(entries, match)
                rest = match.rest
                break
        else:
            break
    return entries, rest


def _brackets_closed(remark: Phrase) -> bool:
    """Whether the remark closes its brackets. Words left inside one may change its meaning."""
    return remark.words.count("(") <= remark.words.count(")")
