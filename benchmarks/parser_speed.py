"""How long a text memo takes to parse, and how that grows with its size.

    python benchmarks/parser_speed.py [FOLDER]

Times each memo in FOLDER (default: the samples), then memos padded in four ways to 1, 10 and 100
times the usual size. Each figure is the least processor time of several runs. Growth is a ratio
within one run, so it does not depend on the machine; the exit status is 1 if ten times the text
takes over twenty times as long.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from underlier.parser import parse_memo
from underlier.samples import memo_paths

USUAL_SIZE = 5000
MOST_GROWTH = 20
MEMO = memo_paths()[2].read_text(encoding="utf-8")
SPLIT = (
    "#50001 Date: May 1, 2020 Subject: Elm - 2 For 1 Stock Split Option Symbol: ELM Date: 5/4/20\n"
    "Contract Adjustment Effective Date: May 4, 2020 Option Symbol: ELM remains ELM\n"
    "Contract Multiplier: 2 Strike Divisor: 2 Deliverable Per Contract: 100 Elm (ELM) Shares\n"
    "CUSIP: TBD\nOld Strike New Strike\n"
)


def padded(head: str, line: Callable[[int], str]) -> Callable[[int], str]:
    def of_size(size: int) -> str:
        count = (size - len(head)) // len(line(1000))
        return head + "".join(map(line, range(1000, 1000 + count))) + "These are all. Disclaimer"

    return of_size


SHAPES = {
    "prose": padded(MEMO, lambda n: f"The vote of holder {n} was counted on August 28, 2018.\n"),
    "strike table": padded(SPLIT, lambda n: f"{2 * n}.00 {n}.00\n"),
    "one line of figures": padded(MEMO, lambda n: f"{n} Acme ({n} x $1, "),
    "no memo": padded("", lambda n: f"Line {n} of the minutes of a garden club.\n"),
}


def milliseconds(data: bytes, runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.process_time()
        parse_memo(data)
        times.append(time.process_time() - start)
    return 1000 * min(times)


def main() -> int:
    arguments = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    arguments.add_argument("folder", nargs="?", type=Path)
    folder = arguments.parse_args().folder
    paths = sorted(folder.glob("*.txt")) if folder else memo_paths()
    times = [milliseconds(path.read_bytes(), 20) for path in paths]
    print(f"{len(times)} memos: median {statistics.median(times):.1f} ms, most {max(times):.1f} ms")

    print(f"\n{'padded with':20} {'5 kB':>9} {'50 kB':>9} {'500 kB':>9}  growth")
    worst = 0.0
    for name, of_size in SHAPES.items():
        small, large, huge = (
            milliseconds(of_size(USUAL_SIZE * scale).encode(), runs)
            for scale, runs in ((1, 20), (10, 5), (100, 2))
        )
        growth = large / small, huge / large
        worst = max(worst, *growth)
        figures = " ".join(f"{each:6.1f} ms" for each in (small, large, huge))
        print(f"{name:20} {figures}  x{growth[0]:.1f}, x{growth[1]:.1f}")
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    raise SystemExit(main())
