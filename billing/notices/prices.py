"""The letter on a price change, and the public price sheet (AVBFernwärmeV §§ 1a, 24)."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial

from django.db.models import Q, QuerySet
from django.template.loader import render_to_string

from billing.content import Letter
from billing.documents import correspondence
from billing.documents.invoice_disclosures import network_facts
from billing.invoicing.context import RunContext
from billing.invoicing.disclosures import facts_of
from billing.ledger import store
from billing.loading.heat_sold import load_catalogue
from billing.models import Document
from contracts.catalogue import Agreement, Catalogue
from contracts.models import Contract, Network, Supplier, Tariff
from contracts.pricing.book import PriceBook
from contracts.pricing.clause import Clause, FromIndex, PriceRule
from contracts.pricing.derivation import describe
from contracts.pricing.inputs import Sources
from heatutility.db.locks import books_locked
from heatutility.printing import pdf
from heatutility.printing.blocks import Block, Column, Heading, Table, Text, facts, row
from heatutility.values.batches import Progress, silent
from heatutility.values.errors import Refused
from heatutility.values.numbers import german, percent, rounded
from heatutility.values.periods import DAY, Period, add_months, german_day


@dataclass(frozen=True)
class Announcement:
    tariff: int
    change: date
    today: date
    user: str = ""


def _gross(rule: PriceRule, net: Decimal, vat: Decimal) -> str:
    return german(rounded(net * (100 + vat) / 100, rule.places))


def price_change_letter(
    agreement: Agreement, order: Announcement, context: RunContext, vat: Decimal
) -> Letter | None:
    """None if nothing changes for this contract. Refuses while a price cannot be calculated."""
    day = order.change
    book = context.catalogue.book(agreement, order.change)
    if agreement.terms(day).pk != order.tariff:
        return None
    rows = []
    derivations = []
    changed = False
    for rule in book.clause(day).prices:
        new = book.price(rule, day)
        old = None
        with suppress(Refused):
            old = (
                book.price(earlier, day - DAY).value
                if (earlier := book.clause(day - DAY).price(rule.name))
                else None
            )
        changed |= new.value != old
        rows.append(
            row(
                rule.name,
                rule.unit_name,
                "" if old is None else german(old),
                german(new.value),
                _gross(rule, new.value, vat),
            )
        )
        derivations += book.derive(new, day).blocks if new.change or new.value != old else []
    columns = [
        Column("Preis", 34),
        Column("Einheit", 18),
        Column("Bisher netto", 16, True),
        Column("Neu netto", 16, True),
        Column("Neu brutto", 16, True),
    ]
    body: list[Block] = [
        Text(
            f"zum {german_day(day)} ändern sich Ihre Preise nach der Klausel Ihres Vertrags. "
            f"Brutto enthält {percent(vat)} Umsatzsteuer."
        ),
        Table(columns, rows),
        *_known_changes(book, day),
    ]
    annex = [Heading("So entstehen die Preise", new_page=True), *derivations]
    subject = f"Ihre Wärmepreise ab {german_day(day)}"
    return (
        correspondence.compose_letter(
            context.stationery, agreement.contract, order.today, subject, body, annex
        )
        if changed
        else None
    )


def _known_changes(book: PriceBook, day: date) -> Iterator[Block]:
    for rule in book.clause(day).prices:
        for later in rule.change_dates(Period(day + DAY, add_months(day, 6))):
            with suppress(Refused):
                yield Text(
                    f"Schon bekannt: {rule.name} ab {german_day(later)} netto "
                    f"{german(book.price(rule, later).value)} {rule.unit_name}."
                )


def affected(order: Announcement) -> QuerySet[Contract]:
    on_tariff = Q(tariff=order.tariff) | Q(changes__tariff=order.tariff)
    return (
        Contract.objects.filter(on_tariff, start__lt=order.change, is_void=False)
        .exclude(end__lt=order.change)
        .distinct()
    )


def announce(order: Announcement, progress: Progress = silent) -> tuple[int, list[str]]:
    """Returns how many letters were issued, and what kept others from being written."""
    context = RunContext()
    vat = store.vat_table().heat(order.change)
    count = 0
    reasons = list[str]()
    for contracts in store.contract_batches(affected(order).values_list("pk", flat=True), progress):
        with books_locked():
            agreements = {
                f"prices {a.contract.pk} {order.change}": a
                for a in context.catalogue.agreements(contracts.select_related(*store.RELATED))
            }
            written = set(
                Document.objects.filter(once_key__in=agreements).values_list("once_key", flat=True)
            )
            documents = []
            for key, agreement in agreements.items():
                try:
                    if key not in written and (
                        letter := price_change_letter(agreement, order, context, vat)
                    ):
                        documents.append(
                            correspondence.as_document(
                                agreement.contract, "prices", letter, order.user, key
                            )
                        )
                except Refused as refusal:
                    reasons += refusal.reasons
            correspondence.send(documents)
            count += len(documents)
    return count, list(dict.fromkeys(reasons))


def price_sheet_blocks(
    tariff: Tariff, network: Network, day: date, catalogue: Catalogue
) -> Iterator[Block]:
    """For a supply that begins on this day."""
    vat = store.vat_table().heat(day)
    data = catalogue.tariffs[tariff.pk]
    book = PriceBook(
        data.versions,
        Sources(day, catalogue.series, {}, partial(catalogue.network_figure, network.pk)),
        data.decisions,
    )
    clause = book.clause(day)
    rows = []
    for rule in clause.prices:
        try:
            price = book.newest(rule, day)
            figures = [german(price.value), _gross(rule, price.value, vat)]
        except Refused:
            price = None
            figures = ["laut Vertrag", ""]
        rows.append(
            row(
                rule.name + (" (vorläufig)" if price and price.stands_in_for else ""),
                rule.unit_name,
                *figures,
            )
        )
    yield Text(
        f"Netz {network}, Stand {german_day(day)}. Brutto enthält {percent(vat)} Umsatzsteuer. "
        f"{tariff.description}"
    )
    yield Table(
        [
            Column("Preis", 42),
            Column("Einheit", 22),
            Column("Netto", 18, True),
            Column("Brutto", 18, True),
        ],
        rows,
    )
    yield from _clause_blocks(clause, catalogue)
    charges = [c for c in (timeline.get(day) for timeline in data.charges.values()) if c]
    if charges:
        yield Heading("Entgelte, netto")
        yield facts(*((charge.name, charge.in_words) for charge in charges))
    years = [
        each
        for (key, year), each in sorted(catalogue.network_years.items())
        if key == network.pk and year <= day.year
    ]
    losses = next((each for each in reversed(years) if each.losses_mwh is not None), None)
    described = next((each for each in reversed(years) if each.energy_mix), None)
    yield Heading("Das Netz")
    yield facts(
        (
            "Netzverluste",
            f"{german(losses.losses_mwh or 0)} MWh im Jahr {losses.year}"
            if losses
            else "liegt noch nicht vor",
        ),
        *network_facts(facts_of(described) if described else None),
    )


def _clause_blocks(clause: Clause, catalogue: Catalogue) -> Iterator[Block]:
    yield Heading("Preisänderungsklausel")
    yield facts(*((rule.name, f"{rule.formula.text}; {rule.in_words}") for rule in clause.prices))
    rows = []
    for variable in clause.needed(clause.variables):
        series = (
            catalogue.series.get(variable.source.series)
            if isinstance(variable.source, FromIndex)
            else None
        )
        source = f"; Quelle: {series.source}" if series and series.source else ""
        rows.append(row(variable.symbol, describe(variable) + source))
    if rows:
        yield Table([Column("Kürzel", 12), Column("Bedeutung und Quelle", 88)], rows)


def price_sheet(*, tariff: Tariff, network: Network, day: date, as_pdf: bool) -> bytes:
    """The page needs no other file, so it can go on any website."""
    context = {
        "title": f"Preisblatt {tariff}",
        "supplier": Supplier.current(),
        "blocks": list(price_sheet_blocks(tariff, network, day, load_catalogue())),
    }
    return (
        pdf.render(render_to_string("documents/sheet.html", context))
        if as_pdf
        else render_to_string("documents/sheet.html", context | {"for_web": True}).encode()
    )
