"""The commands, and the one place where a failure becomes a line and an exit status."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer
from aiokafka.errors import KafkaError

from underlier.cli import (
    dead_letters,
    demo,
    doctor,
    explain,
    offline,
    reconcile,
    reparse,
    replay,
    review,
    send,
    serve,
    terms,
    up,
    watch,
    worker,
)
from underlier.cli.output import tell
from underlier.model.errors import UnderlierError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, add_completion=False)

app.command(rich_help_panel="Run")(demo.demo)
app.command(rich_help_panel="Run")(up.up)
app.command(rich_help_panel="Run")(worker.worker)
app.command(rich_help_panel="Run")(serve.serve)
app.add_typer(send.app, name="send", rich_help_panel="Use")
app.command(rich_help_panel="Use")(watch.watch)
app.command(rich_help_panel="Use")(terms.terms)
app.add_typer(review.app, name="review", rich_help_panel="Operate")
app.command(rich_help_panel="Operate")(reparse.reparse)
app.command(rich_help_panel="Operate")(reconcile.reconcile)
app.command(rich_help_panel="Operate")(doctor.doctor)
app.command(rich_help_panel="Operate")(dead_letters.dead_letters)
app.command(rich_help_panel="No broker needed")(offline.parse)
app.command(rich_help_panel="No broker needed")(offline.price)
app.command(rich_help_panel="No broker needed")(replay.replay)
app.command(rich_help_panel="No broker needed")(explain.explain)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"underlier {version('underlier')}")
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
