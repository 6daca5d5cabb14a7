"""A run on brokers of its own, and the table that sums up several."""

import gc
import random
import shutil
import statistics
import sys
import tempfile
import traceback
from pathlib import Path

from tests.brokers import ThreeBrokers
from tests.chaos.plan import KINDS, TOGETHER, plan
from tests.chaos.run import BROKER_CONFIG, Result, Run
from tests.support import UNDERLIER

BROKEN = [sys.executable, str(Path(__file__).with_name("broken_worker.py"))]
# No fault explains a gap this long, so the logs are kept.
SUSPECT_SECONDS = 30


def tell(line):
    print(line, file=sys.stderr, flush=True)


def run_seed(seed, faults, released, broken):
    # The collector would walk every price kept so far, again and again.
    gc.disable()
    folder = Path(tempfile.mkdtemp(prefix=f"underlier-chaos-{seed}-"))
    episodes = plan(faults, random.Random(seed), upgrade=bool(released))
    try:
        with ThreeBrokers(folder, linked=True, config=BROKER_CONFIG) as brokers:
            run = Run(brokers, folder, episodes, seed, BROKEN if broken else UNDERLIER, released)
            result = run.run(lambda line: tell(f"seed {seed}: {line}"))
    except Exception:
        result = Result(violations=[f"the run broke off: {traceback.format_exc()}"])
    for violation in result.violations[:20]:
        tell(f"seed {seed}: violation: {violation}")
    longest = max((max(gaps) for gaps in result.gaps.values()), default=0)
    tell(f"seed {seed}: {len(result.violations)} violations; the longest gap was {longest:.1f} s")
    if (result.violations or longest > SUSPECT_SECONDS) and not broken:
        tell(f"seed {seed}: the logs and the brokers' data are in {folder}")
    else:
        shutil.rmtree(folder)
    return result


def gap_table(results):
    lines = ["| Fault | Times measured | Median gap, s | Longest gap, s |", "|---|--:|--:|--:|"]
    for kind in (*KINDS, TOGETHER):
        if gaps := [gap for result in results for gap in result.gaps.get(kind, ())]:
            figures = f"{len(gaps)} | {statistics.median(gaps):.1f} | {max(gaps):.1f}"
            lines.append(f"| {kind.replace('_', ' ')} | {figures} |")
    return "\n".join(lines)
