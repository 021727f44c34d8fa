"""The public price sheet (AVBFernwärmeV § 1a)."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial

from django.template.loader import render_to_string

from billing.calculation.vat import Rates, VatTable
from billing.documents.invoice_disclosures import NOT_AVAILABLE, network_facts
from billing.documents.price_rows import net_and_gross, price_table, vat_sentence
from billing.invoicing.charges import vat_percent
from billing.invoicing.disclosures import facts_of
from billing.ledger import store
from billing.loading.heat_sold import load_catalogue
from contracts.agreement import TariffData
from contracts.catalogue import Catalogue
from contracts.models import Charge, Network, Supplier, Tariff
from contracts.pricing.book import PriceBook
from contracts.pricing.clause import Clause, FromIndex
from contracts.pricing.derivation import describe
from contracts.pricing.formula import Formula, parse_formula
from contracts.pricing.inputs import Sources
from contracts.pricing.rule import PriceRule
from contracts.pricing.wording import bracket_tables, in_words
from heatutility.printing import pdf
from heatutility.printing.blocks import Block, Column, Heading, Table, Text, facts, row
from heatutility.values.numbers import cents, euro, german, parse_number, percent
from heatutility.values.periods import Period, add_months, german_day


def price_sheet(*, tariff: Tariff, network: Network, day: date, as_pdf: bool) -> bytes:
    """A PDF, or an HTML page that needs no other file and so can go on any website."""
    context = {
        "title": f"Preisblatt {tariff}",
        "supplier": Supplier.current(),
        "blocks": list(price_sheet_blocks(tariff, network, day, load_catalogue())),
    }
    if as_pdf:
        return pdf.render(render_to_string("documents/sheet.html", context))
    return render_to_string("documents/sheet.html", context | {"for_web": True}).encode()


def price_sheet_blocks(
    tariff: Tariff, network: Network, day: date, catalogue: Catalogue
) -> Iterator[Block]:
    """For a supply that begins on this day."""
    vat = store.vat_table()
    rates = vat.rates.on(day)
    data = catalogue.tariffs[tariff.pk]
    sources = Sources(day, catalogue.series, {}, partial(catalogue.network_figure, network.pk))
    book = PriceBook(data.versions, sources, data.decisions)
    clause = book.clause(day)
    yield Text(f"{_for_whom(data, clause, network, day)} {tariff.description}".strip())
    yield price_table(book, day, rates)
    yield Text(vat_sentence(clause.billed_prices, rates), "small")
    yield from _clause_blocks(book, day, rates, catalogue)
    in_force = [charge for timeline in data.charges.values() if (charge := timeline.get(day))]
    if in_force:
        yield Heading("Entgelte")
        yield facts(*((each.name, _charge_in_words(each, vat, day)) for each in in_force))
        for charge in in_force:
            yield from _charge_tables(charge)
    yield from _network_blocks(network, day, catalogue)


def _for_whom(data: TariffData, clause: Clause, network: Network, day: date) -> str:
    above_kw = data.terms.on(day).above_kw
    size = f" mit mehr als {german(above_kw)} kW" if above_kw else ""
    text = (
        f"Diese Preise gelten am {german_day(day)} für Kunden dieses Tarifs{size} im Netz {network}"
    )
    if data.uses_first_supply:
        text += (
            ", deren Lieferung an diesem Tag beginnt. Wer früher begonnen hat, zahlt die Preise, "
            "die sich seither nach der Klausel ergeben haben"
        )
    if clause.required_parameters:
        text += (
            f". Was nach {', '.join(clause.required_parameters)} geht, steht im einzelnen Vertrag"
        )
    return f"{text}."


def _clause_blocks(
    book: PriceBook, day: date, rates: Rates, catalogue: Catalogue
) -> Iterator[Block]:
    clause = book.clause(day)
    labels = {symbol: variable.label for symbol, variable in clause.variables.items()}
    explained = [rule for rule in clause.prices if rule.formula.names or not rule.is_fixed]
    if explained:
        yield Heading("So entstehen die Preise")
    described: set[str] = set()
    for rule in explained:
        yield Heading(rule.name, minor=True)
        yield Text(in_words(rule.formula), "formula")
        yield Text(f"{rule.in_words[0].upper()}{rule.in_words[1:].rstrip('.')}.", "small")
        changes = book.change_dates(rule, Period(add_months(day, -12), day))
        change = max(changes, default=day)
        names = (name for formula in rule.formulas for name in formula.names)
        variables = clause.needed(names)
        yield from _with_gross(rule, list(bracket_tables(rule.formula, labels)), rates)
        rows = []
        for variable in variables:
            text = describe(variable, change)
            if text in described:
                continue
            described.add(text)
            if isinstance(variable.source, Formula):
                yield from bracket_tables(variable.source, labels)
            elif isinstance(variable.source, FromIndex):
                series = catalogue.series.get(variable.source.series)
                text += f"; Quelle: {series.source}" if series and series.source else ""
            rows.append(row(variable.symbol, text))
        when = f", bei der Änderung am {german_day(change)}" if rule.changes_on else ""
        if rows:
            yield Table([Column("Kürzel", 16), Column(f"Bedeutung und Quelle{when}", 84)], rows)
    if any(rule.changes_on and clause.indices(rule) for rule in explained):
        yield Text("Mit jeder weiteren Änderung rücken die Zeiträume entsprechend vor.", "small")


def _with_gross(rule: PriceRule, tables: list[Table], rates: Rates) -> Iterator[Table]:
    """Where the price is nothing but its table, each figure in it is a price."""
    if len(tables) == 1 and rule.formula.tree.data == "call":
        [table] = tables
        with suppress(ValueError):
            rows = [
                row(each.cells[0], *net_and_gross(rule, parse_number(each.cells[1]), rates))
                for each in table.rows
            ]
            subject, figure = (column.title for column in table.columns)
            columns = [Column(f"{figure}, {basis}", 28, True) for basis in ("netto", "brutto")]
            tables = [Table([Column(subject, 44), *columns], rows)]
    yield from tables


def _charge_in_words(charge: Charge, vat: VatTable, day: date) -> str:
    rate = None if charge.is_dunning_fee else vat_percent(charge, vat, day)
    if not rate:
        return charge.in_words
    text = f"{charge.in_words} von {percent(rate)}"
    nets: list[Decimal | None] = [charge.flat, charge.rate, charge.flat_after_hours]
    gross = [euro(cents(net * (100 + rate) / 100)) for net in nets if net]
    return text if charge.is_gross or not gross else f"{text}; brutto {' bzw. '.join(gross)}"


def _charge_tables(charge: Charge) -> Iterator[Block]:
    tables = list(bracket_tables(parse_formula(charge.formula))) if charge.formula else []
    if tables:
        yield Heading(charge.name, minor=True)
    yield from tables


def _network_blocks(network: Network, day: date, catalogue: Catalogue) -> Iterator[Block]:
    """The losses and the energy mix, each from the latest year that states it."""
    newest_first = [
        figures
        for (network_id, year), figures in sorted(catalogue.network_years.items(), reverse=True)
        if network_id == network.pk and year <= day.year
    ]
    with_losses = next((year for year in newest_first if year.losses_mwh is not None), None)
    with_mix = next((year for year in newest_first if year.energy_mix), None)
    losses = NOT_AVAILABLE
    if with_losses:
        losses = f"{german(with_losses.losses_mwh or 0)} MWh im Jahr {with_losses.year}"
    yield Heading("Das Netz")
    yield facts(("Netzverluste", losses), *network_facts(facts_of(with_mix) if with_mix else None))
