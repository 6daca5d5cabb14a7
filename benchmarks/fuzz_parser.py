"""A coverage-guided fuzz run of the memo parser. Not part of CI.

    pip install atheris
    python benchmarks/fuzz_parser.py WORK_FOLDER [--seconds N] [--seeds FOLDER]

Starts from the samples and the tests' memos and sentences, and keeps its corpus and any failing
input in WORK_FOLDER. A failure is an exception, an `internal-error`, a reading that does not
survive its own JSON, evidence outside the text, sentences out of order, or an input that takes over
five seconds. PDFs are left out: PDFium is not our code, and runs in a capped child process.
"""

import argparse
import random
import re
import sys
import time
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["underlier"], enable_loader_override=False):
    from underlier.model.memo import Reading
    from underlier.parser import parse_memo
    from underlier.parser.text.decode import is_pdf
    from underlier.samples import memo_paths

CASES = Path(__file__).resolve().parents[1] / "tests" / "parser" / "memos"
LONGEST = 8000


def check(data: bytes) -> None:
    if is_pdf(data):
        return
    start = time.process_time()
    reading = parse_memo(data)
    assert time.process_time() - start < 5
    assert all(problem.code != "internal-error" for problem in reading.problems), reading.problems
    assert bool(reading.adjustments) == (reading.outcome == "accepted")
    assert reading.problems or reading.outcome in ("accepted", "ignored")
    assert all(0 <= e.start <= e.end <= len(reading.text) for e in reading.evidence)
    edges = [0, *(at for s in reading.sentences for at in (s.start, s.end)), len(reading.text)]
    assert edges == sorted(edges)
    assert Reading.decode(reading.encode()) == reading


def seeds(folder: Path | None) -> list[bytes]:
    paths = [*memo_paths(), *(sorted(folder.glob("*.txt")) if folder else ())]
    cases = [case for path in CASES.glob("*.txt") for case in path.read_bytes().split(b"=== ")[1:]]
    memos = [path.read_bytes() for path in paths] + [case.split(b"\n---\n")[1] for case in cases]
    return memos + [path.read_bytes() for path in (CASES.parent / "sentences").glob("*.txt")]


class Mutator:
    """Regular expressions hide their branches from coverage, so bytes seldom make a phrase."""

    def __init__(self, memos: list[bytes]) -> None:
        self.memos = [re.findall(rb"\S+\s*", memo) for memo in memos]

    def __call__(self, data: bytes, most: int, seed: int) -> bytes:
        chance = random.Random(seed)
        words = re.findall(rb"\S+\s*", data)
        if not words or chance.random() < 0.3:
            return bytes(atheris.Mutate(data, most))
        for _ in range(chance.randint(1, 3)):
            donor = chance.choice(self.memos)
            start, at = chance.randrange(len(donor)), chance.randrange(len(words) + 1)
            phrase = donor[start : start + chance.randint(0, 12)]
            # Many repeats of a phrase are what makes a pattern backtrack.
            words[at : at + chance.randint(0, 6)] = phrase * chance.choice((1, 1, 1, 1, 2, 60))
        return b"".join(words)[:most]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    arguments.add_argument("work", type=Path)
    arguments.add_argument("--seconds", type=int, default=200)
    arguments.add_argument("--seeds", type=Path, help="a folder of further memos, as .txt files")
    options = arguments.parse_args()
    corpus = options.work / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    memos = seeds(options.seeds)
    for number, memo in enumerate(memos):
        (corpus / f"seed-{number}").write_bytes(memo)
    flags = [
        f"-max_total_time={options.seconds}",
        f"-max_len={LONGEST}",
        f"-artifact_prefix={options.work}/",
        "-timeout=120",  # For a hang. On a busy machine, only `check` can tell what is slow.
        "-print_final_stats=1",
    ]
    atheris.Setup([sys.argv[0], str(corpus), *flags], check, custom_mutator=Mutator(memos))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
