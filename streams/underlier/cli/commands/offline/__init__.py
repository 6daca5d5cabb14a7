"""Commands that need no broker."""

from underlier.cli.commands.offline import explain, export, parse, price, replay, value
from underlier.cli.shared.menu import Menu

COMMANDS: Menu = {
    "parse": parse.parse,
    "price": price.price,
    "replay": replay.replay,
    "explain": explain.explain,
    "value": value.value,
    "export": export.export,
}
