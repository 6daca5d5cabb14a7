"""What OCC says in memo after memo, and what in a memo is no sentence at all."""

from underlier.parser.grammar.rules import Rule, piece

piece("the_rest", "!<stop>{0,70}+ <stop>?")
piece("nscc", "national security|securities clearing corporation | nscc")

# A heading is known by its line of its own, or by the word that follows it.
HEADING = Rule(
    "heading",
    """pricing|background|disclaimer|description|settlement | delayed settlement
     | acceleration of expiration(s)|maturity|maturities [ dates ]? | special risks
     | option(s)|futures? contract adjustment [ -? option(s)|futures ~symbol(s) ]?
     | adjustment determination""",
    "Delayed Settlement",
    "Contract Adjustment - Futures",
)
AFTER_HEADING = Rule(
    "what may follow a heading",
    """:|the|this|until|occ|pursuant|all|adjustment|note|effective|background|pricing|disclaimer
     | on <date> | END""",
    "Until the cash in lieu amount is determined",
)
# Rows and tables that end with no full stop.
ROWS = (
    Rule(
        "CUSIPs",
        """new? cusip(s) number(s)? [ ( new ) ]? : [ tbd ~: | n/a | <whole> ]?
         | [ ( new ) ]? [ <symbol> [ ( new ) ]? : ]? [ ( new ) ]? <cusip>
         | ~note <symbol> [ ( new ) ]? : tbd|<whole> ~%""",
        "CUSIP: TBD",
        "BAY (New): 43300A203",
    ),
    Rule(
        "allocation",
        """settlement allocation [ : tbd? | ~is|of ]
         | [ ~note <symbol> [ ( new ) ]? : ]{0,6} <number> % ~of""",
        "Settlement Allocation:",
        "BAY: 40%",
    ),
    Rule(
        "strike table",
        "old new? strike(s) [ old|new|strike(s)|<number>|<money> ]{1,4000}",
        "Old Strike New Strike 155.00 31.00",
    ),
    Rule(
        "notice",
        "[ '*' '*' '*' ] !'*'|will|also{1,25} '*' '*' '*' | # <whole>",
        "*** Update - Revised CUSIP ***",
    ),
)

BOILERPLATE = (
    Rule(
        "disclaimer",
        """[ this information memo provides | occ accepts no responsibility
         | investors should independently ascertain | the determination to adjust
         | the adjustment panel is comprised | each adjustment decision is made
         | adjustment decisions are based on | adjustment determinations are made ] <the_rest>""",
        "OCC accepts no responsibility for the accuracy of this summary.",
    ),
    Rule(
        "contacts",
        """advise all branch offices | questions regarding this memo
         | contact|call|email the? member|investor|options services|industry|education""",
        "For questions regarding this memo, write to us.",
    ),
    Rule(
        "allocation is for NSCC",
        "settlement allocation ... is being provided solely <the_rest>",
        "The settlement allocation is being provided solely for the interface with NSCC.",
    ),
    Rule(
        "pricing follows",
        """underlying price for ... determined|calculated as follows
         | for example , if ... closes at""",
        "The underlying price for BAY1 will be determined as follows:",
    ),
    Rule(
        "futures valuation",
        "[ valuation would apply only to | not be equivalent to the daily settlement ] <the_rest>",
        "The valuation would apply only to the BAY2D deliverable.",
    ),
    Rule(
        "terms follow",
        """options|futures|contract(s)|deliverable(s) are? will|must be further? adjusted
           [ as follows | ... described below ]
         | terms of the ... are as follows""",
        "Adjusted BAY1 options must be further adjusted to reflect this as described below.",
    ),
    Rule(
        "settles through NSCC or OCC",
        """settle(d) through the? <nscc> | be settled by occ | cash settlement system
         | payment of the difference between | continue to settle in""",
        "The BAY component of the BAY1 deliverable will settle through NSCC.",
    ),
    Rule(
        "delivery once the amount is known",
        "occ will require [ put exercisers | delivery of ] ... appropriate",
        "OCC will require Put exercisers and Call assignees to deliver the appropriate amount.",
    ),
    Rule(
        "cash in lieu stays fixed",
        "remain(s) fixed and does|do|will not vary",
        "Once determined, the cash in lieu remains fixed and does not vary.",
    ),
    Rule(
        "Rule 807",
        """occ rule <whole> [ ... acceleration of the expiration ]? | exercise by exception
         | exercise threshold(s) | remain exercisable | are american-style
         | expiration dates occurring before | expiration processing for""",
        "All BAY1 options will utilize a $.01 exercise threshold.",
    ),
    Rule(
        "strikes that are listed later",
        "these strikes reflect strikes | any strikes added after <the_rest>",
        "Any strikes added after today will be adjusted using the strike divisor stated above.",
    ),
    Rule(
        "other terms are unchanged",
        "all other option(s)|futures|contract? terms will [ not change | remain ]",
        "Strike prices and all other option terms will not change.",
    ),
    Rule(
        "members' input",
        "clearing member input ... must use <the_rest>",
        "Clearing Member input to OCC must use the new option symbol BAY1.",
    ),
    Rule(
        "by-laws",
        "interpretation(s) [ and policies ]? <decimal> | article <symbol> ,? section(s)",
        "This follows Article VI, Section 11A, of the By-Laws.",
    ),
    Rule(
        "risks of an election",
        """notice(s) of guaranteed delivery | must exercise in sufficient time | special risk(s)
         | must observe all terms | elections must be submitted | election deadline""",
        "Call holders who wish to elect must exercise in sufficient time.",
    ),
    Rule(
        "flex consolidation",
        "will consolidate [ certain ... flex | these ] series",
        "OCC will consolidate certain flex series as indicated below.",
    ),
)
