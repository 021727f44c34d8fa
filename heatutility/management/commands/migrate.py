"""Django's `migrate`, but an upgrade waits for the server to stop, and backs up first."""

from contextlib import ExitStack, suppress
from typing import Any

from django.core.management.commands import migrate
from django.db import DEFAULT_DB_ALIAS, DatabaseError, connection
from django.db.migrations.exceptions import IrreversibleError

from heatutility.backups import keeping
from heatutility.db import state, triggers
from heatutility.running import server
from heatutility.values.errors import Refused


class Command(migrate.Command):
    help = "Richtet die Datenbank ein oder bringt sie auf den Stand. Vorher wird gesichert."

    def handle(self, *args: Any, **options: Any) -> None:
        is_new = not state.applied_migrations()
        if is_new:
            _require_unicode()
        only_asks = options["plan"] or options["check_unapplied"]
        with ExitStack() as locks:
            if not (is_new or only_asks or state.is_up_to_date()):
                locks.enter_context(server.only_server())
                self._back_up()
            self._migrate(*args, **options)
        if options["verbosity"] and (sign := state.sign_of_loss()):
            self.stdout.write(f"Achtung: {sign}")

    def _back_up(self) -> None:
        if not state.sign_of_loss():
            backup = keeping.make(keeping.new_path("vor-update"))
            self.stdout.write(f"Vor dem Update gesichert: {backup.path}")

    def _migrate(self, *args: Any, **options: Any) -> None:
        try:
            super().handle(*args, **options)
        except Exception as fault:
            # They were removed for the migration.
            with suppress(DatabaseError):
                triggers.install(DEFAULT_DB_ALIAS)
            if isinstance(fault, IrreversibleError):
                raise Refused(
                    "So weit lassen sich die Tabellen nicht zurücknehmen. „migrate“ bringt sie "
                    "wieder auf den Stand; was dabei verloren ging, steht in der Sicherung."
                ) from None
            raise


def _require_unicode() -> None:
    if connection.vendor == "postgresql":
        encoding = connection.connection.info.parameter_status("server_encoding")
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise Refused(f"Die Datenbank hat die Kodierung {encoding}. Bitte mit UTF8 anlegen.")
