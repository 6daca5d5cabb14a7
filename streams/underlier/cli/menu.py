"""The commands by heading. Each is imported only when it is run, to keep start-up short."""

import re
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperGroup

# Under `commands/`: the module, and its function or its own app.
_MENU = {
    "Run": {
        "demo": "run.demo:demo",
        "up": "run.up:up",
        "worker": "run.worker:worker",
        "feed": "run.feed:feed",
        "occ": "run.occ:occ",
        "reference": "run.reference:reference",
        "serve": "run.serve:serve",
    },
    "Use": {
        "send": "use.send:app",
        "watch": "use.watch:watch",
        "terms": "use.terms:terms",
        "changes": "use.changes:changes",
    },
    "Operate": {
        "review": "operate.review:app",
        "reparse": "operate.reparse:reparse",
        "reconcile": "operate.reconcile:reconcile",
        "doctor": "operate.doctor:doctor",
        "dead-letters": "operate.dead_letters:dead_letters",
        "topics": "operate.topics:topics",
        "backup": "operate.backup:backup",
        "restore": "operate.backup:restore",
    },
    "No broker needed": {
        "parse": "offline.parse:parse",
        "price": "offline.price:price",
        "replay": "offline.replay:replay",
        "closes": "offline.closes:closes",
        "explain": "offline.explain:explain",
        "value": "offline.value:value",
        "enrich": "offline.enrich:enrich",
        "export": "offline.export:export",
    },
}
_HEADINGS = {name: heading for heading, commands in _MENU.items() for name in commands}
# Fidelity writes a contract as -USO1200717C2.5. A space put before it keeps it from being a flag.
_is_dashed_contract = re.compile(r"-\w{1,6}\d{6}[CP][\d.]*", re.IGNORECASE).fullmatch


class Menu(TyperGroup):
    """The top-level command group, which imports a command when it is asked for."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_HEADINGS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        # A mistyped name needs them all, for Typer to suggest the nearest.
        for name in [cmd_name] if cmd_name in _HEADINGS else _HEADINGS:
            if name not in self.commands:
                self.commands[name] = _load(name)
                _hide_flag_metavars(self.commands[name], ctx)
        return self.commands.get(cmd_name)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _hide_flag_metavars(self, ctx)
        if args[:1] == ["explain"]:
            args = [f" {arg}" if _is_dashed_contract(arg) else arg for arg in args]
        return super().parse_args(ctx, args)


def _load(name: str) -> Any:
    heading = _HEADINGS[name]
    module, _, attribute = _MENU[heading][name].partition(":")
    command = getattr(import_module(f"underlier.cli.commands.{module}"), attribute)
    holder = typer.Typer(add_completion=False)
    if isinstance(command, typer.Typer):
        holder.add_typer(command, name=name, rich_help_panel=heading)
    else:
        holder.command(name, rich_help_panel=heading)(command)
    return typer.main.get_group(holder).commands[name]


def _hide_flag_metavars(command: Any, ctx: Any) -> None:
    """Stop Typer from printing `<bool>` beside a flag, as if it took a value."""
    for parameter in command.get_params(ctx):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _hide_flag_metavars(inner, ctx)
