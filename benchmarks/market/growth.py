"""What a larger book costs: for each quote, and at start-up."""

import time
from http.client import HTTPConnection
from typing import Any

from benchmarks.market.contenders import Contender
from benchmarks.market.ledger import BenchmarkError
from benchmarks.market.plan import Plan
from benchmarks.market.throughput import measure_throughput
from benchmarks.market.trial import start_trial
from benchmarks.market.workload import Market
from underlier.brokers.local import HOST

_ADJUSTMENTS = 50_000
_PATIENCE_SECONDS = 120


def measure_scale(broker: str, contender: Contender, market: Market, plan: Plan) -> dict[str, Any]:
    """Both sizes are measured here, one after the other, so that they meet the same machine."""
    sizes = {"usual": market, "tenfold": Market(plan.seed, copies=10)}
    return {name: measure_throughput(broker, contender, m, plan) for name, m in sizes.items()}


def measure_ready(broker: str, contender: Contender, market: Market, plan: Plan) -> dict[str, Any]:
    """Timed from the start of the process. Each adjustment is a root of its own to price."""
    large = Market(plan.seed, copies=_ADJUSTMENTS // len(market.roots))
    seconds = []
    for _ in range(plan.runs):
        with start_trial(broker, contender, large) as trial:
            while not _is_ready(trial.setup.port):
                trial.process.check_alive()
                if time.perf_counter() - trial.started > _PATIENCE_SECONDS:
                    raise BenchmarkError(f"not ready after {_PATIENCE_SECONDS} seconds")
                time.sleep(0.05)
            seconds.append(time.perf_counter() - trial.started)
            peak = trial.process.peak_mb()
            if len(seconds) == plan.runs:
                # Its word is not enough: it must go on to price every root.
                trial.open_market()
    return {"adjustments": len(large.roots), "seconds": seconds, "peak_mb": peak}


def _is_ready(port: int) -> bool:
    connection = HTTPConnection(HOST, port, timeout=30)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()
