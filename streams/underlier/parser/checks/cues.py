"""Words that change what a sentence claims: a denial, a condition, another subject."""

from underlier.parser.grammar.rules import Rule

NONE = Rule("none of it", "no|none|neither|nothing ~later|longer", "no cash will be attached")
IF = Rule(
    "only if",
    """if|unless|should|may|would|could|might|when|once|after|until | upon ~exercise
     | in the|that|this event|case""",
    "if the merger closes",
)
OTHER_MEMO = Rule("in another memo", "memo(s) #? <whole> | separate(ly)", "see Memo #95000")
NOT_FOR_OPTIONS = Rule(
    "what options never get",
    "ordinary|regular|quarterly|monthly <word>{0,2} dividend(s)|distribution(s)"
    " | is|considered|deemed ordinary",
    "its regular quarterly dividend",
)
OF_OTHERS = Rule(
    "holders of something else",
    """warrant|preferred|note|cvr|dissenting <holders> | warrantholders|noteholders|employee(s)
     | <holders>|share(s) of <word>|.|,|<number>|%{0,7} preferred|warrants|notes|cvrs""",
    "holders of Series A Preferred Shares",
)
CHOICE = Rule(
    "holders differ in what they get",
    "elect(ed)|election(s)|electing|non-electing|bankruptcy|eligible",
    "non-electing holders",
)
AWAITS_AMOUNT = Rule(
    "settlement waits for more than cash in lieu",
    "delay(ed) ... until ~[ ... lieu|cash-in-lieu ]",
    "OCC will delay settlement until the final amount is confirmed",
)
IN_DOLLARS = Rule(
    "the memo converts it",
    "usd|u.s|us .? dollar(s)|equivalent | exchange rate | converted to|into usd|u.s|us | <foreign>",
    "the U.S. dollar equivalent",
)
SUPPOSING = Rule("supposing", "if|should | in the event", "If it is late")
OF_RECEIPTS = Rule(
    "a ratio of receipts", "<receipt> ratio | represent(s)|representing", "ADS ratio"
)
DATE = Rule("a date", "<date>", "March 9, 2020")
TAX = Rule("of taxes", "tax(es)|taxable|taxation", "income tax")
FEES = Rule("fees", "fee(s)|tax(es)|withholding(s)", "less fees")
IF_NO_LIEU = Rule(
    "if fractions are not paid for", "if ... lieu|in-lieu|fractional", "if cash is not paid in lieu"
)
RIGHTS = Rule("of rights", "rights|warrants|rt|subscribe|subscription", "the Rights")
BESIDE_THE_POINT = Rule(
    "denied, past, or of settling",
    """not|no|cannot|was|were|became|had|previously|formerly|=|settle(d)|expire(s)|expiration(s)
     | record|tax(es)|taxable|margin|limit(s)|index|indexes|indices | settlement ~[ will include ]
     | payable [ date | on <date> ] | equivalents | <foreign>|canadian|cad|euro(s)""",
    "The deliverable was 10 shares",
)
TO_COME = Rule("still to come", "will|shall|may|would|must|should ~note | to be", "will be added")
BY_SO_MUCH = Rule("by so much", "is|are <word> by <number>|<money>", "is increased by $4")
ONCE_KNOWN = Rule("once it is known", "once|when|upon", "once OCC has the price")
ADDS = Rule(
    "as well", "also|too|addition(al)|extra|excludes|included|only|<money> | part of", "also $2.00"
)
BELOW = Rule("as the table says", "follows|below|accordingly", "as described below")
NEXT_CLAUSE = Rule("another clause", ", and &[ a|an|the|any ] | ;", ", and a dividend")
OF_THE_COMPANY = Rule("the company's shares", "outstanding|authorized", "outstanding shares")
NUMBER = Rule("a number", "<number> ~%", "0.75")
AS_WELL = Rule(
    "beyond what is listed",
    "additional|extra|further|another|second|supplemental|bonus|more|true-up|top | as well"
    " | two|three|four|five|ten|twenty|fifty|alone",
    "a further payment",
)
THE_ABOVE = Rule("what the memo gave", "above|shown|foregoing|ratio|terms", "the figures above")
OF_THE_CONTRACT = Rule(
    "of the contract itself", "deliverable(s)|contract|above|shown", "each contract"
)
OF_PROCESSING = Rule(
    "of listing and clearing",
    "option(s)|index|listing|exchange|nyse|nasdaq|nscc|cns|dtc|eligibility|list",
    "removed from CNS",
)
