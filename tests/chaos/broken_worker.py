"""A worker with the commit order broken on purpose: the checkpoint goes before the prices."""

import asyncio

from underlier.agents.pricer import checkpoints
from underlier.cli.main import main
from underlier.kafka.writer import Writer

write_to, save = Writer.write_to, checkpoints.save
held_back = []


async def write_prices_later(writer, topic, partition, records):
    if topic.endswith("prices"):
        held_back.append((topic, partition, list(records)))
    else:
        await write_to(writer, topic, partition, records)


async def save_first(cluster, writer, states):
    covered, held_back[:] = held_back[:], []
    await save(cluster, writer, states)
    await asyncio.sleep(1.5)
    for prices in covered:
        await write_to(writer, *prices)


Writer.write_to, checkpoints.save = write_prices_later, save_first
main()
