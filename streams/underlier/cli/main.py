"""The commands, and the one place where a failure becomes a line and an exit status."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer
from aiokafka.errors import KafkaError

from underlier.cli.commands import offline, operate, run, use
from underlier.cli.shared.menu import BareFlags, add_menu
from underlier.cli.shared.output import tell
from underlier.model.errors import UnderlierError

app = typer.Typer(
    cls=BareFlags, no_args_is_help=True, pretty_exceptions_enable=False, add_completion=False
)
add_menu(app, "Run", run.COMMANDS)
add_menu(app, "Use", use.COMMANDS)
add_menu(app, "Operate", operate.COMMANDS)
add_menu(app, "No broker needed", offline.COMMANDS)


def _print_version(asked: bool) -> None:
    if asked:
        from underlier.pricing.kernel import IN_USE

        print(f"underlier {version('underlier')} ({IN_USE})")
        raise typer.Exit


@app.callback()
def underlier(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """OCC contract adjustment memos in, synthetic underlying prices out. Try `underlier demo`."""


def main() -> None:
    try:
        app(prog_name="underlier")
    except UnderlierError as error:
        _fail(str(error))
    except KafkaError as error:
        _fail(f"Kafka: {error}")
    except BrokenPipeError:
        os._exit(0)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(message: str) -> None:
    tell(f"underlier: {message}")
    sys.exit(1)
