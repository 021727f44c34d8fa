"""A price as letters, the price sheet and the contract's page list it."""

from datetime import date
from decimal import Decimal

from billing.calculation.vat import Rates
from contracts.pricing.book import PriceBook
from contracts.pricing.inputs import NeedsQuantity
from contracts.pricing.rule import PriceRule
from contracts.pricing.wording import has_brackets
from heatutility.printing.blocks import Column, Table, row
from heatutility.values.errors import Refused
from heatutility.values.numbers import german, percent, rounded

BY_QUANTITY = "nach Verbrauch"
BY_AGREEMENT = "nach Vereinbarung"


def price_name(rule: PriceRule) -> str:
    conditions = "; ".join(rule.conditions)
    return f"{rule.name} ({conditions})" if conditions else rule.name


def net_and_gross(rule: PriceRule, value: Decimal, rates: Rates) -> tuple[str, str]:
    """The one that the tariff does not state is rounded to the price's places."""
    factor = 1 if rule.percent_of else (100 + (rates.of(rule.vat) or 0)) / Decimal(100)
    net, gross = (value / factor, value) if rule.is_gross else (value, value * factor)
    return german(rounded(net, rule.places)), german(rounded(gross, rule.places))


def vat_sentence(rules: list[PriceRule], rates: Rates) -> str:
    own = {rule.vat: rates.of(rule.vat) for rule in rules}
    others = "".join(
        f", bei „{kind.value}“ {percent(rate)}"
        for kind, rate in own.items()
        if rate is not None and rate != rates.heat
    )
    agreed = " Vereinbart sind die Bruttopreise." if any(rule.is_gross for rule in rules) else ""
    return f"Brutto enthält {percent(rates.heat)} Umsatzsteuer{others}.{agreed}"


def price_table(book: PriceBook, day: date, rates: Rates) -> Table:
    """The newest prices for this day."""
    rows = []
    for rule in book.clause(day).billed_prices:
        name = price_name(rule)
        if book.lacks(rule, day):
            rows.append(row(name, rule.unit_name, BY_AGREEMENT, ""))
            continue
        try:
            price = book.newest(rule, day)
        except Refused as refusal:
            figure = BY_QUANTITY if isinstance(refusal, NeedsQuantity) else "laut Vertrag"
            if not book.sources.parameters and has_brackets(rule.formula):
                figure = "siehe Tabelle"
            rows.append(row(name, rule.unit_name, figure, ""))
            continue
        if price.stands_in_for and not (price.formula or price.decision):
            rows.append(row(name, rule.unit_name, "steht noch aus", ""))
        else:
            name += " (vorläufig)" if price.stands_in_for else ""
            rows.append(row(name, rule.unit_name, *net_and_gross(rule, price.value, rates)))
    columns = [
        Column("Preis", 42),
        Column("Einheit", 22),
        Column("Netto", 18, numeric=True),
        Column("Brutto", 18, numeric=True),
    ]
    return Table(columns, rows)
