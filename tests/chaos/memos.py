"""Memos of our own, in OCC's layout."""

from datetime import timedelta
from decimal import Decimal


def further_adjustment(number, root, shares, cash, day, formula_slip=0):
    items = [f"{n} Sample Company ({symbol}) Common Shares" for symbol, n in shares.items()]
    weights = [f"{Decimal(n + formula_slip) / 100} ({symbol})" for symbol, n in shares.items()]
    listed = "\n".join(f"{n}) {item}" for n, item in enumerate([*items, f"${cash}.00 Cash"], 1))
    return f"""#{number}
DATE: {day - timedelta(1):%B %d, %Y}
SUBJECT: ADJUSTED SAMPLE COMPANY - FURTHER ADJUSTMENT
ADJUSTED OPTION SYMBOL: {root}
DATE: {day:%m/%d/%Y}
CONTRACT ADJUSTMENT
EFFECTIVE DATE: {day:%B %d, %Y}
OPTION SYMBOL: {root} remains {root}
STRIKE DIVISOR: 1
CONTRACT MULTIPLIER: 1
NEW MULTIPLIER: 100
NEW DELIVERABLE PER CONTRACT:
{listed}
PRICING
The underlying price for {root} will be determined as follows:
{root} = {" + ".join(weights)} + {Decimal(cash) / 100}
DISCLAIMER
This is a test memo.
"""


def stock_split(number, symbol, day):
    return f"""#{number}
DATE: {day - timedelta(1):%B %d, %Y}
SUBJECT: SAMPLE COMPANY - 2 FOR 1 STOCK SPLIT
OPTION SYMBOL: {symbol}
EX-DATE: {day:%m/%d/%Y}
Sample Company ({symbol}) has announced a 2 for 1 stock split.
CONTRACT ADJUSTMENT
EFFECTIVE DATE: {day:%B %d, %Y}
OPTION SYMBOL: {symbol} remains {symbol}
STRIKE DIVISOR: 2
CONTRACT MULTIPLIER: 2
NEW MULTIPLIER: 100
NEW DELIVERABLE PER CONTRACT: 100 Sample Company ({symbol}) Common Shares
DISCLAIMER
This is a test memo.
"""
