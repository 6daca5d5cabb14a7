"""How the commands are listed in `--help`."""

from collections.abc import Callable, Mapping
from typing import Any

import typer
from typer.core import TyperGroup

Menu = Mapping[str, Callable[..., None] | typer.Typer]


def add_menu(app: typer.Typer, heading: str, commands: Menu) -> None:
    for name, command in commands.items():
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, rich_help_panel=heading)
        else:
            app.command(name, rich_help_panel=heading)(command)


class BareFlags(TyperGroup):
    """Typer prints `<bool>` beside a flag, as if it took a value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        commands: list[Any] = [self]
        for command in commands:
            commands += getattr(command, "commands", {}).values()
            for parameter in command.get_params(ctx):
                if getattr(parameter, "is_flag", False):
                    parameter.metavar = ""
        return super().parse_args(ctx, args)
