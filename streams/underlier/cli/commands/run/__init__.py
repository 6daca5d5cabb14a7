"""Commands that run Underlier."""

from underlier.cli.commands.run import demo, feed, occ, serve, up, worker
from underlier.cli.shared.menu import Menu

COMMANDS: Menu = {
    "demo": demo.demo,
    "up": up.up,
    "worker": worker.worker,
    "feed": feed.feed,
    "occ": occ.occ,
    "serve": serve.serve,
}
