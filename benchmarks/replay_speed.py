"""Speed and peak memory of `underlier replay` on files of tick data.

    python benchmarks/replay_speed.py [--quotes N] [--large N] [--targets]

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
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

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
NAMES = {
    "csv": "CSV",
    "jsonl": "JSON Lines",
    "parquet": "Parquet",
    "polygon": "Massive's messages",
    "databento": "Databento's CSV",
}


class Case(NamedTuple):
    load: str
    kind: str
    output: str = "jsonl"
    shuffled: bool = False

    @property
    def title(self) -> str:
        order = ", shuffled," * self.shuffled
        return f"{self.load}: {NAMES[self.kind]}{order} to {NAMES[self.output]}"


class Incomplete(Exception):
    """The replay failed, or did not use every quote."""


# Quotes a CPU second.
TARGETS = {
    Case("market", "csv"): 1_000_000,
    Case("dense", "csv"): 300_000,
    Case("market", "polygon"): 300_000,
}
OTHER_CASES = [
    *(Case("market", kind) for kind in ("parquet", "jsonl", "databento")),
    *(Case("market", "csv", output) for output in ("csv", "parquet")),
]
# Also run ten times as long, where start-up hardly counts and memory must not grow.
LARGE_CASES = [Case("market", "csv"), Case("market", "csv", shuffled=True)]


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


def measure(
    case: Case, count: int, runs: int = 1, env: Mapping[str, str] | None = None
) -> dict[str, Any]:
    # A process's peak memory is counted from its parent's, so small ones write and launch.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "ticks")
        pool.submit(write_quotes, path, case.kind, case.load, count, case.shuffled).result()
        return pool.submit(_replay, path, case.output, count, runs, env).result()


def _replay(
    path: Path, output: str, count: int, runs: int, env: Mapping[str, str] | None
) -> dict[str, Any]:
    command = [sys.executable, "-m", "underlier", "replay", "--quotes", str(path)]
    command += ["--memos", str(memo_paths()[0].parent), "--format", output]
    rates = []
    for _ in range(runs):
        child = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=env
        )
        assert child.stderr
        said = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
        prices = re.search(r"Prices: ([\d,]+)", said)
        if status or not prices or f"Quotes: {count:,} " not in said or "Skipped" in said:
            raise Incomplete(f"the replay did not use every quote:\n{said}")
        rates.append(count / (usage.ru_utime + usage.ru_stime))
    return {
        "quotes": count,
        "prices": int(prices[1].replace(",", "")),
        "rate": rates,
        "peak_mb": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quotes", type=int, default=1_000_000, help="quotes in each case")
    parser.add_argument("--large", type=int, default=10_000_000, help="for memory; 0 leaves it out")
    parser.add_argument("--targets", action="store_true", help="only the cases that have a target")
    arguments = parser.parse_args()
    cases = [(case, arguments.quotes) for case in TARGETS]
    if not arguments.targets:
        cases += [(case, arguments.quotes) for case in OTHER_CASES]
        if arguments.large:
            cases += [(case, arguments.large) for case in LARGE_CASES]
    print("| Case | Quotes | Prices | Quotes a CPU second | Peak MB |\n|---|--:|--:|--:|--:|")
    for case, count in cases:
        try:
            found = measure(case, count)
        except Incomplete as error:
            sys.exit(str(error))
        [rate] = found["rate"]
        print(
            f"| {case.title} | {count:,} | {found['prices']:,} | {round(rate, -3):,.0f}"
            f"{' (under target)' * (rate < TARGETS.get(case, 0))} | {found['peak_mb']:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
