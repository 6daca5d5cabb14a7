"""Speed and peak memory of `underlier replay` on files of tick data.

    python benchmarks/replay_speed.py [--quotes N] [--large N]

Each case is the whole command, start-up included, on the sample memos, writing to the null device.
Speed is quotes a second of processor time, user and system, so it is that of one core. Every quote
has a timestamp of its own, so none shares a price with another.

market: one quote in ten is for a leg; the rest are spread over 5,000 other symbols.
dense: every quote is for a leg. Most legs feed two roots, the option and the future.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from underlier.samples import memo_paths

LEGS = ["HLT", "HGV", "PK", "WYND", "WH", "VAC", "WCC", "WCC PR A"]
OTHERS = [f"S{number:04}" for number in range(5000)]
START = 1_594_647_000_000  # 2020-07-13 09:30 in New York, after the last sample's date
ROWS = {
    "csv": "{0},{1},{2},{3},{4}\n",
    "jsonl": '{{"symbol":"{0}","ts":{1},"last":"{2}","bid":"{3}","ask":"{4}"}}\n',
    "polygon": '[{{"ev":"Q","sym":"{0}","bp":{3},"ap":{4},"t":{1}}}]\n',
    "databento": "{1}000000,{1}000000,1,7,T,{2}0000000,{3}0000000,{4}0000000,{0}\n",
}
HEADERS = {
    "csv": "symbol,ts,last,bid,ask\n",
    "databento": "ts_recv,ts_event,rtype,instrument_id,action,price,bid_px_00,ask_px_00,symbol\n",
}
TARGET = 150_000


def write_quotes(path: Path, kind: str, load: str, count: int, shuffled: bool) -> None:
    if kind == "parquet":
        import pyarrow.csv
        import pyarrow.parquet

        write_quotes(path, "csv", load, count, shuffled)
        pyarrow.parquet.write_table(pyarrow.csv.read_csv(path), path)
        return
    chance, row = random.Random(1), ROWS[kind].format
    prices = [f"{cents / 100:.2f}" for cents in range(2000, 12_000)]
    with path.open("w") as file:
        file.write(HEADERS.get(kind, ""))
        for number in range(count):
            symbols = LEGS if load == "dense" or number % 10 == 0 else OTHERS
            symbol = symbols[int(chance.random() * len(symbols))]
            at = 1 + int(chance.random() * (len(prices) - 2))
            ts = START + (number * 1_000_003 % count if shuffled else number)
            file.write(row(symbol, ts, prices[at], prices[at - 1], prices[at + 1]))


def measure(kind: str, load: str, count: int, output: str, shuffled: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ticks")
        # In a child, because a process's peak memory is counted from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_quotes, path, kind, load, count, shuffled).result()
        command = [sys.executable, "-m", "underlier", "replay", "--quotes", str(path)]
        command += ["--memos", str(memo_paths()[0].parent), "--format", output]
        child = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )
        assert child.stderr
        said = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
    prices = re.search(r"Prices: ([\d,]+)", said)
    if status or not prices or f"Quotes: {count:,} " not in said or "Skipped" in said:
        sys.exit(f"the replay did not use every quote:\n{said}")
    rate = count / (usage.ru_utime + usage.ru_stime)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"| {load} | {kind}{', shuffled' * shuffled} | {output} | {count:,} | {prices[1]} "
        f"| {round(rate, -3):,.0f}{' (under target)' * (rate < TARGET)} | {megabytes:.0f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quotes", type=int, default=1_000_000, help="quotes in each case")
    parser.add_argument("--large", type=int, default=10_000_000, help="for memory; 0 leaves it out")
    arguments = parser.parse_args()
    print("| Load | Input | Output | Quotes | Prices | Quotes a second | Peak MB |")
    print("|---|---|---|--:|--:|--:|--:|")
    for kind in ("csv", "parquet", "jsonl", "polygon", "databento"):
        measure(kind, "market", arguments.quotes, "jsonl")
    for output in ("csv", "parquet"):
        measure("csv", "market", arguments.quotes, output)
    measure("csv", "dense", arguments.quotes, "jsonl")
    measure("csv", "market", arguments.quotes, "jsonl", shuffled=True)
    if arguments.large:
        measure("csv", "market", arguments.large, "jsonl")
        measure("csv", "market", arguments.large, "jsonl", shuffled=True)


if __name__ == "__main__":
    main()
