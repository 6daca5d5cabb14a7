"""The share of changes to real memos that is caught. docs/memos.md gives these figures."""

import re
from collections import Counter
from pathlib import Path

import pytest

from tests.parser.mutations import KINDS, trials


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_the_results_are_as_the_manual_says(shared, kind):
    manual = (Path(__file__).parents[2] / "docs" / "memos.md").read_text(encoding="utf-8")
    row = re.search(rf"\| A {kind.__name__}[^|]*\| (\d+) \| (\d+) \| (\d+) \|", manual)
    results = Counter(result for result, _ in trials(shared, kind))
    assert [results[name] for name in ("harmless", "held", "misread")] == [*map(int, row.groups())]
