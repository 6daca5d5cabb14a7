"""The Kafka side of `replay`. It is separate so that a replay of files loads no Kafka client."""

from collections.abc import Callable, Iterable

from underlier.book.archive import Archive
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import connect, run
from underlier.kafka.cluster import Cluster
from underlier.kafka.sender import open_sender
from underlier.model.errors import UnderlierError
from underlier.replay import topics
from underlier.replay.engine import ReplayScope
from underlier.replay.output import PriceBatches
from underlier.replay.prefix import publishing_cluster
from underlier.settings import Settings
from underlier.sources.quotes.history import History
from underlier.sources.quotes.skips import Skips


class ReplayCluster:
    """The cluster that a replay reads from or publishes to.

    It checks its flags at once, before the reading, which may take minutes.
    """

    def __init__(self, settings: Settings, offsets: Iterable[str], prefix: str | None) -> None:
        self._settings = settings
        self._offsets = topics.parse_offsets(offsets)
        self._target = (
            None if prefix is None else run(publishing_cluster(connect(settings), prefix, tell))
        )

    def archive(self) -> Archive:
        return run(topics.archive_from_topics(self._source("--memos")))

    def quotes(
        self, history: History, scope: ReplayScope, skips: Skips, progress: Callable[[int], object]
    ) -> ReplayScope:
        source = self._source("--quotes")
        return run(topics.read_topic_quotes(source, history, self._offsets, scope, skips, progress))

    def publish(self, batches: PriceBatches, indicative: bool) -> None:
        assert self._target
        topic = self._target.topics.indicative if indicative else self._target.topics.prices
        with open_sender(self._target) as sender:
            for batch in batches:
                sender.send(topic, batch)
        tell(f"Published to {topic}")

    def _source(self, flag: str) -> Cluster:
        try:
            return connect(self._settings)
        except UnderlierError as error:
            raise UnderlierError(f"give {flag}, or replay the topics ({error})") from None
