"""`underlier replay` on files, by the cases of replay_speed.py. These need no broker."""

from typing import Any

from benchmarks import replay_speed
from benchmarks.market.contenders import Contender
from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.plan import Plan
from benchmarks.market.process import environment
from benchmarks.market.workload import Market


def measure_replay(broker: str, contender: Contender, market: Market, plan: Plan) -> dict[str, Any]:
    return _measure(list(replay_speed.TARGETS), plan.replay_quotes, plan.runs)


def measure_formats(
    broker: str, contender: Contender, market: Market, plan: Plan
) -> dict[str, Any]:
    others = _measure(replay_speed.OTHER_CASES, plan.replay_quotes, 1)
    return others | _measure(replay_speed.LARGE_CASES, 10 * plan.replay_quotes, 1)


def _measure(cases: list[replay_speed.Case], quotes: int, runs: int) -> dict[str, Any]:
    try:
        return {
            case.title: replay_speed.measure(case, quotes, runs, environment()) for case in cases
        }
    except replay_speed.Incomplete as error:
        raise BenchmarkError(str(error)) from None
