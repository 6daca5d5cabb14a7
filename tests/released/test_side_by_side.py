"""What today's router writes, as the pricer of a release reads it."""

import json
import subprocess

from tests.pricing.test_marks import FEED, wh
from underlier.agents.pricer.checkpoints import Checkpoint
from underlier.pricing.packing import pack, unpack

READ = """
import json, sys
from underlier.agents.checkpoints import Checkpoint
from underlier.agents.packing import unpack
from underlier.pricing.join import Join, Rules

batch, checkpoint = map(bytes.fromhex, sys.argv[1:])
for ticks in (unpack(batch), Checkpoint.decode(checkpoint).ticks):
    join = Join(Rules())
    join.apply(ticks)
    print(json.dumps([join.position, [tick[2:5] for tick in join.ticks()]]))
"""


def test_it_counts_every_tick_and_takes_no_halt_or_cancel_for_a_price(released):
    ticks = [*FEED, wh(7, last="61.40", id="e"), wh(8, cancels="a", last="1"), wh(9, halted=False)]
    records = next(pack(ticks)), Checkpoint(5, ticks, 4).encode()
    said = subprocess.check_output([released[0], "-P", "-c", READ, *(r.hex() for r in records)])
    assert list(map(json.loads, said.splitlines())) == [[len(ticks), [["61.40", None, None]]]] * 2


READ_DETAILS = """
import json, sys
from underlier.agents.pricer.checkpoints import Checkpoint
from underlier.pricing.packing import dump, unpack

batch, checkpoint = map(bytes.fromhex, sys.argv[1:])
state = Checkpoint.decode(checkpoint)
print(json.dumps([dump(unpack(batch)).hex(), state.encode().hex()]))
"""


def test_batches_and_checkpoints_come_back_whole_from_the_second_release(second_release):
    state = Checkpoint(5, FEED, 4, "cluster", 77)
    records = next(pack(FEED)), state.encode()
    command = [second_release[0], "-P", "-c", READ_DETAILS, *(r.hex() for r in records)]
    batch, checkpoint = map(bytes.fromhex, json.loads(subprocess.check_output(command)))
    assert unpack(batch) == unpack(records[0])
    assert len(unpack(batch)) == len(FEED)
    assert Checkpoint.decode(checkpoint) == state._replace(ticks=unpack(records[0]))
