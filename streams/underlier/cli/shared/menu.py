"""How the commands are listed in `--help`."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import typer
from typer.core import TyperGroup

Menu = Mapping[str, Callable[..., None] | typer.Typer]
# Fidelity writes -USO1200717C2.5, which is no flag. After a space, it is not taken for one.
_is_dashed_contract = re.compile(r"-\w{1,6}\d{6}[CP][\d.]*", re.IGNORECASE).fullmatch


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
        if args[:1] == ["explain"]:
            args = [f" {arg}" if _is_dashed_contract(arg) else arg for arg in args]
        return super().parse_args(ctx, args)
