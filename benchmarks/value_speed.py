"""Processor time and memory of `underlier value`, start-up included, as a file grows.

python benchmarks/value_speed.py [FORMAT] [ROWS...]
"""

import os
import random
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from string import ascii_uppercase

from underlier.samples import memo_paths

ADJUSTED = ["WYND1", "WYN", "ILG", "VAC1", "HLT1"]
LEGS = ["WYND", "WH", "VAC", "HLT", "PK", "HGV"]
TICKERS = ["T" + "".join(pair) for pair in product(ascii_uppercase, repeat=2)][:500]
FRIDAYS = [date(2018, 9, 7) + timedelta(weeks=week) for week in range(100)]


def write_positions(path: Path, rows: int) -> None:
    """Nearly every contract is different. Five in seven are adjusted, and half are not in OSI."""
    chance = random.Random(0)
    with path.open("w") as file:
        file.write("Account,Symbol,Description,Quantity,Last Price,Type\n")
        for row in range(rows):
            root = chance.choice([*ADJUSTED, *chance.sample(TICKERS, 2)])
            day, right, strike = chance.choice(FRIDAYS), chance.choice("CP"), chance.randint(2, 800)
            osi = f"{root:6}{day:%y%m%d}{right}{strike * 500:08d}"
            symbol = osi if row % 2 else f"{root} {day:%m/%d/%Y} {strike / 2:.2f} {right}"
            quantity, last = chance.randint(-500, 500), chance.random()
            file.write(f"A{row % 50},{symbol},{root} option,{quantity},{last:.2f},Margin\n")


def main(format: str = "jsonl", *sizes: str) -> None:
    command = [sys.executable, "-m", "underlier", "value", "--memos", memo_paths()[0].parent]
    command += ["--as-of", "2018-09-05", "--format", format, "--strict"]
    command += [f"--quote={symbol}=61.37" for symbol in LEGS + TICKERS]
    print(f"{'Rows':>8} {'CPU s':>6} {'MB':>5}")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "positions.csv")
        for rows in map(int, sizes or (1, 25_000, 100_000)):
            write_positions(file, rows)
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            _, status, used = os.wait4(subprocess.Popen([*command, file], **quiet).pid, 0)
            if status:
                sys.exit("some rows were not valued")
            print(f"{rows:>8,} {used.ru_utime + used.ru_stime:>6.1f} {used.ru_maxrss // 1024:>5}")


if __name__ == "__main__":
    main(*sys.argv[1:])
