"""`doctor`: check a deployment."""

import orjson
import typer
from rich.text import Text

from underlier.cli.shared.options import Json, with_settings
from underlier.cli.shared.output import out, print_json
from underlier.cli.shared.running import connect, run
from underlier.doctor.examine import examine
from underlier.settings import Settings
from underlier.sources.aliases import spelling_for

_STYLES = {"ok": "green", "warning": "yellow", "problem": "red"}


@with_settings("Connection", "Quote topics", "Symbols")
def doctor(settings: Settings, json: Json = False) -> None:
    """Check the broker, topics, workers, feed and roots. Exit status 3 if there is a problem."""

    async def report() -> bool:
        healthy = True
        async for finding in examine(connect(settings), spelling_for(settings)):
            healthy &= finding.level != "problem"
            if json:
                print_json(orjson.dumps(finding._asdict()))
                continue
            level = (f"{finding.level:<8}", _STYLES[finding.level])
            out.print(Text.assemble(level, f"{finding.subject:<9}{finding.found}"), soft_wrap=True)
            if finding.advice:
                out.print(f"{'':17}{finding.advice}", style="dim", soft_wrap=True)
        return healthy

    if not run(report()):
        raise typer.Exit(3)
