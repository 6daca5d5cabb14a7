"""Memos, subjects and reports about invented companies, and what the book makes of them."""

import json
from datetime import date

from tests.builders import at
from underlier.book.archive import Archive
from underlier.parser import parse_memo

_DISCLAIMER = (
    "Disclaimer\nThis Information Memo provides an unofficial summary of the terms of corporate "
    "events affecting listed options or futures prepared for the convenience of "
    "market participants."
)


def words(day):
    day = date.fromisoformat(day)
    return f"{day:%B} {day.day}, {day.year}"


def notice(number, dated, subject, root, prose, *, new=None, mark=None, day=None):
    lines = [f"#{number}", f"Date: {words(dated)}", f"Subject: {subject}"]
    lines += [f"{'Adjusted ' * root[-1].isdigit()}Option Symbol: {root}"] if root else []
    lines += [f"New Symbol: {new}"] if new else []
    lines += [f"Date: {date.fromisoformat(day):%m/%d/%Y}"] if day else []
    lines += [f"* * * {mark} * * *"] if mark else []
    return "\n".join([*lines, prose, _DISCLAIMER])


def memo(number, dated, subject, root, day, items, *, new=None, mark=None, prose="", after=""):
    listed = "\n".join(f"{n}) {item}" for n, item in enumerate(items, 1))
    table = (
        f"{prose}\nContract Adjustment\nEffective Date: {words(day)}\n"
        f"Option Symbol: {root} {f'changes to {new}' if new else f'remains {root}'}\n"
        "Contract Multiplier: 1\nStrike Divisor: 1\nMultiplier: 100\n"
        f"New Deliverable\nPer Contract: {listed if len(items) > 1 else items[0]}\n{after}"
    )
    return notice(number, dated, subject, root, table, new=new, mark=mark, day=day)


def shares(count, symbol):
    return f"{count} {symbol.title()}way Corporation ({symbol}) Common Shares"


def index(*rows):
    def cell(day):
        return f"{date.fromisoformat(day):%b-%d-%Y}" if day else ""

    lines = [f'{n},{cell(posted)},{cell(day)},"{title}"' for n, posted, day, title in rows]
    return "\n".join(["number,post date,ex/eff date, title", *lines])


def report(day, roots, *, total=True, lacking=()):
    """`roots` has each root's components: a count of shares, or under USD its dollars.

    Dollars of None are pending.
    """
    stamp = day.replace("-", "")
    lines = []
    for root, parts in roots.items():
        for number, (symbol, amount) in enumerate(parts.items(), 1):
            how = f"{amount} CNS 100 0.000000"
            if symbol == "USD":
                how = f"100 MON 0 {(amount or 0) / 100:.6f}"
            settles = "00000000" if amount is None else stamp
            count = len(parts) + (root in lacking)
            lines.append(
                f"0706 {root} OSTK USD EU {count:02} {number:02} {symbol} {how} {stamp} {settles}"
            )
    heading = "1THE OPTIONS CLEARING CORPORATION\n NON-STANDARD SETTLEMENTS MRD REPORT"
    return "\r\n".join([heading, *lines, *[f"-  REPORT DETAIL TOTAL {len(lines)}"] * total])


def contract(root, parts, multiplier=100):
    """One of Alpaca's contracts. `parts` is as for a report, in Alpaca's spelling."""
    deliverables = [
        {
            "type": "cash" if symbol == "USD" else "equity",
            "symbol": symbol,
            "amount": None if amount is None else str(amount),
            "allocation_percentage": "100",
            "settlement_type": "T+1",
            "settlement_method": "CAFX" if symbol == "USD" else "CCC",
            "delayed_settlement": amount is None,
        }
        for symbol, amount in parts.items()
    ]
    return {
        "symbol": f"{root}991218C00003000",
        "root_symbol": root,
        "underlying_symbol": root.rstrip("0123456789"),
        "multiplier": str(multiplier),
        "size": "5",
        "tradable": False,
        "status": "active",
        "deliverables": deliverables,
    }


def answer(day, *contracts, hour=14):
    """Alpaca's answer, as it was saved on a day, or with None for one that has no date."""
    dated = {"asked_at": f"{day}T{hour}:00:00Z"} if day else {}
    return json.dumps({**dated, "option_contracts": contracts, "next_page_token": None})


def book_of(*papers):
    return Archive(parse_memo(paper) if isinstance(paper, str) else paper for paper in papers)


def formula(terms):
    if terms is None or terms.status == "retired" or terms.withheld:
        return None
    legs = {leg.symbol: float(leg.weight) for leg in terms.legs}
    return legs | ({"cash": float(terms.cash)} if terms.cash else {})


def on(book, root, day):
    """The firm formula, if there is a price, and then the code of each doubt."""
    firm = book.current_terms(root, at(day, 12)).firm
    return formula(firm), *(doubt.code for doubt in (firm.doubts if firm else ()))


def implied(book, root, day):
    return formula(book.current_terms(root, at(day, 12)).anticipated)


SPIN_OFF = memo(
    81000, "2021-02-22", "Oakway Corporation - Distribution", "OAK", "2021-03-01",
    [shares(100, "OAK"), shares(25, "ELM")], new="OAK1",
)  # fmt: skip
AS_SPUN_OFF = {"OAK": 1, "ELM": 0.25}
