"""The memos that we wrote, and a reading in the few words that they expect it in."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path

from underlier.model.record import plain

USUAL = {"multiplier": 100, "contract_multiplier": 1, "strike_divisor": 1, "strike_reduction": 0}


@dataclass
class Case:
    name: str
    expected: list[str]
    text: str


def load():
    for path in sorted((Path(__file__).parent / "memos").glob("*.txt")):
        for case in path.read_text(encoding="utf-8").split("=== ")[1:]:
            head, text = case.split("\n---\n", 1)
            name, outcome, *lines = head.split("\n")
            yield Case(name, [outcome, *sorted(lines)], text)


CASES = list(load())


@cache
def sentences(name):
    """The sentences of one file, by the sort of memo that they are tried in."""
    text = (Path(__file__).parent / "sentences" / f"{name}.txt").read_text(encoding="utf-8")
    groups = (group.splitlines() for group in text.split("\n=== ")[1:])
    return {sort: lines for sort, *lines in groups}


def line(adjustment, kinds=True):
    a = adjustment
    words = [f"{a.previous_root}>{a.root}" if a.previous_root else a.root]
    words += [str(a.effective_date or "-"), a.status, *[",".join(a.kinds)] * kinds]
    words += [f"{f}={plain(getattr(a, f))}" for f in USUAL if getattr(a, f) != USUAL[f]]
    legs = {symbol: Decimal(plain(weight)) for symbol, weight in a.formula.legs.items()}
    formula = a.formula.model_copy(update={"legs": legs, "cash": Decimal(plain(a.formula.cash))})
    return f"{' '.join(words)} : {formula}"


def errors(reading):
    return sorted({problem.code for problem in reading.problems if problem.severity == "error"})


def summary(reading):
    return [" ".join([reading.outcome, *errors(reading)]), *sorted(map(line, reading.adjustments))]
