"""`dead-letters`: list or resend the records that could not be used."""

from typing import Annotated

import typer

from underlier.cli.shared.options import Json, with_settings
from underlier.cli.shared.output import format_time, out, print_json, table, tell
from underlier.cli.shared.running import connect, run
from underlier.kafka.dead_letters import list_letters, send_again
from underlier.model.errors import UnderlierError
from underlier.settings import Settings


@with_settings("Connection")
def dead_letters(
    settings: Settings,
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="Only ids that start so.")
    ] = None,
    code: Annotated[str | None, typer.Option(help="Only this cause, such as `future`.")] = None,
    resend: Annotated[
        bool, typer.Option("--resend", help="Send these records to their topics again.")
    ] = False,
    json: Json = False,
) -> None:
    """List the records that could not be used, or send them again."""
    cluster = connect(settings)
    letters = [
        letter
        for letter in run(list_letters(cluster))
        if code in (None, letter.code) and letter.id.startswith(tuple(ids or [""]))
    ]
    if not letters and (ids or resend):
        raise UnderlierError("no dead letter matches")
    if resend:
        run(send_again(cluster, letters))
        tell(f"Sent {len(letters)} again. Any that is still unusable will have a new letter.")
    elif json:
        for letter in letters:
            print_json(letter.encode())
    elif letters:
        shown = table("Id", "Time", "From", "Cause", "Reason", "Record")
        for letter in letters:
            flood = f" (the first of {letter.count} in a flood)" if letter.count > 1 else ""
            origin = f"{letter.topic}/{letter.partition}@{letter.offset}"
            value = ascii(letter.value[:80])[1:-1]
            shown.add_row(
                letter.id[:8],
                format_time(letter.ts),
                origin,
                letter.code,
                letter.reason + flood,
                value,
            )
        out.print(shown)
    else:
        tell("There are no dead letters.")
