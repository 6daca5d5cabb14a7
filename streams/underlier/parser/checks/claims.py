"""The few things that can be done to terms, in whatever order the words come.

A bearing is one way of speaking. A claim is an act and what it is done to, anywhere in one clause.
Each example holds a memo of 75 BAY shares and $1,250.00 from March 4, 2020.
"""

from dataclasses import dataclass
from typing import Literal

from underlier.parser.grammar.rules import Rule, piece

piece(
    "goods",
    "share(s)|stock|unit(s)|<receipt>|warrant(s)|right(s)|cvr(s)|notes|debenture(s)|bond(s)|scrip"
    "|securities|cash|<money>|<foreign>|cent(s)|dollar(s)|dividend(s)|distribution(s)|payment(s)"
    "|payout(s)|proceeds|consideration|amount(s)|sum|interest|installment(s)|earn-out|refund"
    "|recoveries|entitlement(s)|portion|component(s)|leg|tranche|escrow|holdback",
)
piece(
    "measure",
    "deliverable(s)|ratio|quantity|quantities|count|size|multiplier|strike(s)|figure(s)|terms"
    "|basket|package|payout|consideration|amount(s)|portion|component(s)",
)
piece("party", "exerciser(s)|assignee(s)|writer(s)|exercising|assigned")
piece(
    "give",
    "receive(s)|get(s)|pay(s)|paid|payable|owe(s)|owed|due|deliver(s)|delivered|include(s)|included"
    "|contain(s)|carry|carries|issued|distributed|credited|debited|entitle(s)|entitled|furnish"
    "|yield(s)|come(s)|follow(s)|followed|made|go(es)|hand|cover(s)|represent(s)|gain(s)",
)
piece("soon", "will|shall|must|is|are|has|have also|now|then|since|thereafter|instead|to{0,2}")
piece("is_being", "<soon> be|been|being? also|now|since?")

_GOODS = Rule("something of value", "<goods>|<measure>|contract(s)", "the warrants")
_GIVING = Rule("a thing given", "<give> ... <goods> | <goods> ... <give>", "gets one right")
_MEASURE = Rule(
    "how much",
    "<measure>|cash|payment|dividend|position(s)|bid | number of | its|offer|purchase price",
    "the share count",
)
_TERMS = Rule(
    "the terms or their day",
    """<measure>|foregoing|timing|ex-date|adjustment|delivered | number of|above|shown
     | effective date | exact|final number""",
    "the figures above",
)
_EVENT = Rule(
    "the event or its delivery",
    """merger|transaction|deal|closing|split|spin-off|distribution|dividend|adjustment|change
     | delivery|payment|payout|consideration|terms|ex-date|shares|cash | effective date""",
    "the spin-off",
)
_MEMO = Rule(
    "this memo's own words",
    "above|shown|listed|stated|item|table|formula|quantity|number|figure(s)",
    "the table above",
)
_A_FIGURE = Rule("a figure", "<money> | <number> <word>{0,3} <noun>", "70 BAY shares")
_ANYTHING = Rule("anything", "<word>", "it")

Effect = Literal[
    "adds", "counts", "takes", "swaps", "resizes", "opens", "moves", "corrects", "drops"
]


@dataclass(frozen=True)
class Claim:
    effect: Effect
    about: Rule
    act: Rule


CLAIMS = (
    Claim(
        "adds",
        _GIVING,
        Rule(
            "more is given",
            """also|additionally be|been? &<give> ~[ pay the costs|expenses ]
             | too | as well ~as | on top | in addition &,|to
             | additional|extra|further|another|second|supplemental|bonus|added|more|true-up
               &[ <word>|<number>{0,2} <goods> ]""",
            "Call assignees must hand over the warrants too.",
            "A second installment follows in December.",
        ),
    ),
    Claim(
        "adds",
        _GOODS,
        Rule(
            "it goes with the shares",
            """accompany|accompanies|accrue(s) ~to | <is_being> added|attached|stapled
             | travel(s)|come(s)|go(es) along? with | top(ped) up
             | <is_being> followed by another""",
            "The special dividend travels with the shares.",
            "Interest accrues on the amount until it is paid.",
        ),
    ),
    Claim(
        "adds",
        _GOODS,
        Rule(
            "an exercise brings more",
            """<party> !<stop>{0,6}? owe(s)|owed|receive(s)|get(s)|paid|pay|credited|debited|furnish
             | who|whoever|that|through exercise(s) | to|among exercising|option <holders>
             | [ each|every|one|the|a <word>? contract|option | exercise | <root> ] <soon>? now?
               cover(s)|represent(s)|yield(s)|pays|carry|carries|contain(s) | settle(s) for
             | each|every option|contract is for""",
            "Put exercisers will owe the accrued interest.",
            "One contract now covers 200 shares.",
        ),
    ),
    Claim(
        "counts",
        _A_FIGURE,
        Rule(
            "a contract has another figure",
            """remain(s)|left|due|owed per <word>|<root>? contract
             | [ unit of trading|trade | contract size ] is|becomes|will
             | exercise(s)|contract(s)|option(s) will ... settle(d) ... at|for""",
            "After tax, only 70 BAY shares remain per contract.",
            "Exercises will settle at a fixed price of $55.",
        ),
    ),
    Claim(
        "takes",
        _GOODS,
        Rule(
            "a part is kept back",
            """<is_being> deducted|withheld|retained|subtracted|netted|escrowed
             | <is_being> [ held|kept back | held|placed in escrow ]
             | <is_being> [ net|gross of | charged against ]
             | will|shall [ deduct|withhold | take out|off | hold back ]
             | will retain|keep &[ ... from|every|each ]
             | come(s) out|off of? the | stay(s)|remain(s) in|with the? escrow | fewer""",
            "A fee of 2% will be deducted from each payment.",
            "The sponsor's costs come out of the proceeds.",
        ),
    ),
    Claim(
        "swaps",
        _GOODS,
        Rule(
            "one thing for another",
            """<give> ... [ instead | rather than | in place of ] | instead ... <give>
             | <is_being> replaced|substituted|swapped|redeemed
             | <is_being> sold ~short
             | <is_being> [ settled|paid in cash | cashed out ] ~[ in lieu ]
             | in lieu of all | will fix a cash""",
            "The shares will be sold and the proceeds delivered instead.",
        ),
    ),
    Claim(
        "resizes",
        _MEASURE,
        Rule(
            "the amount moves",
            """<is_being> [ doubled|tripled|halved|cut|increased|raised|reduced|lowered|decreased
                      | revised|recalculated|prorated|scaled|trimmed ]
             | doubles|triples|halves|rises|falls|shrinks|grows|renegotiated|sweetened
             | will double|triple|halve|rise|fall|shrink|grow|differ | raised|lowered its|the
             | increased|reduced by <number> % | ratio is now""",
            "Strike prices will not change, but the share count will be halved.",
            "The parties have renegotiated the exchange ratio.",
        ),
    ),
    Claim(
        "resizes",
        _GOODS,
        Rule(
            "so many times as much",
            "twice|half|double|times as many|much | twice|double the",
            "Twice as many shares will be distributed.",
        ),
    ),
    Claim(
        "opens",
        _TERMS,
        Rule(
            "it is not settled",
            """is|are|remain(s) still|only? a|an?
               preliminary|provisional|tentative|estimate(s)|placeholder|indicative|uncertain
             | depend(s) on|upon | will|may vary | yet to be | will revisit|confirm|recalculate
             | has|have not yet? been set|fixed|determined|finalized|confirmed
             | foregoing is contingent|conditional|subject | apply|applies only? until
             | is|are subject to proration | will be superseded|corrected when|once""",
            "The figures above are estimates.",
            "The number of shares depends on the average price over ten days.",
        ),
    ),
    Claim(
        "moves",
        _EVENT,
        Rule(
            "it is put off or called off",
            """[ <soon> be|been|being | is|are ]
               [ postponed|deferred|rescheduled|abandoned | called|put off | pushed back ]
             | has|have been? rescinded|enjoined|blocked|slipped
             | not be available|delivered|paid|issued|distributed until
             | paid|made|delivered|distributed|come(s)|effect <word>|<small>{0,2}
               [ later ~than|that|today|on
               | later|earlier than shown|stated | next week|month|quarter|year ]""",
            "The closing has slipped to the third quarter.",
            "Part of the consideration will be paid next year.",
        ),
    ),
    Claim(
        "corrects",
        _MEMO,
        Rule(
            "the memo is wrong",
            """disregard|ignore|omit(s)|overstate(s)|understate(s) | leaves out | should read
             | no longer applies|apply | is|are wrong|incorrect|erroneous | correct <word> is""",
            "The table above omits a cash amount.",
        ),
    ),
    Claim(
        "drops",
        _ANYTHING,
        Rule(
            "a listed security goes",
            """<is_being> removed|excluded|dropped|worthless|eliminated|forfeited
             | drop(s)|fall(s) away|out | nothing will be delivered | will not be delivered
             | only <symbol> <noun>? will be delivered""",
            "The BAY component will be removed on July 2, 2020.",
        ),
    ),
)
# With no verb, it can only go on with the list of what is delivered.
AFTERTHOUGHT = Rule(
    "an afterthought",
    """[ '*'? note : ]? [ plus|less|minus|add|subtract|deduct | together with ]
       a|an|one|any|the|<number>|<money> !will|is|are|has|have|was|were{1,20}+ END""",
    "Plus one CVR per share.",
)
