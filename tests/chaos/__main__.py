"""`make chaos`: seeded faults against real workers on Apache Kafka. Exits with 1 on a violation."""

import argparse
import json
import random
import sys
import tempfile
from pathlib import Path

from tests.chaos.run import plan, run
from underlier.brokers.local import LocalKafka
from underlier.settings import Settings


def tell(line):
    print(line, file=sys.stderr, flush=True)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--faults", type=int, default=100)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument(
    "--break-commit-order", action="store_true", help="show that the checks can fail"
)
asked = parser.parse_args()

faults = plan(asked.faults, random.Random(asked.seed))
with (
    tempfile.TemporaryDirectory(prefix="underlier-chaos-") as folder,
    LocalKafka(Path(folder, "kafka"), Settings().cache_dir, tell=tell) as broker,
):
    workers = Path(folder, "workers")
    violations = run(
        broker, workers, faults, asked.seed, broken=asked.break_commit_order, tell=tell
    )
for violation in violations[:20]:
    tell(f"violation of guarantee {violation}")
print(json.dumps({"faults": len(faults), "violations": len(violations)}))
sys.exit(bool(violations))
