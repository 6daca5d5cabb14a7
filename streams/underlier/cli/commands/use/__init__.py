"""Commands that send to a running Underlier, or ask it."""

from underlier.cli.commands.use import send, terms, watch
from underlier.cli.shared.menu import Menu

COMMANDS: Menu = {
    "send": send.app,
    "watch": watch.watch,
    "terms": terms.terms,
}
