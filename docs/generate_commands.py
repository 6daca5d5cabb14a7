"""Writes commands.md, beside this file, from the commands' own help."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from underlier.cli.main import app

PAGE = Path(__file__).with_name("commands.md")
ROOT_COMMAND = typer.main.get_command(app)
INTRODUCTION = """\
# Commands

<!-- Written by docs/generate_commands.py. Change a command's help, and run that again. -->

This is what `underlier COMMAND --help` prints, for every command. Where a flag has a variable, the
flag wins. Flags that several commands share are listed once, [at the end](#shared-flags).
"""
SETTINGS_PANEL = " (also UNDERLIER_* variables)"
Groups = dict[str, list[str]]


def page() -> str:
    commands = dict(_commands(ROOT_COMMAND, ""))
    flags = {name: _rows_by_heading(command) for name, command in commands.items()}
    shared = _shared(list(flags.values()))
    lines = [INTRODUCTION, "| Command | Does |", "|---|---|"]
    for name, command in commands.items():
        lines.append(f"| {_link(name, f'`{name}`')} | {_cell(_paragraphs(command)[0])} |")
    for name, command in commands.items():
        lines += _section(name, command, flags[name], shared)
    lines += ["", "## Shared flags"]
    for heading, rows in shared.items():
        lines += ["", f"### {heading} flags", *_table(rows)]
    return "\n".join(lines) + "\n"


def _commands(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """Every command that can be run, with its full name."""
    context = typer.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        is_group = hasattr(command, "list_commands")
        if not command.hidden and (not is_group or command.invoke_without_command):
            yield prefix + name, command
        if is_group:
            yield from _commands(command, f"{prefix}{name} ")


def _rows_by_heading(command: Any) -> Groups:
    groups: Groups = {}
    for parameter in command.params:
        if not parameter.hidden:
            heading = (parameter.rich_help_panel or "").partition(" (")[0]
            groups.setdefault(heading, []).append(_row(parameter))
    return groups


def _shared(commands: list[Groups]) -> Groups:
    """Under each heading of `--help`, the commonest list of flags, if several commands have it."""
    shared = {}
    for heading in sorted({heading for groups in commands for heading in groups} - {""}):
        lists = [groups[heading] for groups in commands if heading in groups]
        commonest = max(lists, key=lists.count)
        if lists.count(commonest) > 1:
            shared[heading] = commonest
    return shared


def _section(name: str, command: Any, groups: Groups, shared: Groups) -> list[str]:
    arguments = [_argument(p) for p in command.params if p.param_type_name == "argument"]
    lines = ["", f"## {name}", "", f"`{' '.join(['underlier', name, *arguments])}`"]
    for paragraph in _paragraphs(command):
        lines += ["", paragraph]
    common = [heading for heading, rows in groups.items() if shared.get(heading) == rows]
    if own := [row for heading, rows in groups.items() if heading not in common for row in rows]:
        lines += _table(own)
    if common:
        links = ", ".join(_link(f"{heading} flags", heading) for heading in common)
        lines += ["", f"Shared flags: {links}."]
    return lines


def _row(parameter: Any) -> str:
    is_argument = parameter.param_type_name == "argument"
    name = _argument(parameter) if is_argument else _flag(parameter)
    meaning = parameter.help or ""
    if parameter.required and not is_argument:
        meaning += " Required."
    elif (default := _default(parameter)) is not None:
        meaning += f" Default: {default}."
    variable = parameter.envvar
    if (parameter.rich_help_panel or "").endswith(SETTINGS_PANEL):
        variable = f"UNDERLIER_{parameter.name.upper()}"
    return f"| `{_cell(name)}` | {_cell(meaning)} | {f'`{variable}`' if variable else ''} |"


def _argument(parameter: Any) -> str:
    name = parameter.metavar or parameter.name.upper() + "..." * (parameter.nargs == -1)
    return name if parameter.required or name.startswith("[") else f"[{name}]"


def _flag(parameter: Any) -> str:
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.is_flag:
        return names
    return f"{names} {parameter.display_type_rich(typer.Context(ROOT_COMMAND))}"


def _default(parameter: Any) -> str | None:
    """Only what is the same for every user: a default that is worked out at run time is not."""
    if isinstance(parameter.show_default, str):
        return parameter.show_default
    is_plain = isinstance(parameter.default, str | int | float) and parameter.default is not False
    return f"`{parameter.default}`" if parameter.show_default and is_plain else None


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in command.help.split("\n\n")]


def _table(rows: list[str]) -> list[str]:
    return ["", "| Argument or flag | Meaning | Variable |", "|---|---|---|", *rows]


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")


def _link(heading: str, text: str) -> str:
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text}](#{anchor})"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
