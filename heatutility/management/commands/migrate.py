from typing import Any

from django.core.management.commands import migrate
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from heatutility.running import backup


class Command(migrate.Command):
    """Django's, but an upgrade backs up first."""

    def handle(self, *args: Any, **options: Any) -> None:
        executor = MigrationExecutor(connection)
        pending = executor.migration_plan(executor.loader.graph.leaf_nodes())
        only_asks = options["plan"] or options["check_unapplied"]
        if pending and executor.loader.applied_migrations and not only_asks:
            backup.write(path := backup.new_path("vor-update"))
            self.stdout.write(f"Vor dem Update gesichert: {path}")
        super().handle(*args, **options)
