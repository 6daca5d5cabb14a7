"""How a sentence may bear on what is delivered, how much, or when.

Each rule finds a way of speaking, and its test asks whether the terms already allow for what is
said. Each example holds a memo of 75 BAY shares and $1,250.00 from March 4, 2020.
"""

from collections.abc import Callable

from underlier.parser.checks import allowances
from underlier.parser.checks.accounts import Accounts
from underlier.parser.grammar.rules import Match, Rule, piece
from underlier.parser.grammar.tokens import Phrase

Test = Callable[[Match, Phrase, Accounts], bool]

piece(
    "too",
    "also|additionally|further|now|instead|then|therefore|likewise|thereafter|each|since"
    "|nonetheless|nevertheless|still|later|ultimately",
)
piece("will", "will|shall|may|would|must|should|is|are|has|have <too>{0,2} [ expected? to ]?")
piece("will_be", "<will> be|been|being? <too>?")
piece("contract", "option(s)|contract(s)|futures|<root>|exerciser(s)|assignee(s)|exercise(s)")
piece("of_it", "[ of|for|per|on|under <word>|<root>|/{1,6}? | ( <roots> ) ]?")
piece("the_deliverable", "<word>|<root>|/{0,7}? deliverable(s)")
piece(
    "changed",
    "increased|reduced|decreased|raised|lowered|changed|amended|revised|replaced|corrected|updated"
    "|supplemented|doubled|halved|recalculated|modified|prorated|converted|substituted",
)
piece(
    "amount",
    """ratio|consideration|deliverable | cash|dividend|distribution|final amount|component|portion
     | number of <word>{0,3}? shares""",
)

piece("moved", "moved|postponed|delayed|deferred|rescheduled|changed|revised|corrected|advanced")
piece("start", "[ contract? adjustment | new|adjusted|these terms | new|adjusted deliverable ]")

BEARINGS: dict[Rule, Test] = {
    Rule(
        "something joins the deliverable",
        """[ <will_be> included|added|attached|incorporated|reflected|credited|passed
           | will|shall <too>? include|add|attach|incorporate|pass !<stop>{1,16}? ]
           through? [ in|into|to|with | as part of ]
           [ <the_deliverable> | the? <word>{0,2} <contract> ]
         | [ <will> be|become|form | is|are|form(s)|becomes ] <too>? a? part|component of
           <the_deliverable>
         | <will> join|increase|reduce|change|replace <the_deliverable>
         | <will_be> deliverable | deliverable ... will be added""",
        "A closing dividend of $2.00 per share will be included in the BAY1 deliverable.",
        "Any payments on the CVRs will be part of the deliverable.",
        "OCC will add the warrants to the deliverable.",
        "Later recoveries will be passed through to option holders.",
    ): allowances.alters,
    Rule(
        "the deliverable changes",
        """deliverable(s) <of_it>
           [ <will> include|consist|contain|comprise|carry|become|increase|decrease|change|rise|fall
           | <too>? includes|consists|contains|comprises|becomes|increases
           | <will_be> [ <changed> | further? adjusted | <approx>? <number>|<money> | net of ]
           | <will> call for | should read ]""",
        "The deliverable will also include 10 Cedar Inc. (CEDR) Common Shares.",
        "The deliverable for BAY1 options will be increased by an amount to be announced.",
        "The cash deliverable will be reduced by a 15% withholding tax.",
    ): allowances.alters,
    Rule(
        "a contract delivers more",
        """<contract> <holders>? <of_it> ,?
           [ <will> [ be required|entitled to | entitle the? <word>{1,2} to ]?
             [ deliver|receive|pay|include | call for ] | <too> delivers|receives
           | <will_be> further? adjusted to <too>? [ include|deliver|add | call for ] ]
         | which will <too>? be delivered|added|included ~to|in
         | will <too>? adjust <word>|<root>{1,4} to include|deliver|add
         | upon|on exercise , ... <will> receive|deliver
         | option(s) <holders> ... <will_be> entitled to
         | <holders> of <word>|<root>{0,2} options <will_be> entitled to
         | <will_be> delivered|paid
           [ upon|on exercise | per <word>|<root>? contract
           | with|to the? <word>{0,2} <contract> ]""",
        "Each contract will also deliver $50.00 Cash.",
        "BAY1 options will be adjusted to call for the delivery of the CVRs.",
    ): allowances.delivers_more,
    Rule(
        "something leaves the deliverable",
        """<will_be> deducted|withheld|subtracted|taken from
           [ <the_deliverable> | the cash component|portion ]""",
        "A fee of $0.05 per share will be deducted from the deliverable.",
    ): allowances.alters,
    Rule(
        "an item is denied",
        """deliverable(s) <of_it> will|does|shall [ not | no longer ] [ be adjusted to ]?
           [ include | call for the? [ delivery of ]? ] the? what=[ <money> | <word>{1,3} ]
         | subject=[ <money> <word>{0,2} | <word>{1,3} ] will|is|are
           [ [ not | no longer ] be? [ included | a? part ] | be? removed|excluded ] in|of|from
           <the_deliverable>""",
        "The deliverable will not include the $1,250.00 Cash.",
        "The BAY shares will be removed from the deliverable.",
    ): allowances.takes_out,
    Rule(
        "the options are adjusted for more",
        "<contract> <will_be> further? adjusted again? [ for | to reflect ]",
        "The options will also be adjusted to reflect a special dividend of $2.00.",
    ): allowances.adjusts_for,
    Rule(
        "holders get more",
        """[ in addition | additionally ] ... [ receive(s) | entitled to ]
         | also|additionally
           [ receive(s)|get(s) | be? entitled to | be paid|issued &a|an|one|<money> ]
         | receive(s) an? &additional|extra
         | <holders> ... will receive &[ a|an|one|<number> <word>{0,3} warrant(s)|closing|special ]
         | what=[ closing dividend ... &[ will be paid ]
                | !<stop>{1,30}? &[ will|is|are also be? paid|distributed|issued|payable ] ]""",
        "Holders will also receive one warrant for every ten shares.",
        "In addition, each share is entitled to $0.40 in cash.",
        "A special dividend of $2.00 per share will also be paid at closing.",
    ): allowances.holders_get,
    Rule(
        "the amount is open",
        """[ <amount> | the|these terms ] <of_it>
           [ shown|stated|listed above|below? | above|below ]?
           [ is|are|remains still? [ subject to <word>{0,3}? change|adjustment|proration|revision
                                   | preliminary|provisional | only? an estimate
                                   | not yet? final|known | yet? to be determined ]
           | may|could|might still?
             [ be <changed>|adjusted|higher|lower | change|differ|increase|decrease ]
           | has not yet? been determined|finalized|fixed|set | will be adjusted for|if ]
         | final <word>{0,2}? <amount> will be determined|announced""",
        "The exchange ratio is subject to adjustment.",
        "The final cash amount has not yet been determined.",
    ): allowances.is_open,
    Rule(
        "the amount is another",
        """<amount> <of_it> [ <will_be> | was ] <changed>|adjusted up|down|upward|downward?
           [ from <number>|<money> <word>{0,4}? ]? to &<number>|<money>
         | <amount> <of_it> will <too>? be <changed> by &<number>|<money>
         | item|deliverable <small>? should read &<number>|<money>
         | correct(ed)|revised|actual <word>{0,2}? <amount> [ is | will be ] &<decimal>|<money>""",
        "The exchange ratio has been revised to 0.80.",
        "The correct cash amount is $13.00 per share.",
    ): allowances.other_figure,
    Rule(
        "a fee comes off",
        "figure=<money> ... will be [ deducted|withheld|subtracted | held back | held in escrow ]",
        "A depositary fee of $0.05 per share will be deducted.",
    ): allowances.deducts,
    Rule(
        "another currency",
        """amount(s)|cash|consideration|deliverable|figures|component|portion <word>{0,3}?
           <will_be> stated|denominated|expressed|payable|paid|shown? in
           canadian|australian|euro(s)|pounds|sterling|cad|eur|gbp|yen|swiss""",
        "The cash amount is in Canadian dollars.",
    ): allowances.other_currency,
    Rule(
        "strikes change",
        """[ strike(s)|exercise price(s) | strikes ] <of_it> <will_be>
           [ reduced|increased|divided|multiplied|lowered|decreased | adjusted down|downward ]
           [ by figure=<number>|<money> ]?""",
        "Strike prices will be reduced by 0.50.",
    ): allowances.other_strikes,
    Rule(
        "a multiplier changes",
        """multiplier <of_it> [ <will_be> <changed>? | will? change(s)|become(s) ] to?
           figure=<number>
         | [ number of contracts | positions ] <of_it> <will_be> doubled|tripled|multiplied""",
        "The multiplier will be 150.",
        "The number of contracts will be doubled.",
    ): allowances.other_multiplier,
    Rule(
        "another root",
        """option(s) symbol <root>|<symbol>{0,1}? <will>
           [ be <changed> to | change to | be|become ] root=<root>""",
        "The new option symbol will be BAY2.",
    ): allowances.other_root,
    Rule(
        "a split follows at once",
        """immediately following|after ... will ... new=<number> -? for -? old=<number>
           <word>{0,2} split""",
        "Immediately after the merger, Bay Corp. will effect a 1-for-10 reverse split.",
    ): allowances.splits_too,
    Rule(
        "another day",
        """[ [ <start> | effective|ex-distribution date | ex-date ] <of_it> shown? above?
             moved=[ [ <will_be> | was ] <moved> [ from <date> ]? to|until | is now
                   | will now be | should be|read ]
           | the|this|these <start> <of_it> <will> not?
             [ take effect|place | be|become? effective | apply|occur|begin | be made ]
             <word>{0,8}?
           | the <start> applies <word>{0,8}? ] day=<date>""",
        "The effective date has been moved from March 4, 2020 to March 9, 2020.",
        "The adjustment will not take effect until March 9, 2020.",
    ): allowances.other_day,
    Rule(
        "the day is open",
        """<start> [ is|are|remains [ contingent|conditional|conditioned|provisional|tentative
                                    | subject to ... approval ]
                   | will [ not ... until|unless | ... only if|after|when|once ] ~<date>
                   | will ... later|earlier than | is no longer expected
                   | [ has been | is ] delayed|deferred|suspended ~[ until|to <date> ] ]
         | effective date [ is tentative | is subject to change | may change | may be <moved>
                          | has not yet? been determined|set ]""",
        "The adjustment will take effect only if the court approves.",
        "The effective date is subject to change.",
    ): allowances.waits,
    Rule(
        "the event is still to come",
        """the reverse? stock? event=merger|transaction|closing|arrangement|split <of_it>
           [ has not yet? [ been consummated|completed|approved | closed|occurred ]
           | [ remains | is still ] subject to | has been delayed until|to?
           | is now? expected|anticipated|scheduled ... &<date> ]""",
        "The merger has not yet been consummated.",
        "The closing is now expected on March 9, 2020.",
    ): allowances.event_waits,
}
# Beyond boilerplate, it is enough to speak of the contract or of delivery in any way.
LAST_RESORTS: dict[Rule, Test] = {
    Rule(
        "it ties the contract to something that the terms lack",
        """deliverable(s)|delivered|delivery|exercising | cash|share|stock component
         | on|upon|who exercise | per|each|every <word>|<root>? contract
         | <root> option(s)|contract(s)
         | option|call|put <holders> | settlement will include | <will_be> included|added|replaced
         | consideration <too>? [ includes | will <too>? include ] | <too> entitle(s)
         | paid with the cash
         | cash|share amount|portion|figure above? [ <will_be> <changed> | excludes ]""",
        "BAY1 options also reflect the $2.00 closing dividend.",
        "One CVR per share will accompany the shares delivered on exercise.",
        "The cash component will be increased by any dividends declared before closing.",
    ): allowances.ties,
    Rule(
        "it ties the contract to a later day",
        "[ deliverable | the|this contract? adjustment ] ... day=<date>",
        "Members should use the deliverable above from March 9, 2020.",
    ): allowances.later_day,
}
