import random

import pytest

from tests.chaos.run import FAULTS, plan, run

pytestmark = pytest.mark.timeout(900)


def test_one_fault_of_each_kind_breaks_no_guarantee(make_kafka, tmp_path):
    faults = plan(len(FAULTS), random.Random(7))
    assert set(faults) == set(FAULTS)
    with make_kafka() as broker:
        assert run(broker, tmp_path / "workers", faults, seed=7) == []


def test_the_checks_catch_a_checkpoint_that_goes_before_its_prices(kafka, tmp_path):
    violations = run(kafka, tmp_path / "workers", ["kill"] * 3, seed=7, broken=True, settle=20)
    assert any(found.startswith("2:") and "has no price for" in found for found in violations)
