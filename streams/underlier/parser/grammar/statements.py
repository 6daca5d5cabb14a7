"""Sentences that say something of one event, which the parser reads or has no need of."""

from underlier.parser.grammar.boilerplate import BOILERPLATE
from underlier.parser.grammar.rules import Rule, piece

piece(
    "event",
    "merger|arrangement|split|distribution(s)|dividend|spin-off|transaction|plan|change|combination"
    "|acquisition|reorganization|offer|offering|consolidation|closing",
)
piece("rights", "right(s)|warrant(s)")

# These speak of the deliverable or its day, and are checked elsewhere or concern a later memo.
# Only the words around them are searched for more.
_ACCOUNTED = (
    Rule(
        "earlier terms",
        """deliverable ... [ became | is now|currently ] :? [ <small> ) ]? <approx>?
           <number>|<money>|cash
         | were <word>? adjusted on <date> | was|were further? adjusted to""",
        "The options were adjusted on March 2, 2019.",
    ),
    Rule(
        "rights leave at expiry",
        """remain a? [ part of | in ] ... until the ... expire(d)|expires|expiration
         | when|once|after|upon ... <rights> ... expire(d)|expires ... removed|adjusted|changed
           !<stop>{0,40}
         | upon|after|following the? expiration of ... <rights> !<stop>{0,60}""",
        "When the Rights expire, they will be removed from the deliverable.",
    ),
    Rule(
        "new symbol",
        """option(s)|futures symbol(s) ... change to <roots> ,? [ respectively ,? ]?
           effective at the opening""",
        "Option symbol ASHI will also change to BAY1 effective at the opening on March 4, 2020.",
    ),
    Rule(
        "weekly futures",
        "futures active ... will be adjusted in",
        "All Ash futures active at that time will be adjusted in a similar manner.",
    ),
    Rule(
        "nothing is delivered",
        """adjusted to no longer call for !<stop>{0,40}
         | [ will receive a ]? cash payment of the full aggregate strike | will pay this amount""",
        "A put exerciser will receive a cash payment of the full aggregate strike price amount.",
    ),
    Rule(
        "whose consideration",
        "based on the ... non-electing | adjusted to ... non-electing|default",
        "The options will be adjusted to reflect the cash received by non-electing holders.",
    ),
    Rule(
        "conversion",
        """each|share(s)|unit(s) ... converted|exchanged into|for | represent only the right to
           receive""",
        "Each share will be converted into the right to receive 0.75 BAY Common Shares.",
    ),
)
LEFT_OUT = Rule(
    "left out of the deliverable",
    """not be adjusted | not be? include(d) | not be? a? part of | no contract? adjustment
     | not call for""",
    "The deliverable will not be adjusted to include the non-transferable CVR.",
)
_OF_THE_EVENT = (
    LEFT_OUT,
    Rule(
        "delayed settlement",
        "delay the? settlement | delayed settlement | settlement ... be|was|remain(s) delayed",
        "OCC will delay settlement of the cash portion until it is determined.",
    ),
    Rule(
        "fractions",
        "<in_lieu> | cash-in-lieu | fractional | fractions ... rounded",
        "Fractional shares will be rounded down.",
    ),
    Rule(
        "ratio",
        """distribution|exchange ratio is|was|: | <holders> will receive <number>|<money> ...
           for each""",
        "The exchange ratio is 0.75.",
    ),
    Rule(
        "announcement",
        """announced|declared|undergo|effect|effected a|an|that|its ...
           <event>|terminate|redeem|liquidate
         | <event> is contingent on|upon""",
        "Ash Inc. has announced a merger.",
    ),
    Rule(
        "vote",
        """vote(d) concerning|on | approved the | completed its ... offer | written consent
         | bankruptcy court""",
        "On March 2, 2020, holders of Ash Inc. voted concerning the merger.",
    ),
    Rule(
        "day of the event",
        """<event> ... [ consummated|completed|closed | became|become effective ]
         | record|payable|payment date | ex-date|ex-distribution|ex-dividend
         | adjustment is anticipated|expected to occur""",
        "The merger was approved and subsequently consummated on March 3, 2020.",
    ),
    Rule(
        "new name or symbol",
        """change its ... name|symbol|cusip | symbol(s) ... will [ not change | remain ]
         | under the ... symbol(s) | changing ticker symbol""",
        "Bay Corp. began trading on a when issued basis under the symbol BAY WI.",
    ),
    Rule(
        "expiry",
        """<rights> ... expire(d)|expires|expiration | dates advanced to
         | expiration|maturity date? :""",
        "The Rights are expected to expire on April 3, 2020.",
    ),
    Rule(
        "link to another memo",
        """memo(s) #? <whole> | <event> ... postponed|terminated|cancel(l)ed|rescinded
         | will not become effective""",
        "This replaces Information Memo #95000.",
    ),
    Rule(
        "liquidation",
        "liquidation amount | net asset value | last day of trading | ceased trading",
        "The last day of trading in the fund is March 3, 2020.",
    ),
    Rule(
        "election",
        "elect(ed) to | non-electing | make|making an election | register no preference",
        "Holders may elect to receive cash.",
    ),
    Rule(
        "cash in lieu worked out",
        "<number> x <money> = <money> | will be used to determine",
        "A price of $8.00 per whole share will be used to determine the amount.",
    ),
)
UNDERSTOOD = _ACCOUNTED + _OF_THE_EVENT
_STOCK_PHRASES = (
    *("disclaimer", "allocation is for NSCC", "futures valuation", "terms follow", "Rule 807"),
    *("strikes that are listed later", "members' input"),
)
VOUCHING = frozenset(_ACCOUNTED) | {rule for rule in BOILERPLATE if rule.name in _STOCK_PHRASES}
