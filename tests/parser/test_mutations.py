"""The share of changes to real memos that is caught."""

from collections import Counter

import pytest

from tests.parser.mutations import KINDS, TRIALS, trials

# Of the changes that alter the terms. What a memo states only once cannot be caught.
FLOORS = {"figure": 0.96, "symbol": 0.97, "date": 0.98, "sentence": 0.995}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_nearly_every_change_that_matters_is_held(shared, kind):
    results = Counter(result for result, _ in trials(shared, kind))
    assert results["held"] / (results["held"] + results["misread"]) >= FLOORS[kind.__name__]
    # Holding everything would pass that. An added sentence is never harmless.
    assert kind.__name__ == "sentence" or results["harmless"] >= TRIALS / 3
