"""Django's `migrate`, but an upgrade backs up first."""

from typing import Any

from django.core.management.commands import migrate
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from heatutility.running import backup


class Command(migrate.Command):
    def handle(self, *args: Any, **options: Any) -> None:
        executor = MigrationExecutor(connection)
        pending = executor.migration_plan(executor.loader.graph.leaf_nodes())
        is_upgrade = bool(pending and executor.loader.applied_migrations)
        only_asks = options["plan"] or options["check_unapplied"]
        if is_upgrade and not only_asks:
            path = backup.new_path("vor-update")
            backup.write(path)
            self.stdout.write(f"Vor dem Update gesichert: {path}")
        super().handle(*args, **options)
