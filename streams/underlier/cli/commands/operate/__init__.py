"""Commands that look after a deployment."""

from underlier.cli.commands.operate import (
    backup,
    dead_letters,
    doctor,
    reconcile,
    reparse,
    review,
    topics,
)
from underlier.cli.shared.menu import Menu

COMMANDS: Menu = {
    "review": review.app,
    "reparse": reparse.reparse,
    "reconcile": reconcile.reconcile,
    "doctor": doctor.doctor,
    "dead-letters": dead_letters.dead_letters,
    "topics": topics.topics,
    "backup": backup.backup,
    "restore": backup.restore,
}
