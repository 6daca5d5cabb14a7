"""Commands that need no broker."""

from underlier.cli.commands.offline import explain, parse, price, replay
from underlier.cli.shared.menu import Menu

COMMANDS: Menu = {
    "parse": parse.parse,
    "price": price.price,
    "replay": replay.replay,
    "explain": explain.explain,
}
