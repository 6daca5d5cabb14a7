"""The CPU of a day's closes, over that of replaying the same file. The target is 1.5 or less.

    python benchmarks/closes_speed.py [--quotes N] [--roots N]

Both sides read one CSV of a day, from 09:00 to 17:00, and write JSON Lines to the null device.
Start-up and the reading of memos, which would be the same for both, are left out. Each root has two
legs. Every close is checked against the trades as they were written.

market: one quote in ten is for a leg; the rest are spread over 5,000 other symbols.
dense: every quote is for a leg.
"""

import argparse
import os
import random
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path

from underlier.book.archive import Archive
from underlier.cli.shared.quote_flags import reduce_garbage_collection
from underlier.model.adjustment import Adjustment, Formula
from underlier.pricing.kernel import IN_USE
from underlier.pricing.rules import Rules
from underlier.replay.closes import closes_in_scope, legs_closes
from underlier.replay.engine import Replay, ReplayScope, leg_filter
from underlier.replay.output import write_prices_jsonl
from underlier.sources.quotes.history import History
from underlier.sources.quotes.options import QuoteOptions, QuotePath
from underlier.sources.quotes.reader import QuoteReader
from underlier.sources.quotes.skips import Skips

START = 1_594_645_200_000  # 2020-07-13 09:00 in New York
HOUR = 3_600_000
OPEN, CUTOFF = START + HOUR // 2, START + 7 * HOUR + 90_000
OTHERS = [f"S{number:04}" for number in range(5000)]
# Each case's load, and whether its trades have ids.
CASES = [("market", False), ("market", True), ("dense", False), ("dense", True)]


def make_book(roots: int) -> Archive:
    return Archive(
        Adjustment(
            memo_id=str(number),
            root=f"R{number}X1",
            product="option",
            status="final",
            effective_date=date(2020, 7, 1),
            formula=Formula(legs={f"A{number}": 1, f"B{number}": "0.5"}, cash=2, source="printed"),
        )
        for number in range(roots)
    )


def write_quotes(path: Path, roots: int, count: int, load: str, ids: bool) -> dict[str, str]:
    """Write the day's file, and return each symbol's closing trade."""
    legs = [f"{letter}{number}" for number in range(roots) for letter in "AB"]
    prices = [f"{cents / 100:.2f}" for cents in range(2000, 12_000)]
    chance, closes = random.Random(1), {}
    with path.open("w") as file:
        file.write("symbol,ts,last,bid,ask" + ",id" * ids + "\n")
        for number in range(count):
            symbols = legs if load == "dense" or number % 10 == 0 else OTHERS
            symbol = symbols[int(chance.random() * len(symbols))]
            at = 1 + int(chance.random() * (len(prices) - 2))
            ts, trade_id = START + number * 8 * HOUR // count, f",{number}" * ids
            file.write(f"{symbol},{ts},{prices[at]},{prices[at - 1]},{prices[at + 1]}{trade_id}\n")
            if OPEN <= ts <= CUTOFF:
                closes[symbol] = prices[at]
    return closes


def replay(book: Archive, path: Path) -> None:
    with History(wanted=leg_filter(book)) as history, Path(os.devnull).open("wb") as null:
        history.read(QuoteReader(QuoteOptions(), Skips(), {}), [QuotePath(path)])
        write_prices_jsonl(Replay(book, history, Rules(), ReplayScope()), null)


def closes(book: Archive, path: Path, trades: dict[str, str]) -> None:
    scope, count = ReplayScope(), 0
    stocks = legs_closes(book, [QuotePath(path)], QuoteOptions(), scope, Skips())
    with Path(os.devnull).open("wb") as null:
        for count, close in enumerate(closes_in_scope(book, stocks, scope, sys.exit), 1):
            null.write(close.encode())
            first, second = (trades.get(letter + close.root[1:-2]) for letter in "AB")
            if close.price != (first and second and Decimal(first) + Decimal(second) / 2 + 2):
                sys.exit(f"close {count} is wrong: {close}")
    if count != len(book.roots()):
        sys.exit(f"only {count} roots have a close")


def cpu_seconds(work: Callable[..., None], *arguments: object) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quotes", type=int, default=10_000_000)
    parser.add_argument("--roots", type=int, default=2000)
    arguments = parser.parse_args()
    book = make_book(arguments.roots)
    reduce_garbage_collection()
    print(f"{arguments.roots:,} roots, {arguments.quotes:,} quotes, replayed on the {IN_USE}\n")
    print("| Load | Replay, CPU seconds | Closes | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "quotes.csv")
        for load, ids in CASES:
            trades = write_quotes(path, arguments.roots, arguments.quotes, load, ids)
            # The closes go first, so they bear whatever is done only once.
            ours = cpu_seconds(closes, book, path, trades)
            theirs = cpu_seconds(replay, book, path)
            ratio = f"{ours / theirs:.2f}{' (over target)' * (ours > 1.5 * theirs)}"
            name = load + ", with trade ids" * ids
            print(f"| {name} | {theirs:.1f} | {ours:.1f} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
