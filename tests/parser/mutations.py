"""One change at a time to a real memo, and what the parser makes of it.

    python -m tests.parser.mutations ../shared [--show]

A change is `held`, `harmless` (the same terms are read) or `misread` (other terms are accepted).
A sentence that alters the terms is never harmless. It counts as held if it gives the doubt.
"""

import random
import re
import sys
from collections import Counter
from pathlib import Path

from tests.parser.cases import line, sentences
from underlier.parser import parse_memo

SEED = 1
TRIALS = 400
MONTHS = "January February March April May June July August September October November December"
_DATE = re.compile(
    rf"(?:{MONTHS.replace(' ', '|')})\s(\d\d?),\s\d{{4}}|\b\d\d?[/-](\d\d?)[/-]\d{{2,4}}\b", re.I
)
_FIGURE = re.compile(r"(?<![\w#.,/-])\d[\d,]*(?:\.\d+)?(?![\w/-]|\) )|(?<=\s)\.\d+")


def real_memos(shared):
    """The accepted memos that are OCC's own from end to end, as the parser sees their text."""
    more = shared / "memos-more"
    paths = [*(shared / "memos").glob("*.txt"), *more.glob("*.pdf"), more / "39333.txt"]
    readings = (parse_memo(path.read_bytes()) for path in sorted(paths))
    return [reading for reading in readings if reading.adjustments]


def terms(reading):
    facts = {"symbol", "quantity", "amount"}
    return {
        (line(a, kinds=False), str([i.model_dump(include=facts) for i in a.deliverable])): a.recited
        for a in reading.adjustments
    }


def is_same(reading, original):
    """Earlier terms that a memo only recites may be left out."""
    now, before = terms(reading), terms(original)
    return all(key in before for key in now) and all(before[k] or k in now for k in before)


def _body(reading):
    return re.split("(?i)disclaimer", reading.text)[0]


def _swapped(text, span, words):
    return text[: span[0]] + words + text[span[1] :]


def figure(reading, chance):
    undated = _DATE.sub(lambda date: " " * len(date[0]), _body(reading))
    span = chance.choice(list(_FIGURE.finditer(undated))).span()
    at = chance.choice([at for at in range(*span) if undated[at].isdigit()])
    digit = chance.choice(sorted(set("0123456789") - {undated[at]}))
    return _swapped(reading.text, (at, at + 1), digit), at


def symbol(reading, chance):
    legs = {leg for adjustment in reading.adjustments for leg in adjustment.formula.legs}
    named = "|".join(map(re.escape, sorted(legs | set(reading.memo.roots))))
    match = chance.choice(list(re.finditer(rf"\b(?:{named})\b", _body(reading))))
    at = chance.choice([at for at in range(*match.span()) if reading.text[at].isalpha()])
    letter = chance.choice(sorted(set("BGJKQYZ") - {reading.text[at]}))
    return _swapped(reading.text, (at, at + 1), letter), at


def date(reading, chance):
    match = chance.choice(list(_DATE.finditer(_body(reading))))
    day = chance.choice([day for day in range(1, 29) if day != int(match[match.lastindex])])
    return _swapped(reading.text, match.span(match.lastindex), str(day)), match.start()


def sentence(reading, chance):
    gaps = [s.start for s in reading.sentences[1:] if s.start <= len(_body(reading))]
    at, words = chance.choice(gaps), chance.choice(sentences("altering")["any"])
    return _swapped(reading.text, (at, at), f"\n{words}\n"), at


def trials(shared, mutate):
    """Each trial's result, with the words about its change."""
    chance, memos = random.Random(SEED), real_memos(shared)
    for _ in range(TRIALS):
        memo = chance.choice(memos)
        text, at = mutate(memo, chance)
        reading = parse_memo(text)
        same = mutate is not sentence and is_same(reading, memo)
        doubted = mutate is sentence and any(a.unread for a in reading.adjustments)
        caught = doubted or reading.outcome == "review"
        result = "held" if caught else "harmless" if same else "misread"
        yield result, f"{memo.memo.number}: {text[max(0, at - 40) : at + 60]!r}"


KINDS = (figure, symbol, date, sentence)

if __name__ == "__main__":
    for kind in KINDS:
        tried = list(trials(Path(sys.argv[1]), kind))
        print(kind.__name__, dict(Counter(result for result, _ in tried)))
        if "--show" in sys.argv:
            print(*sorted({words for result, words in tried if result == "misread"}), sep="\n")
