"""After a restore, nothing goes out until staff have said what went out after the backup."""

from datetime import date

from django.db.models import QuerySet

from heatutility.models import Restoration
from heatutility.values.calendars import next_bank_day
from heatutility.values.errors import HeldBack
from heatutility.values.periods import DAY, german_day


def unanswered() -> QuerySet[Restoration]:
    return Restoration.objects.filter(answered_by="").order_by("pk")


def missing_sepa_files() -> QuerySet[Restoration]:
    """Those after which SEPA files went to the bank whose effect is not yet in the books."""
    waiting = Restoration.objects.filter(last_sepa_day__isnull=False, caught_up_by="")
    return waiting.order_by("-last_sepa_day")


def booked_by(restoration: Restoration) -> date:
    """A bank may book a file one of its days late."""
    return next_bank_day((restoration.last_sepa_day or date.min) + DAY)


def require_answer() -> None:
    """For whatever writes to a customer or takes a number."""
    if restoration := unanswered().first():
        raise HeldBack(
            f"Zurückgehalten: Die {restoration} wurde wiederhergestellt. Bitte sagen Sie zuerst "
            "auf der Arbeitsliste, was seither hinausgegangen ist.",
            command="sent_since",
        )


def require_current_accounts() -> None:
    """For whatever collects, refunds or duns."""
    require_answer()
    if restoration := missing_sepa_files().first():
        raise HeldBack(
            f"Zurückgehalten: Nach der {restoration} gingen SEPA-Dateien an die Bank, die hier "
            "fehlen. Bitte buchen Sie die Kontoauszüge bis zum "
            f"{german_day(booked_by(restoration))} und bestätigen Sie das auf der Arbeitsliste.",
            command="sent_since --booked",
        )
