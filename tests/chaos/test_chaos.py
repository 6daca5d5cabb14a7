import random
from collections import Counter

import pytest

from tests.chaos.plan import KINDS, ROUND, UPGRADE, USERS_TOPIC, plan
from tests.chaos.run import BROKER_CONFIG, Run
from tests.chaos.seeds import BROKEN

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def brokers(make_three):
    with make_three(linked=True, config=BROKER_CONFIG) as running:
        yield running


def test_a_hundred_faults_are_the_upgrade_a_users_topic_and_one_round():
    faults = Counter(fault for episode in plan(100, random.Random(1)) for fault in episode)
    assert faults == {UPGRADE: 1, USERS_TOPIC: 1, **ROUND}


def test_one_fault_of_each_kind_breaks_no_guarantee(brokers, released, tmp_path):
    episodes = plan(len(KINDS), random.Random(7))
    result = Run(brokers, tmp_path, episodes, seed=7, released=released).run()
    assert result.violations == []
    assert result.gaps.keys() == set(KINDS)


def test_the_checks_catch_a_checkpoint_that_goes_before_its_prices(brokers, tmp_path):
    result = Run(brokers, tmp_path, [["kill"]] * 2, seed=7, program=BROKEN).run()
    assert any("has no price for" in found for found in result.violations), result.violations
