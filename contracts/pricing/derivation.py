"""Explains a price so that a customer can redo it with a pocket calculator."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from contracts.pricing.clause import (
    FUEL,
    NETWORK_FIGURES,
    PREVIOUS_PRICE,
    FromIndex,
    FromNetwork,
    FromParameter,
    ShareOf,
    Variable,
)
from contracts.pricing.formula import Formula
from contracts.pricing.indices import IndexLookup
from contracts.pricing.inputs import Inputs
from contracts.pricing.price import Price, movement
from contracts.pricing.series import Mean, span_in_words
from heatutility.printing.blocks import Block, Column, Heading, Row, Table, Text, row
from heatutility.values.frozen import digest
from heatutility.values.numbers import Exact, german, percent, trimmed
from heatutility.values.periods import german_day

MAX_VALUES_LISTED = 36
SHOWN_PLACES = 7


@dataclass(frozen=True)
class Derivation:
    blocks: list[Block]
    digest: str


def shown(value: Exact) -> str:
    """A fraction that does not end is marked as cut short."""
    if not isinstance(value, Fraction):
        return german(value)
    short = trimmed(value, SHOWN_PLACES)
    return german(short) + ("" if short == value else "…")


def derive(price: Price, previous: Price | None) -> Derivation:
    blocks = list(_blocks(price, previous))
    return Derivation(blocks, digest(blocks))


def _blocks(price: Price, previous: Price | None) -> Iterator[Block]:
    rule = price.rule
    result = f"{german(price.value)} {price.rule.unit_name}"
    since = price.stands_in_for or price.change
    yield Heading(f"{rule.name}{f' ab {german_day(since)}' if since else ''}: {result}", minor=True)
    if price.stands_in_for:
        basis = f"der Preis vom {german_day(price.change)}" if price.change else "der Basispreis"
        yield Text(
            "Vorläufig: Die Werte für diesen Termin liegen noch nicht vor. Bis dahin "
            + (f"gilt {basis}." if price.formula or price.decision else "wird nichts berechnet.")
        )
    if decision := price.decision:
        what = (
            "bleibt unverändert"
            if decision.value is None
            else "ist abweichend von der Formel festgesetzt"
        )
        yield Text(f"Der Preis {what}. Grund: {decision.reason}")
    elif price.formula and price.inputs and price.exact is not None:
        if not price.change:
            fixed = "Fester Preis laut Vertrag."
            yield Text(fixed if rule.is_fixed else "Basispreis laut Vertrag, noch ohne Anpassung.")
        if price.change or len(price.formula.tree.children) > 1:
            yield from _working(price, price.formula, price.inputs, price.exact)
        yield from _movement(price, previous)


def _working(price: Price, formula: Formula, inputs: Inputs, exact: Fraction) -> Iterator[Block]:
    numbers = {symbol: shown(value) for symbol, value in inputs.values.items()}
    rows = (
        [row(PREVIOUS_PRICE, "Bisheriger Preis", numbers[PREVIOUS_PRICE])]
        if PREVIOUS_PRICE in numbers
        else []
    )
    for variable in inputs.variables:
        rows += _variable_rows(variable, inputs, numbers, price.change)
    yield Text(f"Formel: {formula.text}", "formula")
    if rows:
        columns = [
            Column("Kürzel", 10),
            Column("Bedeutung und Quelle", 73),
            Column("Wert", 17, True),
        ]
        yield Table(columns, rows)
    steps = [
        f"{step.source}: {shown(step.before)} wird zu {shown(step.after)}"
        for step in inputs.roundings
    ]
    steps.append(
        f"Rechnung: {formula.with_numbers(numbers)} = {shown(exact)}; "
        f"auf {price.rule.places} Stellen gerundet: {german(price.value)} {price.rule.unit_name}"
    )
    yield Text("\n".join(steps), "formula")


def _variable_rows(
    variable: Variable, inputs: Inputs, numbers: dict[str, str], change: date | None
) -> Iterator[Row]:
    lookup = inputs.lookups.get(variable.symbol)
    match variable.source:
        case FromParameter():
            origin = "laut Vertrag"
        case FromNetwork(figure):
            origin = f"Netz, Jahr {change.year if change else ''}, in {NETWORK_FIGURES[figure]}"
        case ShareOf(part, among):
            origin = f"{part} ÷ ({' + '.join(among)}), Rundungsrest beim größten Anteil"
        case Formula() as formula:
            origin = formula.text
        case _:
            origin = _index_origin(lookup) if lookup else ""
    rounding = "" if variable.places is None else f", auf {variable.places} Stellen gerundet"
    fuel = " (Brennstoff)" if FUEL in variable.elements else ""
    yield row(
        variable.symbol, f"{variable.label}{fuel}: {origin}{rounding}", numbers[variable.symbol]
    )
    if variable.has_base:
        yield row(variable.base_symbol, _base_origin(lookup), numbers[variable.base_symbol])


def _index_origin(lookup: IndexLookup) -> str:
    base = f", {lookup.base_year} = 100" if lookup.base_year else ""
    source = f"; Quelle: {lookup.series.source}" if lookup.series.source else ""
    origin = f"{_window(lookup.mean)} (Reihe {lookup.series.key}{base}{source})"
    if link := lookup.link:
        origin += (
            f"; Nachfolger der Reihe {link.old_series.key}, deshalb "
            f"{shown(lookup.mean.value * link.new.value / link.old.value)} × "
            f"{shown(link.old.value)} ÷ {shown(link.new.value)} (alte ÷ neue Reihe, "
            f"{span_in_words(link.old.window)})"
        )
    return origin


def _window(mean: Mean) -> str:
    count = len(mean.members)
    if count == 1:
        return ("gültig am " if mean.window.days == 1 else "") + span_in_words(mean.window)
    if mean.weights:
        pairs = zip(mean.members, mean.weights, strict=True)
        terms = " + ".join(f"{german(value)} × {german(weight)}" for (_, value), weight in pairs)
        return (
            f"gewichtetes Mittel {span_in_words(mean.window)} = ({terms}) ÷ "
            f"{german(sum(mean.weights))}"
        )
    if count <= MAX_VALUES_LISTED:
        values = " + ".join(german(value) for _, value in mean.members)
        return f"Mittel {span_in_words(mean.window)} = ({values}) ÷ {count}"
    return (
        f"Mittel {span_in_words(mean.window)} = Summe {shown(mean.value * count)} ÷ {count} Werte"
    )


def _base_origin(lookup: IndexLookup | None) -> str:
    if lookup and lookup.base_mean:
        return f"Vergleichswert: {_window(lookup.base_mean)}"
    steps = [
        f"; auf Basis {step.new} umgestellt: {shown(step.before)} × Verkettungsfaktor "
        f"{shown(step.factor.value)} ({step.factor.origin}) = "
        f"{shown(Fraction(step.before) * step.factor.value)}, angesetzt mit {shown(step.after)}"
        for step in (lookup.rebasings if lookup else ())
    ]
    return "Basiswert laut Vertrag" + "".join(steps)


def _movement(price: Price, previous: Price | None) -> Iterator[Block]:
    if not (moved := movement(price, previous)):
        return
    before = f"{german(moved.before, price.rule.places)} {price.rule.unit_name}"
    text = (
        f"{'Bei den Basiswerten' if moved.is_against_base else 'Zuvor nach der Formel'}: {before}. "
    )
    if moved.fuel_share is None:
        yield Text(f"{text}Der Preis hat sich nicht geändert.", "small")
    else:
        share = percent(100 * moved.fuel_share)
        opposed = "" if 0 <= moved.fuel_share <= 1 else "; die übrigen Faktoren wirkten entgegen"
        yield Text(
            f"{text}Anteil des Brennstoffkostenfaktors an der Änderung: {share} "
            f"(§ 24 Abs. 4 AVBFernwärmeV){opposed}.",
            "small",
        )


def describe(variable: Variable) -> str:
    """What a variable stands for, whatever the date."""
    match variable.source:
        case FromIndex() as source:
            origin = f"Reihe {source.series}, {source.window}"
            origin += ", nach Monaten gewichtet" if source.weights else ""
            if successor := source.successor:
                origin += f", nach dem {german_day(successor.linked_on)} Reihe {successor.series}"
            origin += (
                f"; {variable.base_symbol}: {source.base_window}" if source.base_window else ""
            )
        case FromParameter():
            origin = "laut Vertrag"
        case FromNetwork(figure):
            origin = f"Jahreswert des Netzes in {NETWORK_FIGURES[figure]}"
        case ShareOf(part, among):
            origin = f"{part} ÷ ({' + '.join(among)})"
        case formula:
            origin = formula.text
    base = (
        ""
        if variable.base_value is None
        else f"; {variable.base_symbol} = {german(variable.base_value)}"
    )
    return f"{variable.label}: {origin}{base}"
