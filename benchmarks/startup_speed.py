"""CPU of `explain` and `replay`, whole commands, against the release 2603d66.

    python -m benchmarks.startup_speed [--runs N]

The release is installed from git history with its compiled kernel and its bytecode, which takes a
minute the first time. The two take turns, on the same files, after one run each that is not timed.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.replay_speed import write_quotes
from tests.released.installed import SECOND, released_command
from underlier.samples import memo_paths

OURS = [sys.executable, "-P", "-m", "underlier"]
QUOTES = 1_000_000


def run(command, cache):
    """The command's CPU seconds, user and system, and its standard error."""
    env = os.environ | {"UNDERLIER_CACHE_DIR": str(cache)}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=env)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, done.stderr.decode()


def compare(title, arguments, release, runs, folder, proof=()):
    """Print one row. Both must say the words of `proof`."""
    for program in (OURS, release):
        said = run([*program, *arguments], folder)[1]
        if not all(words in said for words in proof):
            sys.exit(f"{program[0]} did not do the whole job:\n{said}")
    ours, first, theirs = [], [], []
    for _ in range(runs):
        ours.append(run([*OURS, *arguments], folder)[0])
        theirs.append(run([*release, *arguments], folder)[0])
        first.append(run([*OURS, *arguments], tempfile.mkdtemp(dir=folder))[0])
    ratios, first_ratios = (
        sorted(one / other for one, other in zip(each, theirs, strict=True))
        for each in (ours, first)
    )
    middle = statistics.median
    print(
        f"| {title} | {middle(ours):.2f} | {middle(theirs):.2f} "
        f"| {middle(ratios):.2f} ({ratios[0]:.2f}–{ratios[-1]:.2f}) | {1 / middle(ratios):.2f} "
        f"| {middle(first_ratios):.2f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=7, help="of each command and release")
    runs = parser.parse_args().runs
    release = released_command(SECOND, kernel=True)
    for program in (OURS, release):
        if b"compiled kernel" not in subprocess.check_output([*program, "--version"]):
            sys.exit(f"{program[0]} has no compiled kernel")
    [memo] = (path for path in memo_paths() if "wyndham" in path.name)
    print(f"| Command | CPU s | {SECOND}'s | Ratio of CPU | Of rates | Of CPU, on a first run |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        explain = ["explain", "WYND1180720C00110000", "--memos", memo]
        explain += ["--quote", "WYND=48.20", "--quote", "WH=61.40"]
        compare("`explain`, one memo", explain, release, runs, folder)
        write_quotes(quotes := Path(folder, "quotes.csv"), "csv", "market", QUOTES, shuffled=False)
        replay = ["replay", "--quotes", quotes, "--memos", memo.parent, "--format", "jsonl"]
        proof = f"Quotes: {QUOTES:,} ", "Prices: 162,522 "
        compare("`replay`, a million *market* quotes", replay, release, runs, folder, proof)


if __name__ == "__main__":
    main()
