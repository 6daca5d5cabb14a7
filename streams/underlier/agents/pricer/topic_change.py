"""A worker whose quote topics are not those on record: it changes the record, or is refused.

The record changes only while no pricer runs, and is written last. So all pricers agree with it,
and a change that is cut short is made again.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Collection

from aiokafka import AIOKafkaConsumer, TopicPartition

from underlier.agents.errors import Unrecoverable
from underlier.agents.pricer import checkpoints
from underlier.agents.pricer.checkpoints import RESTORING, Checkpoint, next_base
from underlier.agents.pricer.look_back import LookBack
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import partitions_of
from underlier.kafka.writer import Writer
from underlier.model.errors import BadRecord
from underlier.quote_topics.choice import QuoteTopics, record, recorded, topics_of_pricers

log = logging.getLogger(__name__)

_GRACE_SECONDS = 5


class TopicChange:
    """Brings the deployment to `ours`, and checks that it stays there."""

    def __init__(
        self,
        cluster: Cluster,
        consumer: AIOKafkaConsumer,
        writer: Writer,
        cluster_id: str,
        ours: QuoteTopics,
    ) -> None:
        self._cluster = cluster
        self._consumer = consumer
        self._writer = writer
        self._cluster_id = cluster_id
        self._ours = ours
        self._default = QuoteTopics.default(cluster)

    async def make(
        self,
        sources: Collection[TopicPartition],
        look_back: LookBack,
        note_progress: Callable[[], object],
    ) -> None:
        """Call before joining the group. `sources` are the partitions of our topics."""
        before = await self._await_turn(note_progress)
        if before.fields != self._ours.fields:
            # A mark from a topic or a mapping that was given up may be wrong, or never be replaced.
            afresh = not before.fields.items() <= self._ours.fields.items()
            new = [source for source in sources if afresh or source.topic not in before.fields]
            searched = await look_back.begin(new)
            if (await self._await_turn(note_progress)).fields == self._ours.fields:
                return
            where = await self._writer.partitions(self._cluster.topics.routed), self._cluster_id
            states = {
                source: Checkpoint(part.offset, [], *where, dumped=part.dump(), unread=part.unread)
                for source, part in searched.items()
            }
            if afresh and (emptied := await self._routed_without_marks()):
                log.warning(
                    "quotes came from %s: their marks are dropped for %s", before, self._ours
                )
                states |= emptied
            await checkpoints.save(self._cluster, self._writer, states)
        if before != self._ours:
            await record(self._cluster, self._writer, self._ours)

    async def require_agreement(self) -> None:
        """Call at each rebalance, in case two workers that disagree have started at once."""
        theirs = await self._recorded()
        if theirs and theirs.fields != self._ours.fields:
            raise Unrecoverable(
                f"another worker has since started on {theirs}, and this one reads {self._ours}: "
                "give all the same --quotes-topic and --quote-fields"
            )
        if self._ours.fields != self._default.fields:
            read = await topics_of_pricers(self._cluster)
            if others := set().union(*read).difference(self._ours.fields):
                log.error(
                    "workers disagree: one of an older release reads quotes from %s, and this one "
                    "from %s. Stop the older one",
                    " and ".join(sorted(others)),
                    self._ours,
                )

    async def restate(self) -> None:
        """Write the record again, for a broker that forgets old ones."""
        if self._ours != self._default:
            await record(self._cluster, self._writer, self._ours)

    async def _recorded(self) -> QuoteTopics | None:
        try:
            return await recorded(self._cluster)
        except BadRecord as newer:
            raise Unrecoverable(newer.message) from None

    async def _await_turn(self, note_progress: Callable[[], object]) -> QuoteTopics:
        """The topics on record, once they are ours or no pricer runs."""
        # A worker that was killed stays in the group until its session ends.
        deadline = time.monotonic() + self._cluster.settings.session_timeout + _GRACE_SECONDS
        while True:
            before = await self._recorded() or self._default
            if before.fields == self._ours.fields or not await topics_of_pricers(self._cluster):
                return before
            if time.monotonic() > deadline:
                raise Unrecoverable(
                    f"workers disagree: those running read quotes from {before}, and this one "
                    f"would read {self._ours}. Give it their --quotes-topic and --quote-fields, "
                    "or stop them all to make the change"
                )
            note_progress()
            await asyncio.sleep(1)

    async def _routed_without_marks(self) -> dict[TopicPartition, Checkpoint]:
        """Checkpoints with no quotes, past all that has been routed and every seq so far."""
        routed = await partitions_of(self._consumer, [self._cluster.topics.routed])
        saved, _ = await checkpoints.load(self._cluster, routed)
        ends, now = await self._consumer.end_offsets(routed), int(time.time() * 1000)
        emptied = {}
        for source, end in ends.items():
            state = saved.get(source, Checkpoint(0, [], len(routed)))
            if state.offset == RESTORING:
                raise checkpoints.partly_restored()
            if end or state.ticks:
                base = next_base(state.base + max(end, state.offset), now)
                emptied[source] = state._replace(
                    offset=end, ticks=[], cluster_id=self._cluster_id, base=base
                )
        return emptied
