"""The monthly consumption information for remotely read meters (FFVAV § 4 (4))."""

from collections.abc import Iterator
from datetime import date, timedelta

from billing.calculation.meters import MeterData
from billing.documents import correspondence
from billing.documents.invoice_disclosures import kwh_bar
from billing.invoicing.context import RunContext
from billing.invoicing.disclosures import DisclosureBuilder
from billing.loading.comparisons import a_year_before, metered_kwh
from billing.loading.groups import Group, LoadedContract, group_keys, key_batches, load_groups
from billing.models import Document
from contracts.models import Contract
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Bars, Block, Callout, Text
from heatutility.values.batches import Progress, silent
from heatutility.values.numbers import german
from heatutility.values.periods import Period, german_month, month_start

READING_TOLERANCE = timedelta(days=3)
KIND = "monthly"


def _was_read_near(meter: MeterData, day: date) -> bool:
    return any(
        abs(read.day - day) <= READING_TOLERANCE
        for read in meter.readings
        if not read.estimate_reason
    )


def _measured_kwh(group: Group, member: LoadedContract, month: Period) -> int | None:
    """Only from readings close to both ends of the month: a share of a year would say nothing."""
    for meter in group.meters:
        in_service = meter.service & month
        if not in_service:
            continue
        if not (_was_read_near(meter, in_service.start) and _was_read_near(meter, in_service.end)):
            return None
    return metered_kwh(group, member, month) if member.contract.period.covers(month) else None


def _body(
    group: Group, member: LoadedContract, month: Period, kwh: int, context: RunContext
) -> Iterator[Block]:
    yield Text("so viel Wärme haben Sie verbraucht. Dies ist keine Rechnung.")
    yield Callout(german_month(month.start), f"{german(kwh)} kWh")
    bars = [kwh_bar(german_month(month.start), kwh, strong=True)]
    previous_month = Period.of_months(month_start(month.start, -1))
    for earlier in (previous_month, a_year_before(month)):
        earlier_kwh = _measured_kwh(group, member, earlier)
        if earlier_kwh is not None:
            bars.append(kwh_bar(german_month(earlier.start), earlier_kwh))
    average = DisclosureBuilder(group, member, context).average(month)
    if average is not None:
        bars.append(kwh_bar("Durchschnitt vergleichbarer Kunden", average))
    yield Bars(bars)
    yield Text(
        f"Die Werte sind nicht witterungsbereinigt. {context.stationery.letterhead.advice}", "small"
    )


def _document(
    group: Group, member: LoadedContract, month: Period, today: date, context: RunContext
) -> Document | None:
    """The unsaved letter, or None while the month's readings are not in."""
    kwh = _measured_kwh(group, member, month)
    if kwh is None:
        return None
    contract = member.contract
    subject = f"Ihr Verbrauch im {german_month(month.start)}"
    body = _body(group, member, month, kwh, context)
    letter = correspondence.compose_letter(context.stationery, contract, today, subject, body)
    once_key = f"{KIND} {contract.pk} {month.start}"
    return correspondence.as_document(contract, KIND, letter, user="", once_key=once_key)


def inform(*, today: date, progress: Progress = silent) -> int:
    """Writes last month's letters that are not written yet and whose readings are in."""
    month = Period.of_months(month_start(today, -1))
    context = RunContext()
    count = 0
    remote = Contract.objects.filter(
        supply_point__meters__remote=True,
        supply_point__meters__readings__day__gte=month.end - READING_TOLERANCE,
    )
    informed = Document.objects.filter(kind=KIND, date__gt=month.end).values("contract")
    waiting = remote.exclude(pk__in=informed).values_list("pk", flat=True)
    for keys in key_batches(group_keys(waiting), progress):
        with books_locked():
            # Asked again under the lock, since another run may have written some meanwhile.
            informed_in_batch = informed.filter(contract__supply_point__in=keys)
            informed_ids = set(informed_in_batch.values_list("contract", flat=True))
            documents = []
            for group in load_groups(keys, context.catalogue):
                for member in group.members:
                    if member.contract.pk in informed_ids:
                        continue
                    if document := _document(group, member, month, today, context):
                        documents.append(document)
            correspondence.send(documents)
            count += len(documents)
    return count
