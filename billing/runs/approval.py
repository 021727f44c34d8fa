"""What staff decide about drafts: approving them for a date, or discarding them."""

from datetime import date

from django.db.models import Q, QuerySet

from billing.models import Draft, Hold, Invoice, PriceConfirmation
from contracts.models import Contract
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused
from heatutility.values.periods import Period, german_day

Kind = Invoice.Kind


def with_whole_buildings(drafts: QuerySet[Draft]) -> QuerySet[Draft]:
    """These drafts and the other shares of their buildings, which must add up to its cost."""
    shares = ~Q(kind=Kind.SERVICE)
    buildings = drafts.filter(shares).values("contract__supply_point__building")
    neighbours = shares & Q(contract__supply_point__building__in=buildings)
    return Draft.objects.filter(Q(pk__in=drafts.values("pk")) | neighbours)


def check_invoice_date(
    day: date, contract: Contract, period: Period, original: Invoice | None
) -> None:
    """Refuses a date before the period's end, or before the invoice that is amended."""
    too_early = f"Das Rechnungsdatum {german_day(day)} liegt vor dem"
    if day < period.end:
        raise Refused(f"{too_early} Ende des Zeitraums: Entwurf für Vertrag {contract}, {period}.")
    if original and day < original.date:
        raise Refused(f"{too_early} der Rechnung {original}.")


def approve(*, drafts: QuerySet[Draft], day: date) -> int:
    """Marks the drafts to be issued with this date, and returns how many they are."""
    drafts = with_whole_buildings(drafts)
    for suspects in (drafts.filter(end__gt=day), drafts.filter(original__date__gt=day)):
        if draft := suspects.first():
            check_invoice_date(day, draft.contract, draft.period, draft.original)
    return Draft.objects.filter(pk__in=drafts.values("pk")).update(approved=True, date=day)


def discard(*, draft: Draft) -> None:
    """Also drops what hangs on the draft: the rebilling of its days, or the request for it."""
    with books_locked():
        if draft.kind == Kind.CANCELLATION:
            overlapping = {"start__lte": draft.end, "end__gte": draft.start}
            draft.contract.drafts.filter(kind=Kind.PERIOD, **overlapping).delete()
        draft.contract.interim_requests.filter(day=draft.end).delete()
        with_whole_buildings(Draft.objects.filter(pk=draft.pk)).delete()


def confirm_prices(*, doubts: list[str], user: str) -> int:
    """Lets these prices pass from now on. Returns how many drafts that frees."""

    def without(text: str) -> str:
        return "\n".join(line for line in text.splitlines() if line not in doubts)

    with books_locked():
        PriceConfirmation.objects.bulk_create(
            PriceConfirmation(doubt=doubt, confirmed_by=user) for doubt in doubts
        )
        drafts = list(Draft.objects.exclude(doubts="").only("contract", "doubts", "warnings"))
        for draft in drafts:
            draft.doubts = without(draft.doubts)
            draft.warnings = without(draft.warnings)
        Draft.objects.bulk_update(drafts, ["doubts", "warnings"], batch_size=500)
        still_doubted = Draft.objects.exclude(doubts="").values("contract")
        for doubt in doubts:
            Hold.objects.filter(reasons__contains=doubt).exclude(
                contract__in=still_doubted
            ).delete()
    return sum(not draft.doubts for draft in drafts)
