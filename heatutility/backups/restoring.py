"""Starts an installation from a backup: all of it, or nothing."""

import os
import shutil
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import msgspec
from django.apps import apps
from django.conf import settings
from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import FieldDoesNotExist, ValidationError
from django.core.management import call_command
from django.core.management.sql import emit_post_migrate_signal
from django.db import DEFAULT_DB_ALIAS, DatabaseError, connection

from heatutility.backups import archive, keeping, loading, wrapping, writing
from heatutility.backups.archive import Manifest
from heatutility.db import state, triggers
from heatutility.db.locks import books_locked
from heatutility.models import Job, Restoration
from heatutility.running import verifying
from heatutility.values.errors import Refused
from heatutility.values.troubles import explained

NOTHING_RESTORED = "Es wurde nichts wiederhergestellt."
_UNFIT = (DatabaseError, FieldDoesNotExist, KeyError, ValidationError, ValueError, OSError)


class DamagedData(Refused):
    """The archive is whole, but the data in it is not."""


@dataclass(frozen=True)
class Order:
    passphrase: str = ""
    accepts_faults: bool = False
    vouched_by: str = ""
    """Who says that nothing has gone out since the backup."""
    finish: Callable[[Restoration], object] = lambda restoration: None
    """Called last, in the same transaction."""


@dataclass(frozen=True)
class Restored:
    description: list[str]
    findings: list[verifying.Finding]


def restore(path: Path, order: Order = Order()) -> Restored:
    with opened(path) as file:
        return restore_from(file, str(path), order)


def opened(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as fault:
        usual = (
            "Das ist ein Ordner, keine Datei." if path.is_dir() else "Diese Datei gibt es nicht."
        )
        raise Refused(f"{path}: {explained(fault) or usual}") from None


def restore_from(file: IO[bytes], name: str, order: Order) -> Restored:
    """Refuses an installation that is in use, a damaged archive, and damaged data in it."""
    _require_unused()
    with (
        wrapping.decrypted(file, order.passphrase) as decrypted,
        wrapping.without_top_folder(decrypted) as plain,
    ):
        manifest = archive.checked_manifest(plain, name)
        state.require_known(manifest.migrations)
        try:
            with (
                zipfile.ZipFile(plain) as zipped,
                loading.up_to_date(zipped, manifest.migrations) as tables,
                _with_tables(),
                _with_documents(zipped),
            ):
                return _load(tables, manifest, order)
        except (*_UNFIT, msgspec.MsgspecError) as fault:
            unfit = f"Der Inhalt von {name} passt nicht in die Datenbank ({type(fault).__name__})."
            raise Refused(explained(fault) or unfit, NOTHING_RESTORED) from fault


def _require_unused() -> None:
    ours = {model._meta.db_table for model in apps.get_models(include_auto_created=True)}
    of_another_program = set(connection.introspection.table_names()) - ours - {"django_migrations"}
    if of_another_program or state.is_in_use():
        raise Refused(
            "Die Datenbank ist nicht leer. "
            "Wiederhergestellt wird nur in einen neuen Datenordner oder eine leere Datenbank."
        )


@contextmanager
def _with_tables() -> Iterator[None]:
    """Migrates, and after a failure leaves the database as it was found."""
    had_tables = bool(connection.introspection.table_names())
    try:
        if not state.is_up_to_date():
            call_command("migrate", verbosity=0)
        yield
    except BaseException:
        with suppress(DatabaseError):
            if had_tables:
                # PostgreSQL does not roll sequences back.
                loading.reset_sequences(apps.get_models(include_auto_created=True))
            else:
                _drop_tables()
        raise
    finally:
        ContentType.objects.clear_cache()


def _drop_tables() -> None:
    triggers.remove(DEFAULT_DB_ALIAS)
    with connection.schema_editor() as editor:
        for table in connection.introspection.table_names():
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})


@contextmanager
def _with_documents(zipped: zipfile.ZipFile) -> Iterator[None]:
    """Unpacks them, and after a failure removes those that were not there before."""
    folder = Path(settings.DOCUMENT_DIR).resolve()
    new = []
    try:
        for name in archive.document_names(zipped):
            path = (folder / name.removeprefix(archive.DOCUMENTS)).resolve()
            if not path.is_relative_to(folder):
                raise ValueError("A name leads out of the folder.")
            if not path.exists():
                new.append(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            with zipped.open(name) as source, path.open("wb") as target:
                shutil.copyfileobj(source, target)
                target.flush()
                os.fsync(target.fileno())
        yield
    except BaseException:
        for path in new:
            with suppress(OSError):
                path.unlink()
        raise


def _load(tables: zipfile.ZipFile, manifest: Manifest, order: Order) -> Restored:
    """One transaction, which is kept only if the data passes `verify`."""
    with books_locked():
        _require_unused()
        triggers.remove(DEFAULT_DB_ALIAS)
        altered = loading.replace_tables(tables, state.all_migrations())
        ContentType.objects.clear_cache()
        # This brings the triggers back, and the roles up to date.
        emit_post_migrate_signal(0, False, DEFAULT_DB_ALIAS)
        findings = verifying.findings()
        damage = [fault for finding in findings for fault in finding.damage]
        if damage and not order.accepts_faults:
            heading = "Die Daten in dieser Sicherung haben Fehler:"
            raise DamagedData(heading, *damage[: keeping.FAULTS_NAMED], NOTHING_RESTORED)
        restoration = Restoration(backup_made_at=manifest.made_at, answered_by=order.vouched_by)
        description = [str(restoration), *filter(None, [manifest.source]), *writing.contents()]
        restoration.description = "\n".join(description)
        restoration.save()
        # The job that wrote this archive is still running in it.
        Job.objects.filter(kind="heatutility.backup", state=Job.State.RUNNING).delete()
        order.finish(restoration)
    return Restored([*description, *altered], findings)
