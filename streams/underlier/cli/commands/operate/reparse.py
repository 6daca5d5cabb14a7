"""`reparse`: what this release's parser makes of the stored memos."""

import time
from typing import Annotated

import orjson
import typer
from rich.text import Text

from underlier.cli.shared.options import Json, with_settings
from underlier.cli.shared.output import out, print_json, styled, tell
from underlier.cli.shared.quote_flags import ProgressBar
from underlier.cli.shared.readings import terms_table
from underlier.cli.shared.running import connect, run
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import load_archive, load_seen_list_items
from underlier.model.text import printable
from underlier.replay.reparse import (
    ReadingChange,
    ReparseComparison,
    publish_changes,
    reparse_stored_memos,
)
from underlier.replay.summary import counted
from underlier.settings import Settings


@with_settings("Connection")
def reparse(
    publish: Annotated[
        bool, typer.Option("--publish", help="Put the corrections in the live book.")
    ] = False,
    json: Json = False,
    *,
    settings: Settings,
) -> None:
    """Read the stored memos again with this release, and show what would change."""
    run(_reparse(connect(settings), publish, json))


async def _reparse(cluster: Cluster, publish: bool, json: bool) -> None:
    readings = []
    with ProgressBar() as progress:
        progress.stage("Reading memos")
        async for reading in reparse_stored_memos(cluster):
            readings.append(reading)
            progress.reached(len(readings))
    # Loaded last, so that a decision made during a long parse is respected.
    comparison = ReparseComparison(
        await load_archive(cluster, every_memo=True), readings, await load_seen_list_items(cluster)
    )
    changes = comparison.changes()
    for change in changes:
        (_print_change_json if json else _show_change)(change)
    to_publish = [change for change in changes if not change.left_alone]
    if publish:
        await publish_changes(cluster, comparison, to_publish, int(time.time() * 1000))
    verdict = f"{len(to_publish):,} corrected" if publish else f"{len(to_publish):,} would change"
    if len(to_publish) < len(changes):
        verdict += f", {len(changes) - len(to_publish):,} left alone"
    hint = ". Add --publish to correct the book" if to_publish and not publish else ""
    tell(f"Read {counted(len(readings), 'memo')} again: {verdict}{hint}")


def _print_change_json(change: ReadingChange) -> None:
    fields: dict[str, object] = {
        "memo": change.new.memo.model_dump(mode="json"),
        "was": change.old and change.old.outcome,
        "outcome": change.new.outcome,
        "problems": [problem.model_dump(mode="json") for problem in change.new.problems],
        "removed": [terms.model_dump(mode="json") for terms in change.removed],
        "added": [terms.model_dump(mode="json") for terms in change.added],
        "left_alone": change.left_alone,
    }
    if change.relinked:
        fields["news"] = change.new.news and change.new.news.model_dump(mode="json")
    if change.unread:
        fields["unread"] = change.unread
    print_json(orjson.dumps(fields))


def _show_change(change: ReadingChange) -> None:
    memo = change.new.memo
    title = printable(f"#{memo.number}  {memo.source}" if memo.number else str(memo.source))
    was = styled(change.old.outcome if change.old else "unread")
    out.print(Text.assemble((title, "bold"), "  ", was, " -> ", styled(change.new.outcome)))
    for problem in change.new.problems:
        if problem.severity == "error":
            out.print(f"{problem.code}: {problem.message}", style="yellow")
    rows = [(a, "removed") for a in change.removed] + [(a, "added") for a in change.added]
    if rows:
        out.print(terms_table(sorted(rows, key=lambda row: row[0].root)))
    # The table leaves out fields such as CUSIPs, which may be all that differs.
    before = {(a.root, a.recited): a.model_dump() for a in change.removed}
    for terms in change.added:
        if old := before.get((terms.root, terms.recited)):
            new = terms.model_dump(exclude={"id", "received_ts", "decided_ts"})
            out.print(f"{terms.root} differs in {', '.join(k for k in new if new[k] != old[k])}")
    if change.relinked:
        out.print("Its links, events or expiries are not on record as they are now read")
    for sentence in change.unread:
        out.print(f'Gains the doubt unread-sentence: "{sentence}"', style="yellow")
    if change.left_alone:
        out.print(f"Left alone: {change.left_alone}", style="yellow")
    out.print()
