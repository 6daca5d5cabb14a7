"""`make chaos`: seeded faults against real workers and brokers. Exits with 1 on a violation."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from tests.chaos.seeds import gap_table, run_seed, tell
from tests.released.installed import NoHistory, released_command

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--faults", type=int, default=100, help="in all")
parser.add_argument("--seed", type=int, default=1, help="the first")
parser.add_argument("--seeds", type=int, default=1, help="how many runs share the faults")
parser.add_argument("--jobs", type=int, default=1, help="how many runs at a time")
parser.add_argument(
    "--break-commit-order", action="store_true", help="show that the checks can fail"
)
asked = parser.parse_args()
if not (0 < asked.seeds <= asked.faults and asked.jobs > 0):
    parser.error("--seeds must be from 1 to --faults, and --jobs at least 1")

try:
    released = None if asked.break_commit_order else released_command()
except NoHistory as error:
    released = None
    tell(f"no rolling upgrade: {error}")
seeds = range(asked.seed, asked.seed + asked.seeds)
shares = [len(range(n, asked.faults, asked.seeds)) for n in range(asked.seeds)]
# A process for each run, which gives back the memory of its prices.
with ProcessPoolExecutor(asked.jobs, get_context("spawn"), max_tasks_per_child=1) as pool:
    one = partial(run_seed, released=released, broken=asked.break_commit_order)
    results = list(pool.map(one, seeds, shares))

faults, violations = sum(r.faults for r in results), sum(len(r.violations) for r in results)
print(gap_table(results))
print(f"{sum(r.quotes for r in results):,} quotes and {sum(r.memos for r in results):,} memos")
print(json.dumps({"faults": faults, "violations": violations, "brokers": 3}))
sys.exit(bool(violations))
