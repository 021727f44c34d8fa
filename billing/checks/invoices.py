"""Checks the invoices: their numbers, their days, their content and their files."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from django.db.models import Exists, ExpressionWrapper, F, OuterRef, Q, Sum

from billing.calculation.lines import taxes
from billing.calculation.vat import summed_by_rate
from billing.exports.invoices import with_content
from billing.ledger.account import Kind
from billing.models import (
    BilledPeriod,
    Derivation,
    DocumentFile,
    Invoice,
)
from billing.models.invoices import Figures
from billing.runs.numbering import series_of
from heatutility.db.fields import MoneyField
from heatutility.models import Counter, SkippedNumbers
from heatutility.registry import check


@check("Rechnungsnummern")
def consecutive_numbers() -> Iterator[str]:
    used: defaultdict[str, set[int]] = defaultdict(set)
    for number, day in Invoice.objects.values_list("number", "date").iterator():
        series, _, count = number.partition("-")
        if series != series_of(day) or not count.isdigit():
            yield f"Die Nummer {number} passt nicht zum Rechnungsdatum."
        else:
            used[series].add(int(count))
    counters = Counter.objects.filter(name__regex=r"^R[0-9]{4}$")
    last_given = dict(counters.values_list("name", "last"))
    for series in sorted({*used, *last_given}):
        given = set(range(1, last_given.get(series, 0) + 1))
        for gap in SkippedNumbers.objects.filter(series=series):
            given.difference_update(range(gap.first, gap.last + 1))
        for missing in sorted(given - used[series]):
            yield f"Die Rechnung {series}-{missing:05} fehlt."
        for unexpected in sorted(used[series] - given):
            yield f"Die Nummer {series}-{unexpected:05} wurde nie vergeben."


@check("Abgerechnete Zeiträume")
def billed_once() -> Iterator[str]:
    cancelled = Invoice.objects.filter(original=OuterRef("pk"), kind=Invoice.Kind.CANCELLATION)
    standing = Invoice.objects.filter(~Exists(cancelled), kind=Invoice.Kind.PERIOD)
    in_order = standing.order_by("contract", "start")
    rows = in_order.values_list("contract", "start", "end", "number", named=True)
    for earlier, later in pairwise(rows.iterator()):
        if earlier.contract == later.contract and later.start <= earlier.end:
            yield f"Die Rechnungen {earlier.number} und {later.number} rechnen denselben Tag ab."
    recorded = Q(billed_period__start=F("start"), billed_period__end=F("end"))
    for invoice in standing.exclude(pk__in=standing.filter(recorded)):
        yield f"Der Zeitraum der Rechnung {invoice} ist nicht als abgerechnet vermerkt."
    for period in BilledPeriod.objects.exclude(invoice__in=standing):
        yield f"Der Zeitraum der stornierten Rechnung {period.invoice} ist nicht freigegeben."


@check("Rechnungen")
def invoices_agree() -> Iterator[str]:
    posted = Sum("entries__amount", filter=Q(entries__kind=Kind.INVOICE), default=0)
    balance = ExpressionWrapper(F("gross") - F("prepaid"), MoneyField())
    for invoice in Invoice.objects.annotate(posted=posted).exclude(posted=balance):
        yield f"Die Buchung zur Rechnung {invoice} weicht von ihrem Saldo ab."
    derivations = set(Derivation.objects.values_list("digest", flat=True))
    for stored in with_content(Invoice.objects.order_by("pk")):
        yield from _content_faults(stored, derivations)


def _content_faults(invoice: Invoice, derivations: set[str]) -> Iterator[str]:
    try:
        content = invoice.details
    except ValueError:
        yield f"Der Inhalt der Rechnung {invoice} ist nicht lesbar."
        return
    figures = Figures.of(content) | {"number": content.number}
    if any(getattr(invoice, name) != value for name, value in figures.items()):
        yield f"Die Rechnung {invoice} weicht von ihrem abgelegten Inhalt ab."
    # A correction's taxes are only the difference, while its calculation covers the whole.
    before = content.earlier.taxes if content.kind == "correction" and content.earlier else []
    stated = [tax for tax in summed_by_rate([*before, *content.taxes]) if tax.net or tax.vat]
    calculated = [tax for tax in taxes(content.calculation.lines) if tax.net]
    if stated != calculated:
        yield f"Die Positionen der Rechnung {invoice} ergeben nicht ihre Summe."
    if not content.derivations <= derivations:
        yield f"Zur Rechnung {invoice} fehlt eine Preisherleitung."


@check("Preisherleitungen")
def derivations_unchanged() -> Iterator[str]:
    for row in Derivation.objects.iterator():
        if hashlib.sha256(row.content.encode()).hexdigest() != row.digest:
            yield f"Die Preisherleitung {row.digest[:12]} wurde verändert."


@check("Abgelegte PDF-Dateien")
def files_unchanged() -> Iterator[str]:
    return filter(None, (stored.fault for stored in DocumentFile.objects.iterator()))
