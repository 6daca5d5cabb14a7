"""Commands that look after a deployment."""

from underlier.cli.commands.operate import dead_letters, doctor, reconcile, reparse, review
from underlier.cli.shared.menu import Menu

COMMANDS: Menu = {
    "review": review.app,
    "reparse": reparse.reparse,
    "reconcile": reconcile.reconcile,
    "doctor": doctor.doctor,
    "dead-letters": dead_letters.dead_letters,
}
