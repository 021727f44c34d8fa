"""Finds the sums on statements that may be SEPA files which a restored backup lacks."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from billing.bank import confirming
from billing.models import Assignment, BankEntry
from heatutility.backups import holds
from heatutility.models import Restoration
from heatutility.values.errors import HeldBack

EXECUTED_WITHIN = timedelta(days=31)
REMEDY = "Bitte wählen Sie über der Liste der Bankumsätze „Fehlende SEPA-Datei buchen“."


def entries_since(restoration: Restoration) -> QuerySet[BankEntry]:
    """From the day of the backup to the last on which a lost file can have been booked."""
    last = timezone.localdate(restoration.restored_at) + EXECUTED_WITHIN + confirming.BATCH_LATE
    days = (timezone.localdate(restoration.backup_made_at), last)
    return BankEntry.objects.filter(date__range=days).order_by("date", "pk")


def waiting() -> list[BankEntry]:
    if not (restoration := Restoration.objects.order_by("pk").last()):
        return []
    states = (Assignment.State.OPEN, Assignment.State.UNDONE)
    rows = entries_since(restoration).filter(assignment__state__in=states, is_return=False)
    return list(filter(confirming.names_no_payer, rows))


def require_none_missing() -> None:
    """Whatever staff have answered after a restore: they may have forgotten a file."""
    holds.require_current_accounts()
    if rows := waiting():
        raise HeldBack(
            f"Zurückgehalten: Der Bankumsatz über {rows[0]} kann eine SEPA-Datei sein, die seit "
            f"der Wiederherstellung fehlt. {REMEDY} Ist es keine, ordnen Sie ihn unter "
            "„Bankumsätze klären“ zu."
        )
