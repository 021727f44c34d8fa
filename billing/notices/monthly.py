"""The monthly consumption information (FFVAV § 4 (4), HeizkostenV § 6a)."""

from collections.abc import Callable, Iterator
from datetime import date
from fractions import Fraction
from functools import partial

from django.db.models import Exists, Max, OuterRef, QuerySet

from billing.documents import correspondence
from billing.invoicing.context import RunContext
from billing.invoicing.disclosures import DisclosureBuilder
from billing.loading.comparisons import a_year_before
from billing.loading.groups import LoadedContract, group_keys, key_batches, load_groups
from billing.models import Document
from billing.notices import monthly_use
from billing.notices.monthly_use import HeatUse, Use
from contracts.models import Contract, Reading
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Bar, Bars, Block, Callout, Heading, Text
from heatutility.values.batches import Progress, silent
from heatutility.values.numbers import german, whole
from heatutility.values.periods import Period, german_month, month_start

KIND = "monthly"
MONTHS_MADE_UP = 12


def _figure(use: Use) -> str:
    return f"{german(whole(use.amount))} {use.unit}"


def _compared(
    use: Use, month: Period, find: Callable[[Period], Use | None], average: Use | None = None
) -> Iterator[Block]:
    yield Callout(german_month(month.start), _figure(use), use.working)
    earlier = (Period.of_months(month_start(month.start, -1)), a_year_before(month))
    others = [(german_month(days.start), find(days)) for days in earlier]
    others.append(("Durchschnitt vergleichbarer Kunden", average))
    bars = [Bar(german_month(month.start), whole(use.amount), _figure(use), strong=True)]
    bars += [
        Bar(label, whole(other.amount), _figure(other))
        for label, other in others
        if other and other.unit == use.unit
    ]
    if len(bars) > 1:
        yield Bars(bars)


def _average(
    uses: HeatUse, member: LoadedContract, month: Period, unit: str, context: RunContext
) -> Use | None:
    if member.house:
        return uses.flat_average(member.house, member.contract.supply_point, month, unit)
    kwh = DisclosureBuilder(uses.group, member, context).average(month)
    return None if kwh is None else Use(Fraction(kwh), "kWh")


def _body(uses: HeatUse, member: LoadedContract, month: Period, context: RunContext) -> list[Block]:
    """Empty while the month's readings are not in."""
    heat = uses.of(member, month)
    water = monthly_use.hot_water(member, month)
    if not (heat or water) or monthly_use.awaits_reading(member, month):
        return []
    body: list[Block] = [Text("so viel Wärme haben Sie verbraucht. Dies ist keine Rechnung.")]
    if heat:
        body += [Heading("Heizung", minor=True)] if member.house else []
        average = _average(uses, member, month, heat.unit, context)
        body += _compared(heat, month, partial(uses.of, member), average)
    if water:
        body.append(Heading("Warmwasser", minor=True))
        body += _compared(water, month, partial(monthly_use.hot_water, member))
    advice = context.stationery.letterhead.advice
    return [*body, Text(f"Die Werte sind nicht witterungsbereinigt. {advice}", "small")]


def _once_key(contract: int, month: Period) -> str:
    return f"{KIND} {contract} {month.start}"


def _waiting(month: Period, *, newcomers: bool) -> QuerySet[Contract]:
    """The contracts that were read remotely at the month's end and have no letter for it.

    Without `newcomers`, only those that had a letter before the month was over.
    """
    read = Reading.near(month.end).filter(meter__remote=True)
    letters = Document.objects.filter(kind=KIND, contract=OuterRef("pk"))
    contracts = Contract.objects.filter(
        ~Exists(letters.filter(once_key__endswith=f" {month.start}")),
        supply_point__in=read.values("meter__supply_point"),
        start__lte=month.start,
    ).exclude(end__lt=month.end)
    return contracts if newcomers else contracts.filter(Exists(letters.filter(date__lte=month.end)))


def inform(*, today: date, progress: Progress = silent) -> int:
    """Writes the letters that are not written yet and whose readings are in.

    Earlier months are made up for those who had letters before, and for all since the last one.
    """
    context = RunContext()
    last_month = month_start(today, -1)
    last_letter = Document.objects.filter(kind=KIND).aggregate(day=Max("date"))["day"] or today
    count = len(correspondence.ISSUED.noted())
    for first in Period.of_months(
        month_start(today, -MONTHS_MADE_UP), MONTHS_MADE_UP
    ).month_starts():
        month = Period.of_months(first)
        waiting = _waiting(month, newcomers=first == last_month or month.end >= last_letter)
        ids = set(waiting.values_list("pk", flat=True))
        for keys in key_batches(group_keys(waiting.values_list("pk", flat=True)), progress):
            with books_locked():
                documents = list(_documents(keys, ids, month, today, context))
                correspondence.send(documents)
                count += len(documents)
    return count


def _documents(
    keys: list[int], waiting: set[int], month: Period, today: date, context: RunContext
) -> Iterator[Document]:
    members = {
        _once_key(member.contract.pk, month): (uses, member)
        for uses in map(HeatUse, load_groups(keys, context.catalogue, whole=False))
        for member in uses.group.members
        if member.contract.pk in waiting
    }
    subject = f"Ihr Verbrauch im {german_month(month.start)}"
    # Asked again under the lock, since another run may have written some meanwhile.
    for once_key, (uses, member) in correspondence.unwritten(members).items():
        if body := _body(uses, member, month, context):
            contract = member.contract
            letter = correspondence.compose_letter(
                context.stationery, contract, today, subject, body
            )
            yield correspondence.as_document(contract, KIND, letter, user="", once_key=once_key)
