"""The letter on a price change (AVBFernwärmeV § 24)."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from billing.calculation.vat import Rates
from billing.content import Letter
from billing.documents import correspondence
from billing.documents.price_rows import (
    BY_AGREEMENT,
    BY_QUANTITY,
    net_and_gross,
    price_name,
    vat_sentence,
)
from billing.invoicing.context import RunContext
from billing.invoicing.plausibility import TICK_TO_GO_ON, unconfirmed
from billing.ledger import store
from billing.loading.groups import LoadedContract, group_keys, load_groups, load_member
from billing.models import Document
from billing.notices.price_effect import in_percent, yearly_effect
from contracts.agreement import Agreement
from contracts.models import Contract
from contracts.pricing.book import PriceBook
from contracts.pricing.clause import Clause
from contracts.pricing.derivation import without_repeats
from contracts.pricing.rule import PriceRule
from contracts.pricing.units import Medium
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Column, Heading, Row, Table, Text, row
from heatutility.values.batches import Progress, grouped, silent
from heatutility.values.errors import Refused
from heatutility.values.frozen import thaw
from heatutility.values.numbers import german, parse_number, percent, whole
from heatutility.values.periods import DAY, Period, add_months, german_day

KIND = "prices"
EXAMPLE_KWH = 20_000
_FOR_A_FLAT = " Die Preise gelten für das ganze Gebäude, dessen Kosten wir verteilen."
_COLUMNS = [
    Column("Preis", 29),
    Column("Einheit", 16),
    Column("Bisher netto", 15, numeric=True),
    Column("Neu netto", 15, numeric=True),
    Column("Neu brutto", 13, numeric=True),
    Column("Änderung", 12, numeric=True),
]


@dataclass(frozen=True)
class Announcement:
    tariff: int
    change: date
    today: date
    user: str = ""
    prices_checked: bool = False
    """Whether someone has said that even an implausible price is right."""


def price_change_letter(
    agreement: Agreement,
    order: Announcement,
    context: RunContext,
    vat: Decimal,
    earlier: Document | None = None,
    member: LoadedContract | None = None,
) -> Letter | None:
    """None if nothing changes for this contract, or the `earlier` letter has the same prices.

    Refuses while a price cannot be calculated.
    """
    day = order.change
    book = context.catalogue.book(agreement, day)
    if agreement.terms(day).pk != order.tariff:
        return None
    rates = context.vat.rates.on(day)._replace(heat=vat)
    rates_before = context.vat.rates.on(day - DAY)
    rules = _charged(book.clause(day), agreement, day)
    dropped = [
        rule
        for rule in _charged(book.versions.get(day - DAY), agreement, day)
        if rule.name not in (kept.name for kept in rules)
    ]
    rows = []
    derivations: list[Block] = []
    changed = bool(dropped)
    for rule in rules:
        if book.lacks(rule, day):
            rows.append(row(price_name(rule), rule.unit_name, "", BY_AGREEMENT, "", ""))
            continue
        if book.is_by_quantity(rule):
            changed |= _may_change(book, rule, day)
            rows.append(row(price_name(rule), rule.unit_name, "", BY_QUANTITY, "", ""))
            derivations += _by_quantity(book, rule, day, agreement)
            continue
        new = book.price(rule, day)
        old = book.before(rule, day)
        figures = net_and_gross(rule, new.value, rates)
        old_net = movement = ""
        if old:
            old_net, _ = net_and_gross(old.rule, old.value, rates_before)
            if old.rule.unit_name != rule.unit_name:
                old_net += f" {old.rule.unit_name}"
            elif not rule.percent_of:
                movement = in_percent(parse_number(old_net), parse_number(figures[0]))
        differs = not old or (old.value, old.rule.shown_unit) != (new.value, rule.shown_unit)
        changed |= differs
        rows.append(row(price_name(rule), rule.unit_name, old_net, *figures, movement))
        if differs:
            derivations += book.derive(new, day).blocks
    rows += [_dropped_row(book, rule, day, rates_before) for rule in dropped]
    if earlier:
        changed = _corrects(earlier, rows)
    if not changed:
        return None
    known = list(_known_changes(book, rules, agreement, day))
    last_named = max((later for later, _ in known), default=day)
    doubts = unconfirmed(agreement, Period(day, last_named), example_kwh(agreement), context)
    if doubts and not order.prices_checked:
        raise Refused(*doubts, TICK_TO_GO_ON)
    opening = f"{_opening(book, day, earlier)} {vat_sentence(rules, rates)}"
    if rates_before.heat != vat:
        opening += f" Bisher galten für Wärme {percent(rates_before.heat)}."
    member = member or load_member(agreement.contract, context.catalogue)[1]
    opening += _FOR_A_FLAT if member.house else ""
    body: list[Block] = [Text(opening), Table(_COLUMNS, rows)]
    if effect := yearly_effect(member, day, context.catalogue, example_kwh(agreement)):
        body.append(Text(effect))
    body += [sentence for _, sentence in known]
    heading = Heading("So entstehen die Preise", new_page=True, shared=True)
    annex = [heading, *without_repeats(derivations)] if derivations else []
    subject = f"Ihre Wärmepreise ab {german_day(day)}"
    return correspondence.compose_letter(
        context.stationery, agreement.contract, order.today, subject, body, annex=annex
    )


def _dropped_row(book: PriceBook, rule: PriceRule, day: date, rates: Rates) -> Row:
    old = None if book.is_by_quantity(rule) else book.before(rule, day)
    old_net = net_and_gross(rule, old.value, rates)[0] if old else ""
    return row(price_name(rule), rule.unit_name, old_net, "entfällt", "", "")


def _charged(clause: Clause | None, agreement: Agreement, day: date) -> list[PriceRule]:
    """Its billed prices, without those for a kind of meter that the contract does not have."""
    rules = clause.billed_prices if clause else []
    media = {Medium.HEAT}
    if any(rule.medium not in media for rule in rules):
        meters = agreement.contract.supply_point.meters.filter(not_billed=False)
        media |= {meter.medium for meter in meters.exclude(removed__lt=day)}
    return [rule for rule in rules if rule.medium in media]


def example_kwh(agreement: Agreement) -> int:
    return whole(agreement.contract.expected_kwh or EXAMPLE_KWH)


def _may_change(book: PriceBook, rule: PriceRule, day: date) -> bool:
    return day in book.versions.days or day in book.change_dates(rule, Period(day, day))


def _by_quantity(book: PriceBook, rule: PriceRule, day: date, agreement: Agreement) -> list[Block]:
    """Such a price has no one value, so it is worked out for an example."""
    kwh = example_kwh(agreement)
    example = book.for_quantity(kwh)
    intro = Text(f"„{rule.name}“ richtet sich nach dem Verbrauch. Ein Beispiel: {german(kwh)} kWh.")
    return [intro, *example.derive(example.price(rule, day), day).blocks]


def _corrects(earlier: Document, rows: list[Row]) -> bool:
    """Whether these new net prices differ from the earlier letter's."""

    def prices(rows: Iterable[Row]) -> list[tuple[str, str]]:
        return [(each.cells[1], each.cells[3]) for each in rows]

    blocks = thaw(earlier.content, Letter).blocks
    tables = (block for block in blocks if isinstance(block, Table))
    return prices(rows) != prices(next(tables, Table([], [])).rows)


def _opening(book: PriceBook, day: date, earlier: Document | None) -> str:
    if earlier:
        return (
            f"wir berichtigen unser Schreiben vom {german_day(earlier.date)}. "
            f"Ab dem {german_day(day)} gelten diese Preise."
        )
    ground = "" if day in book.versions.days else " nach der Klausel Ihres Vertrags"
    return f"zum {german_day(day)} ändern sich Ihre Preise{ground}."


def _known_changes(
    book: PriceBook, rules: list[PriceRule], agreement: Agreement, day: date
) -> Iterator[tuple[date, Text]]:
    """The further changes within six months whose prices can be calculated already."""
    for rule in rules:
        for later in book.change_dates(rule, Period(day + DAY, add_months(day, 6))):
            if later not in agreement.contract.period or agreement.tariffs.since(later) > day:
                break
            with suppress(Refused):
                if now := book.clause(later).price(rule.name):
                    sentence = Text(
                        f"Schon bekannt: {rule.name} ab {german_day(later)} "
                        f"{'brutto' if now.is_gross else 'netto'} "
                        f"{german(book.price(now, later).value)} {now.unit_name}."
                    )
                    yield later, sentence


def affected(order: Announcement) -> QuerySet[Contract]:
    on_tariff = Q(tariff=order.tariff) | Q(changes__tariff=order.tariff)
    return (
        Contract.objects.filter(on_tariff, start__lt=order.change, is_void=False)
        .exclude(end__lt=order.change)
        .distinct()
    )


def _once_key(contract_id: int, change: date, written: int) -> str:
    return f"{KIND} {contract_id} {change} {written or ''}".rstrip()


def _letters(
    contracts: QuerySet[Contract], order: Announcement, context: RunContext
) -> Iterator[Document | Refused]:
    """The unsaved letter of each contract that needs one, or what keeps it from being written."""
    vat = context.vat.heat(order.change)
    on_change = Document.objects.filter(
        contract__in=contracts, kind=KIND, once_key__contains=f" {order.change}"
    )
    written = grouped(on_change.order_by("-pk"), lambda document: document.contract_id)
    ids = set(contracts.values_list("pk", flat=True))
    groups = load_groups(group_keys(ids), context.catalogue)
    for member in (each for group in groups for each in group.members if each.contract.pk in ids):
        contract = member.contract
        earlier = written[contract.pk]
        last = next(iter(earlier), None)
        try:
            letter = price_change_letter(member.agreement, order, context, vat, last, member)
        except Refused as refusal:
            yield refusal
            continue
        if letter:
            once_key = _once_key(contract.pk, order.change, len(earlier))
            yield correspondence.as_document(contract, KIND, letter, order.user, once_key)


def first_letter(order: Announcement, at_once: int) -> Letter | None:
    """Stores nothing. Refuses if that letter cannot be written."""
    context = RunContext()
    ids = affected(order).values_list("pk", flat=True)
    for contracts in store.contract_batches(ids, size=at_once):
        for result in _letters(contracts, order, context):
            if isinstance(result, Refused):
                raise result
            return thaw(result.content, Letter)
    return None


def announce(order: Announcement, progress: Progress = silent) -> tuple[int, list[str]]:
    """Returns how many letters were issued, and what kept others from being written."""
    context = RunContext()
    count = len(correspondence.ISSUED.noted())
    reasons: list[str] = []
    ids = affected(order).values_list("pk", flat=True)
    for contracts in store.contract_batches(ids, progress):
        with books_locked():
            documents = []
            for result in _letters(contracts, order, context):
                if isinstance(result, Refused):
                    reasons += result.reasons
                else:
                    documents.append(result)
            correspondence.send(documents)
            count += len(documents)
    return count, list(dict.fromkeys(reasons))
