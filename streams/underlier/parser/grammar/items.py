"""One item of a deliverable: a security, a fraction awaiting cash in lieu, or cash."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from underlier.model.symbols import canonical
from underlier.parser.grammar.rules import Match, Rule, first_match, piece
from underlier.parser.grammar.tokens import Phrase
from underlier.parser.grammar.words import places
from underlier.parser.text.views import Span

piece("class_word", "[ <small> - ]? <plain> ,? | ( new|old ) | <number> %")
piece(
    "class",
    """[ <class_word>{0,9}? <noun>
         [ of|representing <class_word>{0,6}? <noun> | <sort>{0,3} <noun> ]{0,2}
       | [ <sort> ~: ]{1,3} ]?
       [ ( new|<receipt>|cvr(s) ) ]?""",
)
piece(
    "name_word",
    """york times | traded note
     | ~<loaded> ~[ shares ,? and|plus? <number> ] !(|)|<money>|<foreign>|$|:|=|;""",
)
piece(
    "aside",
    """( [ new|old|the|post-split|post-merger|post-spin | post <word> | class|series <symbol> ] )
     | shares ( <receipt> ) | rights ( cvr(s) )""",
)
piece("name", "[ <aside> | <name_word> ]{0,36}+")
piece("legal", "s.a|inc|ltd|plc|corp|corporation|co|holding(s)|n.v | limited ~partner(ship)")
piece("ticker", "( [ nyse|nasdaq : ]? symbol=[ ~new|old <symbol> ] ) ~[ ,? <legal> ]")
piece("quantity", "approx=<approx>? [ <word> ( spelled=<number> ) | quantity=<number> ] ~x|cash")
piece("named", "~[ <number> <word>|<number>|(|<root> ] <name>")
piece(
    "fraction",
    """[ , if any , ]? of|for? a|an|the? approx=<approx>?
       [ quantity=<number> [ / parts=<small> ]? | any? &fractional ]
       what=[ [ fractional &<loaded> <symbol> ]?
              [ ~<loaded> ~[ <small> ) ] !<money>|$|:|=|; ]{0,22}? <noun>
              [ of ~beneficial <symbol> [ corp|inc|ltd . ]? ]? [ ( ~[ a|b|c|d|i|ii|iii ) <money> ]
              <symbol> ) ]? [ [ of beneficial | common ]? <noun> ]?
            | fractional <symbol> ]""",
)

FRACTION = Rule(
    "cash in lieu",
    "<cash_in_lieu> <fraction>",
    "Cash in lieu of 0.5 fractional BAY shares => cash for 0.5 BAY",
    "Cash-in-lieu of approximately 1/3 of a share of BAY => about cash for 0.333333 BAY",
    "Cash in lieu of 0.94 fractional post-split BAY shares => cash for 0.94 BAY",
    "Cash in lieu of fractional shares => about unsized",
)
CASH = Rule(
    "cash",
    """[ cash of|:? ]? rough=<approx>? amount=[ <money> | <decimal> &[ cash ( ] ]
       [ [ usd|us|u.s .? | ( usd|us|u.s .? ) ]? net|in|gross? cash ~<in_lieu> ]?
       [ cash? (? [ <in_lieu> | cash-in-lieu ] <fraction> )? ]?
       [ ~[ ( [ <marker> | subject to delayed | less|minus | net of ] ] working=<bracket>
         [ cash ~in|will|in-lieu ]? ]?
       [ per contract ]?""",
    "$1,475.00 Cash ($14.75 x 100) => $1475.00",
    "Approximately $66.00 net cash => about $66.00",
    "$7.30 Cash in lieu of .3333 fractional BAY shares => $7.30",
)
# Its first figure may be a page number or another label's value, so it has two readings.
_FIGURE_FIRST = Rule(
    "name that starts with a figure",
    "<quantity> name=[ second=<whole> &<word> <name> ] <ticker> class=<class>",
    "45 360 Bay Holdings, Inc. (BAY) Common Shares => 45 BAY",
)
SECURITIES = (
    Rule(
        "rights named after their issuer",
        """<quantity> name=[ <named> ( <symbol> ) rights|warrants ]
           ~[ ( cvr(s) ] <ticker> class=<class>""",
        "100 Bay Fund (BAY) Rights (BAY RT) => 100 BAY RT",
    ),
    Rule(
        "name with a place in it",
        """<quantity> name=[ <named> ( <word>|.{1,4} ) ,?
           [ &<legal> <name> | [ ~<noun> [ <plain> | '&'|.|,|- ] ]{1,8} ] ] <ticker>
           class=<class>""",
        "75 Banco Bay (Brasil) S.A. (BAY) American Depositary Shares => 75 BAY",
        "75 Bay (China) Education Group (BAY) Ordinary Shares => 75 BAY",
    ),
    Rule(
        "name and symbol",
        "<quantity> name=<named> <ticker> class=<class>",
        "100 (New) Bay, Inc. (BAY) Class A Common Shares => 100 BAY",
        "Approximately 33 Bay Corp. (BAY PR A) Depositary Shares => about 33 BAY PR A",
        "One (1) Bay Daily Bull 2X Shares (BAY) => 1 BAY",
    ),
    _FIGURE_FIRST,
    Rule(
        "symbol alone",
        """<quantity> [ ( new ) ]? ~new|common symbol=<symbol>
           &[ [ class <symbol> ]? common|ordinary|american|shares ] class=<class>""",
        "75 BAY Common Shares => 75 BAY",
    ),
    Rule(
        "name alone, which only a formula can give a symbol",
        "<quantity> [ ( new ) ]? name=[ <word> <name_word>{0,30}? ] class=[ <noun> <class> ]",
        "12 Bay Petroleum Corporation Warrants => 12",
    ),
)
UNSURE = Rule(
    "working that leaves the amount open",
    """approximate(ly)|approx|estimate(d)|pending|before | if any | to be | subject to
     | less !<money>{0,90}+ END""",
    "approximately $0.66 x 100",
    "$12.50 x 100, less fees",
)
_WARRANT_TO_BUY = Rule(
    "the symbol is of what a warrant buys",
    "warrant(s)|right(s) to|for|exercisable",
    "Warrants to purchase Bay Corp.",
)
_SYMBOL_OF_FRACTION = (
    Rule(
        "fraction with a symbol in brackets",
        "!={0,30} ( ~new|<receipt> symbol=<symbol> )",
        "fractional Bay Corp. (BAY) Common Shares",
    ),
    Rule("fraction of a symbol", "!={1,30} of ~a|an symbol=<symbol> END", "shares of BAY"),
    Rule(
        "fraction that starts with its symbol",
        """[ of|a|an|one|fraction(al)|post-split|pre-split|post-merger | post|pre split | ( new )
           | new &[ <word> <word> ] ]{0,8}
           ~[ of|common|class|series|voting|whole|share(s)|unit(s)|right(s)|<receipt>|new
            | a|an fraction(al) | post|pre split ] symbol=<symbol>""",
        "of a fractional (New) BAY Share",
    ),
)
_PRE_SPLIT = Rule("shares as they were before a split", "pre-split | pre split", "pre-split shares")


@dataclass
class DeliverableEntry:
    """One item of a deliverable, as written.

    `symbol` may be empty until the other items or the formula supply one.
    """

    # "unsized" is cash in lieu of a fraction that the memo does not give.
    kind: Literal["security", "cash_in_lieu", "unsized", "cash", "fee"]
    # Shares or dollars for one contract. A fee is negative.
    figure: Decimal
    span: Span
    symbol: str = ""
    # A security's name and class, or the working in brackets after cash.
    words: str = ""
    approximate: bool = False
    # The memo's own spelling of `symbol`, which is canonical so that spellings can be compared.
    written_symbol: str = ""
    # The word of a fraction that may be its symbol, or may be the start of a name.
    symbol_hint: str = ""
    # That word is in title case ("Cedar"), so it is not a symbol.
    hint_is_a_name: bool = False
    # Another reading of the same words, until a formula or the prose has chosen.
    other_reading: "DeliverableEntry | None" = None
    # A fraction of a share as it was before a split, which is not what the symbol now prices.
    pre_split: bool = False


def read_entry(phrase: Phrase) -> tuple[DeliverableEntry, Phrase] | None:
    """The item that the phrase starts with, and the words after it."""
    if match := FRACTION.match(phrase):
        return _fraction(match), match.rest
    if match := CASH.match(phrase):
        cash = DeliverableEntry("cash", match["amount"].figure, match.whole.span)
        cash.approximate = bool(match["rough"])
        add_working(cash, match["working"])
        return cash, match.rest
    if match := first_match(SECURITIES, phrase):
        security = _security(match, match["quantity"] or match["spelled"], match["name"])
        if second := match["second"]:
            security.other_reading = _security(match, second, match["name"].after(second))
        return security, match.rest
    return None


def add_working(cash: DeliverableEntry, bracket: Phrase) -> None:
    """Attach the arithmetic in brackets after a cash amount, such as "($14.75 x 100)"."""
    if bracket:
        cash.words = bracket.words[1:-1]
        cash.approximate |= bool(UNSURE.search(bracket))


def _fraction(match: Match) -> DeliverableEntry:
    if not match["quantity"]:
        return DeliverableEntry("unsized", Decimal(0), match.whole.span, approximate=True)
    parts, what = match["parts"].figure, match["what"]
    exact = match["quantity"].figure / (parts or 1)
    quantity = round(exact, 6) if parts and places(exact) > 6 else exact
    symbol = first_match(_SYMBOL_OF_FRACTION, what)
    written = symbol["symbol"].written if symbol else ""
    return DeliverableEntry(
        "cash_in_lieu",
        quantity,
        match.whole.span,
        words=what.words,
        approximate=bool(match["approx"]) or quantity != exact,
        symbol_hint=canonical(written.upper()),
        hint_is_a_name=written.istitle() and not written.isupper(),
        pre_split=bool(_PRE_SPLIT.search(what)),
    )


def _security(match: Match, quantity: Phrase, name: Phrase) -> DeliverableEntry:
    symbol = "" if _WARRANT_TO_BUY.search(name) else match["symbol"].words
    words = " ".join(f"{name.words} {match['class'].words}".replace("(NEW)", "").split())
    return DeliverableEntry(
        "security",
        quantity.figure,
        match.whole.span,
        canonical(symbol),
        words,
        bool(match["approx"]),
        symbol,
    )
