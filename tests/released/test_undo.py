"""A released worker's book, given decisions that undo others."""

import json
import subprocess

from tests.book.papers import SPIN_OFF, book_of
from tests.book.test_undo import DAY, decide, entered
from tests.builders import at

READ = """
import json, sys
from underlier.model.adjustment import Adjustment
from underlier.model.decision import Decision
try:
    from underlier.book.book import Book
except ImportError:
    from underlier.pricing.book import Book

now, terms, *decisions = sys.argv[1:]
book = Book([Adjustment.decode(terms.encode())])
for decision in decisions:
    book.add(Decision.decode(decision.encode()))
    firm = book.outlook("OAK1", int(now)).firm
    print(json.dumps([firm.status, firm.adjustment_id]))
"""


def test_it_prices_the_same_terms_after_each(each_release):
    book, now, ours = book_of(SPIN_OFF), at(DAY, 12), []
    [terms] = book.adjustments.values()

    def step(*decision):
        made = decide(book, *decision)
        firm = book.current_terms("OAK1", now).firm
        ours.append([firm.status, firm.adjustment_id])
        return made

    step("undo", step("correct", "OAK1", entered(30)))
    step("undo", step("withdraw", "OAK1"))
    records = [record.encode() for record in (terms, *book.decisions.values())]
    said = subprocess.check_output([each_release[0], "-P", "-c", READ, str(now), *records])
    assert list(map(json.loads, said.splitlines())) == ours
    assert [status for status, _ in ours] == ["final", "final", "retired", "final"]
