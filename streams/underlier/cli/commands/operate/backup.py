"""`backup` and `restore`: the topics to a file, and back."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from underlier.cli.shared.options import with_settings
from underlier.cli.shared.output import tell
from underlier.cli.shared.running import connect, run
from underlier.kafka.topics import Topics
from underlier.settings import Settings

File = Annotated[Path, typer.Argument(metavar="FILE", help="Such as occ-2026-06-01.jsonl.gz.")]


@with_settings("Connection")
def backup(
    settings: Settings,
    file: File,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="Although Kafka has deleted records of the book.")
    ] = False,
) -> None:
    """Write the memos, the book and the last quotes to a file. Workers may be running."""
    from underlier.backup.save import back_up

    cluster = connect(settings.model_copy(update={"accept_loss": accept_loss}))
    tell(f"Wrote {_contents(run(back_up(cluster, file)), cluster.topics)} to {file}.")


@with_settings("Connection", "New topics")
def restore(settings: Settings, file: File) -> None:
    """Fill empty topics from a backup, on any cluster and under any prefix.

    Unless --partitions is given, new topics have as many as the old ones had.
    """
    from underlier.backup.restore import restore

    cluster = connect(settings)
    restored = _contents(run(restore(cluster, file, tell)), cluster.topics)
    tell(f"Restored {restored}. Start the workers, and send any memos that came since the backup.")


def _contents(counts: Counter[str], topics: Topics) -> str:
    named = {"memo": topics.memos, "adjustment": topics.adjustments, "decision": topics.decisions}
    return ", ".join(f"{counts[t]:,} {word}{'s' * (counts[t] != 1)}" for word, t in named.items())
