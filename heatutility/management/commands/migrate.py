"""Django's `migrate`, but an upgrade waits for the server to stop, and backs up first."""

from typing import Any

from django.core.management.commands import migrate

from heatutility.backups import keeping
from heatutility.db import state
from heatutility.running import server


class Command(migrate.Command):
    help = "Richtet die Datenbank ein oder bringt sie auf den Stand. Vorher wird gesichert."

    def handle(self, *args: Any, **options: Any) -> None:
        only_asks = options["plan"] or options["check_unapplied"]
        if only_asks or state.is_up_to_date() or not state.applied_migrations():
            super().handle(*args, **options)
            return
        with server.only_server():
            backup = keeping.make(keeping.new_path("vor-update"))
            self.stdout.write(f"Vor dem Update gesichert: {backup.path}")
            super().handle(*args, **options)
