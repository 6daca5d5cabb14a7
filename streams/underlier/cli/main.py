"""The entry point, and the one place where a failure becomes a message and an exit status."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from underlier.cli.menu import Menu
from underlier.cli.shared.lines import tell
from underlier.model.errors import UnderlierError
from underlier.patterns import kept_in

app = typer.Typer(
    cls=Menu, no_args_is_help=True, pretty_exceptions_enable=False, add_completion=False
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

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
    # Start-up makes many objects and little garbage, and the default would search them 200 times.
    gc.set_threshold(50_000)
    # Nor need they be searched and freed one by one as the process ends.
    atexit.register(gc.freeze)
    # To find its plugins, pydantic reads the files of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    try:
        with kept_in(_cache_dir()):
            app(prog_name="underlier")
    except UnderlierError as error:
        _fail(str(error))
    except BrokenPipeError:
        os._exit(0)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except RuntimeError as error:
        # Not at the top: a command that needs no broker should not load its client.
        from aiokafka.errors import KafkaError

        if not isinstance(error, KafkaError):
            raise
        _fail(f"Kafka: {error}")


def _cache_dir() -> Path:
    """The setting's variable or default. Most commands that need no broker load no settings."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(os.environ.get("UNDERLIER_CACHE_DIR") or Path(base, "underlier"))


def _fail(message: str) -> None:
    tell(f"underlier: {message}")
    sys.exit(1)
