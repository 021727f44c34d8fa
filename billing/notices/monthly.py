"""The monthly consumption information for remotely read meters (FFVAV § 4 (4))."""

from collections.abc import Iterator
from datetime import date, timedelta

from billing.documents import correspondence
from billing.documents.invoice_disclosures import kwh_bar
from billing.invoicing.context import RunContext
from billing.invoicing.disclosures import DisclosureBuilder
from billing.loading.comparisons import a_year_before, used
from billing.loading.groups import Group, LoadedContract, group_keys, key_batches, load_groups
from billing.models import Document
from contracts.models import Contract
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Bars, Block, Callout, Text
from heatutility.values.batches import Progress, silent
from heatutility.values.numbers import german
from heatutility.values.periods import Period, german_month, month_start

NEAR = timedelta(days=3)
KIND = "monthly"


def _really_used(group: Group, member: LoadedContract, month: Period) -> int | None:
    """Only from readings close to both ends of the month: a share of a year would say nothing."""
    for meter in group.meters:
        if window := meter.service & month:
            days = [read.day for read in meter.readings if not read.estimate_reason]
            if not all(
                any(abs(day - end) <= NEAR for day in days) for end in (window.start, window.end)
            ):
                return None
    return used(group, member, month) if member.contract.period.covers(month) else None


def _body(
    group: Group, member: LoadedContract, month: Period, kwh: int, context: RunContext
) -> Iterator[Block]:
    yield Text("so viel Wärme haben Sie verbraucht. Dies ist keine Rechnung.")
    yield Callout(german_month(month.start), f"{german(kwh)} kWh")
    bars = [kwh_bar(german_month(month.start), kwh, strong=True)]
    for earlier in (Period.of_months(month_start(month.start, -1)), a_year_before(month)):
        if (figure := _really_used(group, member, earlier)) is not None:
            bars.append(kwh_bar(german_month(earlier.start), figure))
    if (average := DisclosureBuilder(group, member, context).average(month)) is not None:
        bars.append(kwh_bar("Durchschnitt vergleichbarer Kunden", average))
    yield Bars(bars)
    yield Text(
        f"Die Werte sind nicht witterungsbereinigt. {context.stationery.letterhead.advice}", "small"
    )


def inform(*, today: date, progress: Progress = silent) -> int:
    """Writes last month's letters that are not written yet and whose readings are in."""
    month = Period.of_months(month_start(today, -1))
    context = RunContext()
    count = 0
    remote = Contract.objects.filter(
        supply_point__meters__remote=True, supply_point__meters__readings__day__gte=month.end - NEAR
    )
    told = Document.objects.filter(kind=KIND, date__gt=month.end).values("contract")
    for keys in key_batches(
        group_keys(remote.exclude(pk__in=told).values_list("pk", flat=True)), progress
    ):
        with books_locked():
            documents = []
            done = set(
                told.filter(contract__supply_point__in=keys).values_list("contract", flat=True)
            )
            for group in load_groups(keys, context.catalogue):
                for member in (
                    member for member in group.members if member.contract.pk not in done
                ):
                    if (kwh := _really_used(group, member, month)) is not None:
                        subject = f"Ihr Verbrauch im {german_month(month.start)}"
                        letter = correspondence.compose_letter(
                            context.stationery,
                            member.contract,
                            today,
                            subject,
                            _body(group, member, month, kwh, context),
                        )
                        documents.append(
                            correspondence.as_document(
                                member.contract,
                                KIND,
                                letter,
                                "",
                                f"{KIND} {member.contract.pk} {month.start}",
                            )
                        )
            correspondence.send(documents)
            count += len(documents)
    return count
