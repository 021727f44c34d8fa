"""Keeps the list of backups, deletes the old ones, and knows when one last left the machine."""

import fcntl
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.utils import timezone

from heatutility.backups import writing
from heatutility.db import state
from heatutility.models import Backup, Counter
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused

DAILY_KEPT = 7
OVERDUE_AFTER = timedelta(days=3)
COPY_EVERY = timedelta(days=31)
FAULTS_NAMED = 20
# These counters hold a day's ordinal.
_FIRST_BACKUP = "first-backup"
_LAST_COPY = "last-backup-copy"


def folder() -> Path:
    return Path(settings.BACKUP_DIR or settings.DATA_DIR / "backups")


def new_path(occasion: str = "sicherung") -> Path:
    return folder() / f"{occasion}-{timezone.localtime():%Y-%m-%d-%H%M%S}.zip"


def make(path: Path, *, is_daily: bool = False) -> Backup:
    """Writes a backup, and lists it. It is not listed while an upgrade has yet to add the list."""
    with Path(settings.DATA_DIR, "backup.lock").open("a") as one_at_a_time:
        fcntl.flock(one_at_a_time, fcntl.LOCK_EX)
        return _make(path.absolute(), is_daily=is_daily)


def _make(path: Path, *, is_daily: bool) -> Backup:
    is_listed = Backup._meta.db_table in connection.introspection.table_names()
    if is_listed:
        _require_attached(path.parent)
    manifest = writing.write(path)
    backup = Backup(
        location=str(path),
        made_at=manifest.made_at,
        size=path.stat().st_size,
        is_daily=is_daily,
        description="\n".join(manifest.description),
        faults="\n".join(manifest.faults),
    )
    if is_listed:
        Backup.objects.filter(location=backup.location).delete()
        backup.save()
        if state.is_in_use():
            first = {"last": _day_of(backup).toordinal()}
            Counter.objects.get_or_create(name=_FIRST_BACKUP, defaults=first)
    return backup


def _require_attached(target: Path) -> None:
    """Creating the folder anew would hide that its disk is not there."""
    is_elsewhere = target != settings.DATA_DIR / "backups"
    was_used = Backup.objects.filter(location__startswith=f"{target}/").exists()
    if is_elsewhere and was_used and not target.is_dir():
        raise Refused(
            f"Der Ordner {target} mit den bisherigen Sicherungen fehlt. "
            "Bitte schließen Sie seinen Datenträger an, oder legen Sie den Ordner neu an."
        )


def warning_of(backup: Backup) -> list[str]:
    """Empty if the data was whole."""
    if not (faults := backup.faults.splitlines()):
        return []
    more = [f"… und {len(faults) - FAULTS_NAMED} weitere."] if len(faults) > FAULTS_NAMED else []
    return [
        f"Die Sicherung {backup.location} ist geschrieben, aber die Daten darin haben Fehler:",
        *faults[:FAULTS_NAMED],
        *more,
        "Ältere, fehlerfreie Sicherungen bleiben erhalten. PDF-Dateien holen Sie unter "
        "„Sicherungen“ zurück; bei anderen Fehlern stellen Sie eine fehlerfreie wieder her.",
    ]


def write_daily() -> Path:
    """Writes a backup and deletes the outdated ones. Refuses afterwards if the data is damaged."""
    backup = make(new_path("taeglich"), is_daily=True)
    for outdated in list(_outdated()):
        outdated.path.unlink(missing_ok=True)
        outdated.delete()
    if warning := warning_of(backup):
        raise Refused(*warning)
    return backup.path


def _day_of(backup: Backup) -> date:
    return timezone.localdate(backup.made_at)


def _outdated() -> Iterator[Backup]:
    """Good backups and those of damaged data are counted apart, so these never push those out.

    Only listed ones are deleted: a new installation leaves its predecessor's alone.
    """
    daily = Backup.objects.filter(is_daily=True)
    good = list(grouped(daily.filter(faults=""), _day_of).values())
    for of_a_day in good[DAILY_KEPT:]:
        yield from of_a_day
    # A failed job is tried again, so of these only each day's last is kept.
    recent_days = sorted({_day_of(each) for each in daily})[-DAILY_KEPT:]
    for day, of_a_day in grouped(daily.exclude(faults=""), _day_of).items():
        yield from of_a_day[1:] if day in recent_days else of_a_day


def last_good() -> Backup | None:
    """The newest one of whole data whose file is still there."""
    return next((each for each in Backup.objects.filter(faults="") if is_there(each)), None)


def is_there(backup: Backup) -> bool:
    try:
        return backup.path.stat().st_size == backup.size
    except OSError:
        return False


def worry(today: date) -> str:
    """Empty while there is a recent backup, or none was ever due."""
    if lost := state.sign_of_loss():
        return lost
    if not _day_in(_FIRST_BACKUP) or not Backup.objects.exists():
        return ""
    if not (last := last_good()):
        return "Es ist keine fehlerfreie Sicherung vorhanden."
    return (
        f"Die letzte fehlerfreie ist die {last}." if _day_of(last) < today - OVERDUE_AFTER else ""
    )


def _day_in(counter: str) -> date | None:
    row = Counter.objects.filter(name=counter).first()
    return date.fromordinal(row.last) if row else None


def last_copy() -> date | None:
    """The day of the newest backup that has left the machine."""
    return _day_in(_LAST_COPY)


def note_copy(made_at: datetime) -> None:
    day = max(timezone.localdate(made_at), last_copy() or date.min)
    Counter.objects.update_or_create(name=_LAST_COPY, defaults={"last": day.toordinal()})


def copy_is_due(today: date) -> bool:
    since = last_copy() or _day_in(_FIRST_BACKUP)
    return since is not None and since + COPY_EVERY <= today


def archives() -> list[Path]:
    """All in the folder, newest first, whichever installation wrote them."""
    return sorted(folder().glob("*.zip"), key=lambda path: path.stat().st_mtime, reverse=True)
