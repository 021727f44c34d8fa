"""Takes staff's word on what went out after a restored backup, so that nothing goes out twice."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Max, Q, TextField, Value
from django.db.models.functions import Concat
from django.utils import timezone

from billing.bank import balances, lost_sums
from billing.invoicing.letter_warnings import may_replace_one_of
from billing.models import Delivery, Draft, Invoice, SepaFile
from contracts.models import Contract, Supplier
from heatutility import registry
from heatutility.backups import holds
from heatutility.db.locks import books_locked, take_numbers
from heatutility.models import Counter, Restoration, SkippedNumbers
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted
from heatutility.values.periods import german_day

AMENDED_WITHIN = timedelta(days=31)
MOST_SKIPPED_PER_CONTRACT = 25
_NUMBER = re.compile(r"R(\d{4})-(\d{1,7})", re.IGNORECASE)
_MAYBE_MAILED = "Wartete zur Zeit der Sicherung. Ob die E-Mail danach hinausging, ist ungewiss."


@dataclass(frozen=True)
class SentSince:
    """Without numbers and a day, only letters have gone out."""

    last_invoices: tuple[str, ...] = ()
    """The highest number of each year."""
    last_sepa_day: date | None = None


@registry.summary
def last_numbers() -> Iterator[str]:
    supplier = Supplier.objects.first()
    contracts = counted(Contract.objects.count(), "Vertrag", "Verträge")
    invoices = counted(Invoice.objects.count(), "Rechnung", "Rechnungen")
    yield f"Versorger: {supplier or 'noch nicht angelegt'}, {contracts}, {invoices}"
    series = Counter.objects.filter(name__regex=r"^R[0-9]{4}$", last__gt=0).order_by("-name")
    numbers = ", ".join(f"{each.name}-{each.last:05}" for each in series[:2])
    yield f"Letzte Rechnungsnummer: {numbers or 'keine'}"
    yield f"Letzte SEPA-Datei: {SepaFile.objects.defer('xml').order_by('pk').last() or 'keine'}"
    newest = balances.newest_day()
    yield f"Kontoauszüge: {f'bis {german_day(newest)}' if newest else 'keine'}"


def open_to_answers() -> Restoration | None:
    """For a while after the answer too, since another invoice may turn up."""
    recent = Q(restored_at__gte=timezone.now() - AMENDED_WITHIN)
    return Restoration.objects.filter(Q(answered_by="") | recent).order_by("pk").last()


def answer(*, sent: SentSince | None, today: date, user: str) -> list[str]:
    """None says that nothing has gone out. Returns what follows from the answer."""
    with books_locked():
        if not (restoration := open_to_answers()):
            raise Refused("Es wurde in letzter Zeit keine Sicherung wiederhergestellt.")
        lines = ["Es ist nichts hinausgegangen. Alles geht weiter wie gewohnt."]
        if sent:
            lines = [
                *_skip_numbers(restoration, sent.last_invoices, today),
                _await_bank(restoration, sent.last_sepa_day, today),
                *_doubt_waiting_mail(restoration),
            ]
        elif restoration.answered_by:
            raise Refused("Das ist schon beantwortet. Die Antwort lässt sich nur noch ergänzen.")
        holds.unanswered().update(answered_by=user)
    return lines


def _skip_numbers(restoration: Restoration, numbers: tuple[str, ...], today: date) -> Iterator[str]:
    highest: dict[str, int] = {}
    for number in numbers:
        if not (parts := _NUMBER.fullmatch(number)) or int(parts[1]) > today.year + 1:
            raise Refused(f"„{number}“ ist keine Rechnungsnummer wie R{today.year}-00012.")
        series = f"R{parts[1]}"
        highest[series] = max(int(parts[2]), highest.get(series, 0))
    gaps = [gap for each in highest.items() if (gap := _skip(restoration, *each))]
    if not gaps:
        yield "Es wird keine Rechnungsnummer übersprungen."
    for gap in gaps:
        count = counted(gap.last - gap.first + 1, "Nummer wird", "Nummern werden")
        yield f"{count} übersprungen: {gap}. Es geht mit {gap.series}-{gap.last + 1:05} weiter."
    if gaps:
        warning = Value(f"\n{may_replace_one_of(gaps)}")
        Draft.objects.update(approved=False)
        Draft.objects.exclude(warnings="").update(
            warnings=Concat("warnings", warning, output_field=TextField())
        )
        Draft.objects.filter(warnings="").update(warnings=may_replace_one_of(gaps))
        yield "Ihre Zeiträume erscheinen wieder als Entwürfe, mit einem Hinweis darauf."


def _skip(restoration: Restoration, series: str, last: int) -> SkippedNumbers | None:
    given = Counter.objects.filter(name=series).aggregate(last=Max("last", default=0))["last"]
    if restoration.skipped.filter(series=series, last=last).exists():
        return None
    if last < given or (last == given and restoration.answered_by):
        raise Refused(
            f"Die Nummern bis {series}-{given:05} sind hier schon vergeben. "
            "Gefragt ist die höchste Nummer, die hier fehlt."
        )
    if last - given > MOST_SKIPPED_PER_CONTRACT * (Contract.objects.count() + 1):
        raise Refused(
            f"Nach {series}-{given:05} wären das "
            f"{counted(last - given, 'Rechnung', 'Rechnungen')}. Ist das ein Tippfehler? "
            "Übersprungene Nummern lassen sich nicht zurückholen."
        )
    if not (skipped := take_numbers(series, last - given)):
        return None
    return restoration.skipped.create(series=series, first=skipped[0], last=skipped[-1])


def _await_bank(restoration: Restoration, day: date | None, today: date) -> str:
    if not day:
        return "Es ist keine SEPA-Datei an die Bank gegangen, die hier fehlt."
    made_on = timezone.localdate(restoration.backup_made_at)
    if not made_on <= day <= today + lost_sums.EXECUTED_WITHIN:
        raise Refused(
            f"Der {german_day(day)} kann nicht stimmen: Die Sicherung ist vom "
            f"{german_day(made_on)}, und eine Datei wird binnen 31 Tagen ausgeführt."
        )
    restoration.last_sepa_day = max(day, restoration.last_sepa_day or day)
    restoration.caught_up_by = ""
    restoration.save()
    return (
        "Lastschriften, Erstattungen und Mahnungen warten, bis die Kontoauszüge bis zum "
        f"{german_day(holds.booked_by(restoration))} gebucht sind und Sie das bestätigt haben."
    )


def _doubt_waiting_mail(restoration: Restoration) -> Iterator[str]:
    waiting = Delivery.objects.filter(
        state=Delivery.State.TO_MAIL, changed_at__lt=restoration.restored_at
    )
    if count := waiting.update(state=Delivery.State.SENDING, problem=_MAYBE_MAILED):
        mails = counted(count, "E-Mail wartete", "E-Mails warteten")
        yield f"{mails} zur Zeit der Sicherung. Bitte entscheiden Sie unter „Versand“."
