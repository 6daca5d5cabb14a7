"""One part of a sound memo at a time, in the wordings that OCC has for it.

The frame has no formula unless a test gives one, so nothing else can catch a misreading.
"""

import pytest

from tests.parser.cases import line
from underlier.parser import parse_memo

FRAME = """#96001
Date: March 3, 2020
Subject: Ash Inc. - Contract Adjustment
{header}
Contract Adjustment
Date: {date}
Option Symbol: {symbols}
Strike Divisor: 1
Contracts Multiplier: 1
New Multiplier: {multiplier}
New Deliverable Per Contract: {items}
CUSIP: TBD
{rest}
Disclaimer
"""
STOCK = "75 Bay Corp. (BAY) Common Shares"
USUAL = {
    "header": "Option Symbol: ASHI\nNew Symbol: BAY1\nDate: 3/4/20",
    "date": "March 4, 2020",
    "symbols": "ASHI changes to BAY1",
    "multiplier": "100",
    "items": STOCK,
    "rest": "",
}
HELD = "held"
PLAIN = "final : 0.75 (BAY)"


def read(**parts):
    reading = parse_memo(FRAME.format(**USUAL | parts))
    if reading.outcome == "review":
        assert "internal-error" not in {problem.code for problem in reading.problems}
        return HELD
    (terms,) = reading.adjustments
    return line(terms, kinds=False).removeprefix("ASHI>BAY1 2020-03-04 ")


@pytest.mark.parametrize(
    "words",
    [
        "75 Bay Corp. (BAY) Class A Subordinate Voting Shares",
        "75 Bay Corp. (BAY) Common Shares.",
        "75 shares of Bay Corp. (BAY) Common Stock",
        "75 Common Shares of Bay Corp. (BAY)",
        "75 (New) Bay plc (BAY) American Depositary Shares (“ADSs”)",
        "75 Bay plc (BAY) Sponsored ADR",
        "75 Bay plc (BAY) ADSs, each representing 2 Ordinary Shares",
        "75 Bay N.V. (BAY) New York Registry Shares",
        "75 Bay Trust (BAY) Units of Beneficial Interest",
        "75 Bay LLC (BAY) Common Units representing limited liability company interests",
        "75 Bay Media Corporation Series C Bay Formula One (BAY) Common Shares",
        "75 Bay Inc. (BAY) Paired Shares",
        "75 1-800-BAY.COM, Inc. (BAY) Class A Common Shares",
        "75 3D Bay Systems (BAY) Common Shares",
        "75 22nd Bay Group, Inc. (BAY) Common Shares",
        "75 (New) 360 Bay Technology, Inc. (BAY) American Depositary Shares",
        "75 Bay Daily S&P Oil & Gas Exp. & Prod. Bull 2X Shares (BAY)",
        "75 Bay Series B S&P 500 VIX Short-Term Futures ETN (BAY)",
        "75 Bay FANG+ Index -3X Inverse Leveraged ETNs due January 8, 2038 (BAY)",
        "75 Bay 0-5 Year High Yield Index ETF (BAY) Shares",
        "75 Bay Holdings (Bermuda) Ltd. (BAY) Common Shares",
        "75 Bay (China) Education Group (BAY) American Depositary Shares",
        "75 Bay Chemical (BAY) Class A Common",
        "75 Bay! Brands, Inc. (BAY) Common Shares",
        "75 Bay Corp. (BAY) Common Shares (New)",
        "75 Bay Corp. (BAY) Common Shares, par value $0.01 per share",
        "75 Bay Corp. (BAY) 6.25% Series A Mandatory Convertible Preferred Shares",
        "75 Bay Corp. (BAY) Series A Fixed-to-Floating Rate Cumulative Redeemable Preferred Units",
        "75 Bay Fund (BAY) Common Shares (100 x 0.75)",
        "75 BAY Common Shares",
        "75 Bay Shares 2X Long Daily ETF (BAY)",
        "75 The New York Times Bay Company (BAY) Class A Common Shares",
        "75 Bay Exchange Traded Note (BAY)",
        "75 Bay Corp. (BAY) Common Shares (CUSIP 037833100)",
        "75 Bay Corp. (BAY) Common Shares\nNote: The CVRs are not part of the deliverable.",
        "75 Bay Corp. (BAY) Common Shares\nThe option deliverable will not include the CVR.",
    ],
)
def test_a_security(words):
    assert read(items=words) == PLAIN


FRACTION = "provisional : 0.755 (BAY)"
CASH = "final : 0.75 (BAY) + 12.5"
ROUGH = "provisional : 0.75 (BAY) + 12.5"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("Cash in lieu of 0.5 fractional shares", FRACTION),
        ("Cash-in-lieu of .5 fractional BAY share", FRACTION),
        ("Cash in lieu of 0.5 BAY shares", FRACTION),
        ("Cash in lieu of 0.5 fractional BAY", FRACTION),
        ("Cash in lieu of 0.5 fractional (New) BAY Class A Common Shares", FRACTION),
        ("Cash in lieu of 0.5 fractional share of Bay Corp.", FRACTION),
        ("Cash in lieu of 0.5 fractional Bay Corp. (BAY) Common Shares", FRACTION),
        ("Cash in lieu of 0.5 fractional BAY ADSs, less any applicable fees", FRACTION),
        ("Cash in lieu of 0.5 fractional BAY shares (if any)", FRACTION),
        ("Cash in lieu of 0.5 fractional BAY shares (amount to be determined)", FRACTION),
        ("Cash in lieu of 0.5 fractional BAY shares, if any, less fees", FRACTION),
        ("Cash in lieu of 1/2 fractional BAY share", FRACTION),
        ("Cash in lieu, if any, of 0.5 fractional BAY shares", FRACTION),
        ("Cash in lieu of fractional BAY shares", HELD),
        ("Cash in lieu of 0.5 fractional post-split BAY shares", FRACTION),
        ("Cash in lieu of 0.5 fractional pre-split BAY shares", HELD),
        ("Cash in lieu of 0.5 BAY shares, if cash is paid in lieu of fractional shares", FRACTION),
        ("Cash in lieu of 0.5 BAY shares, if the holder so elects", HELD),
        ("Cash in lieu of 0.5 fractional Series A shares", FRACTION),
        ("Cash in lieu of 0.5 fractional Cedar shares", HELD),
        ("$1,250.00 Cash", CASH),
        ("$1,250.00 Cash, less a $5.00 fee ($0.05 x 100)", "final : 0.75 (BAY) + 12.45"),
        ("$1,250.00 Cash plus the Ticking Fee, if any (x 100), as described in the Proxy", ROUGH),
        ("$1,250.00 Cash plus one Contingent Value Right, if any", HELD),
        ("$1,250.00 Cash (subject to the final exchange rate)", ROUGH),
        ("$1,250.00 Cash, if any", ROUGH),
        ("$1,250.00 Cash, if the dividend is paid", HELD),
        ("$1,250.00 Cash, if any (100 x $12.05)", HELD),
        ("$1,250.00 Cash (subject to delayed settlement until June 1, 2020)", CASH),
        ("$1,250.00 Cash (subject to delayed settlement until the amount is known)", ROUGH),
        ("$1,250.00 Cash ($12.50 x 100), subject to adjustment as described in the Proxy", ROUGH),
        ("$1,250.00 Cash (less a $5.00 fee and a share of the costs of the sale)", HELD),
        ("$1250 cash", CASH),
        ("$1,250.00 USD Cash (US$12.50 x 100)", CASH),
        ("$1,250.00 Cash (100 x $12.50 per share)", CASH),
        ("$1,250.00 ($12.50 x 100) Cash", CASH),
        ("$1,250.00 Cash (($12.00 + $0.50) x 100)", CASH),
        ("$1,250.00 Cash ($12.00 + $0.50 x 100)", CASH),
        ("$1,250.00 Cash ($1,200.00 merger cash + $50.00 cash in lieu)", CASH),
        ("$1,250.00 Cash ($12.50 Merger Consideration x 100)", CASH),
        ("$1,350.00 Cash ($12.50 Merger Consideration x 100)", HELD),
        ("$1,350.00 Cash (($12.00 + $0.50) x 100)", HELD),
        ("1,250.00 Cash ($12.50 x 100)", CASH),
        ("Approximately $1,250.00 Cash", ROUGH),
        ("$1,250.00 Cash (approximate)", ROUGH),
        ("$1,250.00 Cash (subject to adjustment)", ROUGH),
        ("$1,250.00 Cash ($12.50 x 100), less any applicable withholding taxes", ROUGH),
        ("$1,250.00 Cash ($12.50 x 100) (less fees, if any)", ROUGH),
        ("$1,250.00 Cash (less fees and withholding)", ROUGH),
        ("$1,250.00 Cash (before withholding tax)", ROUGH),
        ("$1,250.00 Cash, less 15% withholding tax", HELD),
        ("$1,250.00 Cash (less 15% withholding tax)", HELD),
        ("$1,250.00 Cash (less a $5.00 fee)", "final : 0.75 (BAY) + 12.45"),
        ("$1,250.00 Cash, net of a $5.00 fee", CASH),
        ("$1,250.00 Cash ($12.50 per share)", CASH),
        ("$1,250.00 Cash ($12.55 x 100 less $5.00 fee)", CASH),
        ("$1,250.00 Cash ($12.50 x 100, less fees)", ROUGH),
        ("$1,250.00 Cash, less $0.05 fee per ADS", HELD),
        ("$12.50 Cash per share", HELD),
        ("$12.50 Cash (per share)", HELD),
        ("$12.50 Cash (x 100)", HELD),
        ("$12.50 x 100", HELD),
        ("$1,250.00 Cash (CAD)", HELD),
        ("$1,250.00 Australian Dollars", HELD),
        ("$1,250.00 Principal Amount of Bay Corp. 8% Senior Notes", HELD),
        ("$1,250.00 face value of Bay Corp. Notes", HELD),
        ("$1,250.00 Cash plus accrued interest", HELD),
        ("$1,250.00 Cash held in escrow", HELD),
        ("100 x the value of one Contingent Value Right", HELD),
        ("The cash value of 100 non-transferable rights", HELD),
        ("One (1) Cedar Inc. (CEDR) Common Share", "final : 0.75 (BAY) + 0.01 (CEDR)"),
        ("10 Cedar Inc. (CEDR) Common Shares (or their cash value)", HELD),
        ("10 Cedar Inc. (CEDR) Common Shares for every 3 held", HELD),
        ("10 Cedar Inc. (CEDR) Common Shares, subject to proration", HELD),
        ("Up to 10 Cedar Inc. (CEDR) Common Shares", HELD),
        ("10 Cedar Inc. (TBD) Common Shares", HELD),
        ("10 Cedar Inc. (CVR) Contingent Value Rights", HELD),
        ("10 Cedar Inc. American Depositary Shares (ADS)", HELD),
        ("10 Warrants to purchase Cedar Inc. (CEDR) Common Shares", HELD),
        ("10 Rights to subscribe for Cedar Inc. (CEDR) Common Shares", HELD),
        ("10 Cedar Inc. (CEDR WS) Warrants", "final : 0.75 (BAY) + 0.1 (CEDR WS)"),
        ("10 Cedar Inc. (CEDR.U) Units", "final : 0.75 (BAY) + 0.1 (CEDR.U)"),
        ("10 Cedar Inc. (CEDR PRB) Preferred Shares", "final : 0.75 (BAY) + 0.1 (CEDR PRB)"),
        ("10 Cedar Inc. (CEDR) Warrants", HELD),
    ],
)
def test_a_second_item(words, expected):
    assert read(items=f"1) {STOCK}\n2) {words}") == expected


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (f"{STOCK} and $1,250.00 Cash", CASH),
        (f"{STOCK}, plus $1,250.00 Cash", CASH),
        (f"a) {STOCK}\nb) $1,250.00 Cash", CASH),
        (f"(i) {STOCK}; and (ii) $1,250.00 Cash", CASH),
        (f"• {STOCK}\n• $1,250.00 Cash", CASH),
        (f"1) {STOCK} #96001 2) $1,250.00 Cash", CASH),
        (f"{STOCK}\n$40.045", HELD),
        (f"1) {STOCK}", HELD),
        (f"1){STOCK}\n2)$1,250.00 Cash", CASH),
        (f"{STOCK}\nAlso one Contingent Value Right for each share", HELD),
        (f"{STOCK}\nPayments to foreign holders may be subject to a 30% tax.", PLAIN),
        (f"{STOCK}\nOne warrant for each share is included.", HELD),
        (f"{STOCK}\nFifty Cedar Inc. (CEDR) Common Shares", HELD),
        (f"{STOCK}\nNote: The deliverable will also include $12.50 Cash per share.", HELD),
        (f"1) {STOCK}\nNote: The shares are new.\n2) The right to any later payment", HELD),
    ],
)
def test_a_list(words, expected):
    assert read(items=words) == expected


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("Wednesday, March 4, 2020", PLAIN),
        ("March 4 2020", PLAIN),
        ("March 04, 2020.", PLAIN),
        ("03/04/2020", PLAIN),
        ("Effective before the open on March 4, 2020", PLAIN),
        ("Effective the opening of business on March 4, 2020", PLAIN),
        ("March 4, 2020, before the market opens", PLAIN),
        ("March 4, 2020 (at the opening of business)", PLAIN),
        ("March 4, 2020 (anticipated)", "anticipated : 0.75 (BAY)"),
        ("March 4, 2020, if the merger is consummated", "anticipated : 0.75 (BAY)"),
        ("March 4, 2020, subject to shareholder approval", "anticipated : 0.75 (BAY)"),
        ("March 4, 2020 (expected)", "anticipated : 0.75 (BAY)"),
        ("March 4, 2020 or the first business day after the merger", HELD),
        ("March 4, 2020 (after the close)", HELD),
    ],
)
def test_a_date(words, expected):
    assert read(date=words) == expected


@pytest.mark.parametrize(
    "words",
    [
        "ASHI will change to BAY1",
        "ASHI to BAY1",
        "ASHI changes to BAY1.",
        "ASHI is changed to BAY1",
        "ASHI changes to BAY1 (with the deliverable below)",
        "ASHI changes to adjusted symbol BAY1",
        "ASHI changes to “BAY1”",
        "ASHI\nNew Symbol: BAY1",
        "ASHI\nNew Option Symbol: BAY1",
        "BAY1",
    ],
)
def test_a_new_root(words):
    assert read(symbols=words) == PLAIN


@pytest.mark.parametrize(
    "words",
    [
        "100 (e.g., a premium of 1.50 yields $150; a strike of 22.50 yields $2,250.00)",
        "100 (e.g. for premium or strike dollar extensions, 1.00 will equal $100.00).",
        "100 (e.g., for premium extensions a premium of 1.00 equals $100",
        "100 (unchanged)",
        "100.00",
        "No Change",
        "Remains 100",
    ],
)
def test_a_multiplier(words):
    assert read(multiplier=words) == PLAIN


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("BAY1 = 0.75(BAY) + 12.50", CASH),
        ("BAY1 = (0.75 x BAY) + $12.50", CASH),
        ("BAY1 = 12.50 + .75 (BAY)", CASH),
        ("BAY1= 0.75 BAY + 12.50.", CASH),
        ("BAY1 = 0.75 * BAY + 12.50 Cash", CASH),
        ("BAY1 = 0.75 (BAY) + (12.50)", CASH),
        ("BAY1 = 0.75 (BAY) + 12.00 + 0.50", CASH),
        ("BAY1 = 0.75 ((New) BAY) + 12.50", CASH),
        ("BAY1 = 0.75 (BAY) + 12.50\n* Rounded to the penny", CASH),
        ("BAY1 = 0.75 (BAY) + 12.50\nIf BAY closes at 10.00: BAY1 = 7.50 + 12.50 = $20.00", CASH),
        ("BAY1 = 0.75 (BAY) + 12.50\nIf BAY = 10.00, then BAY1 = 0.75 (10.00) + 12.50 = 20", CASH),
        ("BAY1 = 0.75 (BAY) + 12.50\nFor reference, 1 ADS = 4 Ordinary Shares", CASH),
        ("BAY1 = 0.75 (BAY) + 12.50\n2BAY1 = 0.75 (BAY) + 12.50", CASH),
        ("BAY1 = 0.75 (BAY) + 1250.00", HELD),
        ("BAY1 = 0.75 (BAY) - 12.50", HELD),
        ("BAY1 = 0.75 (ASHI) + 12.50", HELD),
    ],
)
def test_a_formula(words, expected):
    items = f"1) {STOCK} 2) $1,250.00 Cash"
    assert (
        read(items=items, rest=f"Pricing\nThe price for BAY1 is:\n{words}\nSettlement") == expected
    )


@pytest.mark.parametrize(
    "words",
    [
        "Option Symbol: ASHI New Option Symbol: BAY1 Effective Date: 3/4/2020",
        "Option Symbol: ASHI\nAdjusted Option Symbol: BAY1\nDate: 3/4/20",
        "Option Symbol: ASHI\nNew Symbol: BAY1\nDate: March 4, 2020\n*** Effective Immediately ***",
        "Option Symbol: ASHI\nNew Symbol: BAY1\nDate 3/4/20",
        "Option Symbol: ASHI\nNew Symbol: BAY1\nDate: 3/4/20 (Election Deadline: 2/28/20)",
        "Option Symbol: ASHI\nNew Symbol: BAY1\n* * * Update * * *\nDate: 3/4/20",
        "Options Symbol: ASHI\nNew Symbol: BAY1",
        "Option Symbol: ASHI changes to BAY1\nDate: 3/4/20",
    ],
)
def test_a_header(words):
    assert read(header=words) == PLAIN


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("Each share was converted into 0.75 of a BAY share. Web 2.0 Inc. advised.", PLAIN),
        ("Each share is converted into the right to receive .75 BAY shares (par $0.10).", PLAIN),
        ("The merger was subject to 1) a vote and 2) $50 million of financing.", PLAIN),
        ("The determination of the contract adjustment: see memo #95000.", PLAIN),
        ("Each share will be converted into the right to receive 0.57 BAY shares.", HELD),
        ("Each share will be converted into 0.75 BAY shares and $2.00 Cash.", HELD),
        ("Holders will receive 0.57 BAY Common Shares for each ASHI share held.", HELD),
        ("The merger was postponed until March 4, 2020.", PLAIN),
        ("The merger was postponed until March 9, 2020.", HELD),
        ("If the merger is terminated, OCC will say so.", PLAIN),
        ("Each share will be converted into $30.00 worth of BAY shares.", PLAIN),
        ("The merger has been terminated, and the options will not be adjusted.", HELD),
    ],
)
def test_a_background(words, expected):
    assert read(rest=f"Background\n{words}") == expected


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("", HELD),
        ("Pricing BAY1 = 0.75 (BAY)", PLAIN),
        ("Pricing BAY1 = 3.60 (BAY)", "final : 3.6 (BAY)"),
        ("Pricing BAY1 = 0.57 (BAY)", HELD),
        ("Background Ash will change its name to 360 Bay Corp.", PLAIN),
        ("Background Each share will be converted into 0.75 BAY shares.", PLAIN),
        ("Pricing BAY1 = 0.75 (BAY) Background Each share is converted into 3.6 BAY shares.", HELD),
    ],
)
def test_two_figures_running(rest, expected):
    assert read(items="75 360 Bay Corp. (BAY) Common Shares", rest=rest) == expected


@pytest.mark.parametrize(("own", "other", "expected"), [(0.75, 0.8, PLAIN), (0.8, 0.75, HELD)])
def test_each_class_of_shares_has_its_own_ratio(own, other, expected):
    words = (
        f"Each Ash Class A (ASHA) share will be converted into {other} BAY shares, and each"
        f" Ash Class B (ASHI) share will be converted into {own} BAY shares."
    )
    assert read(rest=f"Background\n{words}") == expected


@pytest.mark.parametrize(
    "layout",
    [
        "{root}\n{item}",
        "{root} - {item}",
        "For {root}: {item}",
        "{root} Options: {item}",
        "{root} ({old}): {item}",
        "{root} (formerly {old})\n{item}",
        "Option Symbol {root}: {item}",
        "{root} Deliverable: {item}",
        "{old}: {item}",
        "{old}/{root}: {item}",
        "{root}: {item}\nCUSIP: 037833100",
    ],
)
def test_a_list_for_each_root(layout):
    lists = [
        layout.format(old=old, root=root, item=f"{shares} Bay Corp. (BAY) Common Shares")
        for old, root, shares in (("ASHI", "BAY", 100), ("ASHI1", "BAY1", 10))
    ]
    parts = {
        "header": "Option Symbols: ASHI/ASHI1\nNew Symbols: BAY/BAY1\nDate: 3/4/20",
        "symbols": "ASHI changes to BAY\nASHI1 changes to BAY1",
        "items": "\n".join(lists),
    }
    reading = parse_memo(FRAME.format(**USUAL | parts))
    read = {terms.root: str(terms.formula) for terms in reading.adjustments}
    assert read == {"BAY": "BAY", "BAY1": "0.1 (BAY)"}
