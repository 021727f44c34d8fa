"""Looks for what makes a clause wrong or open to attack. All of it is only a warning."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from contracts.pricing.book import PriceBook
from contracts.pricing.clause import COST, FUEL, MARKET, Clause, FromIndex, FromParameter, Variable
from contracts.pricing.formula import Formula, parse_formula
from contracts.pricing.inputs import Values, completed, evaluate
from contracts.pricing.rule import PREVIOUS_PRICE, PriceRule
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import german, percent, rounded
from heatutility.values.periods import MONTH_NAMES

ANY_VALUE = Decimal(100)
_LEADING_FACTOR = re.compile(r"\s*([\w,]+)\s*[×*·]\s*[(\[{].*[)\]}]\s*", re.DOTALL)


def review(book: PriceBook, day: date, threshold: Decimal | None = None) -> list[str]:
    """Warnings about the day's clause. `threshold` is how many percent a factor may move."""
    clause = book.clause(day)
    warnings = list[str]()
    for rule in clause.prices:
        if not rule.changes_on:
            continue
        with suppress(Refused):
            warnings += _misses_base_price(rule, clause)
        warnings += _mixed_bases(rule, clause)
        with suppress(Refused):
            warnings += _drift(rule, book, day, threshold)
    warnings += [*_missing_elements(clause), *unknown_fuel(clause), *doubts_about(clause)]
    return list(dict.fromkeys(warnings))


def doubts_about(clause: Clause) -> Iterator[str]:
    """What may be a slip in typing it."""
    for name, found in grouped(clause.ambiguous_numbers, lambda each: each[0]).items():
        yield f"„{name}“: {two_readings(*(number for _, number in found))}"
    heat_prices = [rule for rule in clause.billed_prices if rule.bills_heat]
    unpriced = [
        name
        for month, name in enumerate(MONTH_NAMES, 1)
        if all(rule.months and month not in rule.months for rule in heat_prices)
    ]
    if heat_prices and unpriced:
        yield f"Für die Wärme im {', '.join(unpriced)} gibt es keinen Preis."


def two_readings(number: str, *more: str) -> str:
    whole = number.replace(".", "")
    others = "; ".join(other for other in dict.fromkeys(more) if other != number)
    return (
        f"{number} wird als {whole} gelesen. Schreiben Sie {number.replace('.', ',')} für eine "
        f"Kommazahl oder {whole} für Tausender."
    ) + (f" Ebenso: {others}." if others else "")


def _base_price(rule: PriceRule) -> Formula | None:
    """What the formula should give at its base values, if that can be told."""
    if rule.is_chained:
        return parse_formula(PREVIOUS_PRICE)
    if rule.base_price:
        return rule.base_price
    leading_factor = _LEADING_FACTOR.fullmatch(rule.formula.text)
    return parse_formula(leading_factor[1]) if leading_factor else None


def _misses_base_price(rule: PriceRule, clause: Clause) -> Iterator[str]:
    if not (base_price := _base_price(rule)):
        return
    variables = clause.needed([*rule.formula.names, *base_price.names])
    given: Values = {PREVIOUS_PRICE: ANY_VALUE}
    for variable in variables:
        if variable.has_base:
            base = ANY_VALUE if variable.base_value is None else variable.base_value
            given |= {variable.symbol: base, variable.base_symbol: base}
        elif isinstance(variable.source, FromParameter):
            given[variable.symbol] = ANY_VALUE
        elif not variable.needs:
            # An index or a network's figure without a base leaves nothing to check against.
            return
    values = completed(variables, given)
    result = rounded(evaluate(rule.formula, values), rule.places)
    expected = rounded(evaluate(base_price, values), rule.places)
    if result != expected:
        yield (
            f"„{rule.name}“: Bei den Basiswerten ergibt die Formel {german(result)} statt "
            f"{german(expected)}. Ergeben die Gewichte zusammen 1?"
        )


def _mixed_bases(rule: PriceRule, clause: Clause) -> Iterator[str]:
    named = {index.series: index.base_year for index in clause.indices(rule) if index.base_year}
    if len(set(named.values())) > 1:
        listed = ", ".join(f"{series} {year}" for series, year in named.items())
        yield (
            f"„{rule.name}“ mischt Basisjahre ({listed}). Prüfen Sie, ob jeder Basiswert zum "
            "Basisjahr seiner Reihe gehört."
        )


def _drift(rule: PriceRule, book: PriceBook, day: date, threshold: Decimal | None) -> Iterator[str]:
    if not (inputs := book.newest(rule, day).inputs):
        return
    for variable in inputs.variables:
        if not variable.has_base:
            continue
        lookup = inputs.lookups.get(variable.symbol)
        if lookup and lookup.rebasings:
            yield (
                f"„{variable.label}“: Der Basiswert steht auf einem älteren Basisjahr als die "
                f"Werte ({lookup.base_year}) und wird umgerechnet."
            )
        if not threshold:
            continue
        moved_percent = 100 * (inputs.distance_from_base(variable) or Fraction(0))
        if abs(moved_percent) > threshold:
            side = "über" if moved_percent > 0 else "unter"
            yield (
                f"„{variable.label}“ liegt {percent(abs(moved_percent))} {side} dem Basiswert. "
                f"Ab {percent(threshold)} soll die Klausel geprüft werden."
            )


@lru_cache(maxsize=256)
def unknown_fuel(clause: Clause) -> tuple[str, ...]:
    """A question, unless the fuel is marked, or each index is marked as something else."""
    variables = _moving_heat_prices(clause)
    unmarked = [
        each.symbol
        for each in variables
        if isinstance(each.source, FromIndex) and not each.elements
    ]
    if not unmarked or any(FUEL in variable.elements for variable in variables):
        return ()
    return (
        f"Welcher Wert ist der Brennstoff: {', '.join(unmarked)}? Ohne diese Angabe fehlt sein "
        "Anteil an Preisänderungen (§ 24 Abs. 4 AVBFernwärmeV). Bitte wählen Sie für jeden Wert im "
        "Tarif sein Element.",
    )


def _moving_heat_prices(clause: Clause) -> list[Variable]:
    """The variables behind the prices for heat that have change dates."""
    heat_prices = [rule for rule in clause.billed_prices if rule.bills_heat]
    rules = [each for rule in heat_prices for each in (rule, *clause.named_prices[rule])]
    return clause.needed(name for rule in rules if rule.changes_on for name in rule.formula.names)


def _missing_elements(clause: Clause) -> Iterator[str]:
    if not (variables := _moving_heat_prices(clause)):
        return
    present = {element for variable in variables for element in variable.elements}
    for name, elements in (("Marktelement", {MARKET}), ("Kostenelement", {COST, FUEL})):
        if present.isdisjoint(elements):
            yield (
                f"Der Arbeitspreis hat kein {name}. § 24 Abs. 4 AVBFernwärmeV verlangt, dass er "
                "den Kosten und dem Wärmemarkt folgt."
            )
