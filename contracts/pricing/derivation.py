"""Explains a price so that a customer can redo it with a pocket calculator."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from contracts.pricing.clause import (
    FUEL,
    NETWORK_FIGURES,
    FromIndex,
    FromNetwork,
    FromParameter,
    FromPrice,
    FromQuantity,
    ShareOf,
    Variable,
)
from contracts.pricing.formula import Formula
from contracts.pricing.indices import IndexLookup
from contracts.pricing.inputs import Inputs, Values
from contracts.pricing.price import (
    Decision,
    Movement,
    Price,
    at_base_values,
    movement,
    recalculated,
)
from contracts.pricing.rule import PREVIOUS_PRICE
from contracts.pricing.series import Mean, span_in_words
from contracts.pricing.windows import Fixed, Months, Window
from contracts.pricing.wording import (
    Working,
    as_operand,
    bracket_tables,
    in_words,
    rounded_to,
    shown,
)
from heatutility.printing.blocks import Block, Column, Heading, Row, Table, Text, row
from heatutility.values.batches import grouped
from heatutility.values.frozen import digest
from heatutility.values.numbers import german, percent
from heatutility.values.periods import german_day

MAX_VALUES_LISTED = 36
_SYMBOL = "Kürzel"
_SAID_ONCE = ("rule", "source")
_QUANTITY = "kWh im Abrechnungsjahr, für einen Teil davon nach Jahreszeit hochgerechnet"


@dataclass(frozen=True)
class Derivation:
    blocks: list[Block]
    digest: str


def derive(
    price: Price,
    previous: Price | None,
    since: date | None = None,
    annex: Iterable[Block] = (),
    *,
    was_in_force: bool = True,
) -> Derivation:
    """`since` is the day on which the price took effect, if that is not its change date.

    Unless it `was_in_force`, the previous price is only what the formula gives for that time.
    """
    heading = _heading(price, since, previous if was_in_force else None)
    blocks = [heading, *_blocks(price, previous, was_in_force), *annex]
    return Derivation(blocks, digest(blocks))


def without_repeats(blocks: Iterable[Block]) -> Iterator[Block]:
    """For derivations that follow each other: each formula, source and value stands once."""
    said: list[Block | Row] = []
    for block in blocks:
        if isinstance(block, Table) and block.columns[0].title == _SYMBOL:
            rows = [each for each in block.rows if each not in said]
            said += rows
            if rows:
                yield Table(block.columns, rows)
        elif isinstance(block, Table) or (isinstance(block, Text) and block.style in _SAID_ONCE):
            if block not in said:
                said.append(block)
                yield block
        else:
            yield block


def values_in(blocks: Iterable[Block]) -> dict[str, str]:
    """By symbol, the values that a derivation prints."""
    tables = (each for each in blocks if isinstance(each, Table))
    rows = (each for table in tables if table.columns[0].title == _SYMBOL for each in table.rows)
    return {each.cells[0]: each.cells[2] for each in rows}


def _blocks(price: Price, previous: Price | None, was_in_force: bool) -> Iterator[Block]:
    if conditions := "; ".join(price.rule.conditions):
        yield Text(f"{conditions[0].upper()}{conditions[1:]}.", "small")
    if price.stands_in_for:
        yield _provisional_note(price)
    if price.decision:
        yield _decision_note(price.decision)
    elif price.formula and price.inputs and price.exact is not None:
        sources = [variable.source for variable in price.inputs.variables]
        is_variable = any(isinstance(source, FromPrice | FromQuantity) for source in sources)
        if not price.change and not is_variable:
            fixed = "Fester Preis laut Vertrag."
            unadjusted = "Basispreis laut Vertrag, noch ohne Anpassung."
            yield Text(fixed if price.rule.is_fixed else unadjusted, "small")
        if price.change or is_variable or not price.formula.is_single_value:
            yield from _calculation(price, price.formula, price.inputs, price.exact)
    if not price.stands_in_for:
        yield from _movement(price, previous, was_in_force)
    lookups = price.inputs.lookups if price.inputs else {}
    for source, symbols in grouped(lookups, lambda symbol: _source(lookups[symbol])).items():
        yield Text(f"Quelle für {', '.join(symbols)}: {source}.", "source")


def _source(lookup: IndexLookup) -> str:
    return lookup.series.source.rstrip(".") or f"Reihe {lookup.series.key}"


def _heading(price: Price, since: date | None, previous: Price | None) -> Heading:
    day = price.stands_in_for or since or price.change
    when = f" ab {german_day(day)}" if day else ""
    if day and previous and _amount(previous) == _amount(price) and not price.stands_in_for:
        when = f", unverändert am {german_day(day)}"
    return Heading(f"{price.rule.name}{when}: {_amount(price)}", minor=True)


def _amount(price: Price) -> str:
    return f"{german(price.value)} {price.rule.shown_unit}"


def _provisional_note(price: Price) -> Text:
    if not (price.formula or price.decision):
        meanwhile = "wird nichts berechnet"
    elif price.change:
        meanwhile = f"gilt der Preis vom {german_day(price.change)}"
    else:
        meanwhile = "gilt der Basispreis"
    return Text(
        f"Vorläufig: Die Werte für diesen Termin liegen noch nicht vor. Bis dahin {meanwhile}."
    )


def _decision_note(decision: Decision) -> Text:
    if decision.value is None:
        return Text(f"Der Preis bleibt unverändert. Grund: {decision.reason}")
    return Text(f"Der Preis ist abweichend von der Formel festgesetzt. Grund: {decision.reason}")


def _calculation(
    price: Price, formula: Formula, inputs: Inputs, exact: Fraction
) -> Iterator[Block]:
    values = inputs.values
    variables = [variable for variable in inputs.variables if variable.symbol in values]
    yield Text(f"{price.rule.name} = {in_words(formula)}", "rule")
    labels = {variable.symbol: variable.label for variable in variables}
    for each in (formula, *(variable.source for variable in variables)):
        if isinstance(each, Formula):
            yield from bracket_tables(each, labels)
    rows = [each for variable in variables for each in _variable_rows(variable, inputs, price)]
    if PREVIOUS_PRICE in values:
        rows.insert(0, row(PREVIOUS_PRICE, "Bisheriger Preis", shown(values[PREVIOUS_PRICE]), ""))
    if rows:
        yield _table(rows)
    if derived := list(_derived_values(variables, values)):
        yield Text("\n".join(derived), "rule")
    working = Working(formula, values)
    result = f"{working.equation(exact)}, {rounded_to(price.rule.places)}: {_amount(price)}"
    yield Text("\n".join([*working.steps, f"Rechnung: {result}"]), "formula")


def _table(rows: list[Row]) -> Table:
    symbol, value = Column(_SYMBOL, 10), Column("Wert", 17, numeric=True)
    if any(each.cells[-1] for each in rows):
        return Table([symbol, Column("Bedeutung", 57), value, Column("Basis", 16, True)], rows)
    return Table([symbol, Column("Bedeutung", 73), value], [row(*each.cells[:3]) for each in rows])


def _derived_values(variables: Iterable[Variable], values: Values) -> Iterator[str]:
    for variable in variables:
        if isinstance(variable.source, Formula) and variable.symbol in values:
            working = Working(variable.source, values)
            yield from working.steps
            yield f"{variable.symbol} = {working.equation(values[variable.symbol])}"


def _variable_rows(variable: Variable, inputs: Inputs, price: Price) -> Iterator[Row]:
    lookup = inputs.lookups.get(variable.symbol)
    match variable.source:
        case FromParameter(name):
            origin = _agreed(variable, name)
        case FromNetwork(figure):
            year = price.change.year if price.change else ""
            origin = f"Netz, Jahr {year}, in {NETWORK_FIGURES[figure]}"
        case FromIndex():
            origin = _index_origin(lookup) if lookup else ""
        case _:
            origin = _origin(variable, None)
    rounding = "" if variable.places is None else f", {rounded_to(variable.places)}"
    fuel = " (Brennstoff)" if FUEL in variable.elements else ""
    is_named = variable.label != variable.symbol or fuel
    meaning = f"{variable.label}{fuel}: {origin}{rounding}" if is_named else origin + rounding
    value = shown(inputs.values[variable.symbol])
    if not variable.has_base:
        yield row(variable.symbol, meaning, value, "")
        return
    base = shown(inputs.values[variable.base_symbol])
    if lookup and (lookup.base_mean or lookup.rebasings):
        yield row(variable.symbol, meaning, value, "")
        yield row(variable.base_symbol, _base_origin(lookup), base, "")
    else:
        yield row(variable.symbol, meaning, value, f"{variable.base_symbol} = {base}")


def _agreed(variable: Variable, parameter: str) -> str:
    is_unexplained = variable.label == variable.symbol != parameter
    return f"{parameter} laut Vertrag" if is_unexplained else "laut Vertrag"


def _index_origin(lookup: IndexLookup) -> str:
    base = f" (Basisjahr {lookup.base_year})" if lookup.base_year else ""
    origin = _mean_in_words(lookup.mean) + base
    if link := lookup.link:
        unscaled = lookup.mean.value * link.new.value / link.old.value
        origin += (
            f"; Nachfolger der Reihe {link.old_series.key}, deshalb "
            f"{shown(unscaled)} × {shown(link.old.value)} ÷ {shown(link.new.value)} "
            f"(alte ÷ neue Reihe, {span_in_words(link.old.window)})"
        )
    return origin


def _mean_in_words(mean: Mean) -> str:
    count = len(mean.members)
    window = span_in_words(mean.window)
    if count == 1:
        return f"gültig am {window}" if mean.window.days == 1 else window
    if mean.weights:
        pairs = zip(mean.members, mean.weights, strict=True)
        terms = " + ".join(f"{german(value)} × {german(weight)}" for (_, value), weight in pairs)
        return f"gewichtetes Mittel {window} = ({terms}) ÷ {german(sum(mean.weights))}"
    if count <= MAX_VALUES_LISTED:
        values = " + ".join(german(value) for _, value in mean.members)
        return f"Mittel {window} = ({values}) ÷ {count}"
    return f"Mittel {window} = Summe {shown(mean.value * count)} ÷ {count} Werte"


def _base_origin(lookup: IndexLookup) -> str:
    if lookup.base_mean:
        return f"Vergleichswert: {_mean_in_words(lookup.base_mean)}"
    origin = "Basiswert laut Vertrag"
    for step in lookup.rebasings:
        unrounded = Fraction(step.before) * step.factor.value
        origin += (
            f"; auf Basis {step.new} umgestellt: {shown(step.before)} × "
            f"Verkettungsfaktor {shown(step.factor.value)} ({step.factor.origin}) = "
            f"{shown(unrounded)}, angesetzt mit {shown(step.after)}"
        )
    return origin


def _movement(price: Price, previous: Price | None, was_in_force: bool) -> Iterator[Text]:
    if previous and _amount(previous) == _amount(price):
        if not price.decision and was_in_force:
            yield Text("Der Preis hat sich nicht geändert.", "small")
        return
    sentences = []
    if previous:
        label = "Zuvor" if was_in_force else "Nach der Formel ergab sich zuvor"
        sentences.append(f"{label}: {_amount(previous)}.")
        if previous.rule is not price.rule and not price.rule.is_chained:
            sentences.append("Der neue Preis folgt aus einer neuen Fassung des Tarifs.")
    moved = movement(price, previous)
    if moved and moved.fuel_share is not None:
        sentences += _fuel_share(moved.fuel_share, is_against_base=moved.is_against_base)
    if sentences:
        yield Text(" ".join(sentences), "small")
    if moved and moved.fuel_share is not None and price.formula and price.inputs:
        yield from _fuel_working(price, price.formula, price.inputs, moved)


def _fuel_share(share: Fraction, *, is_against_base: bool) -> Iterator[str]:
    change = "Änderung gegenüber den Basiswerten" if is_against_base else "Änderung"
    yield (
        f"Anteil des Brennstoffkostenfaktors an der {change}: {percent(100 * share)} "
        "(§ 24 Abs. 4 AVBFernwärmeV)."
    )
    if share > 1:
        yield "Es sind über 100 %, weil andere Faktoren die Änderung gedämpft haben."
    elif share < 0:
        yield "Er ist negativ, weil sich der Brennstoff anders bewegt hat als der Preis."


def _fuel_working(
    price: Price, formula: Formula, inputs: Inputs, moved: Movement
) -> Iterator[Text]:
    old = {each: value for each, value in moved.old_fuel.items() if value != inputs.values[each]}
    if not old:
        yield Text("Der Wert für den Brennstoff ist gleich geblieben.", "small")
        return
    before, now = german(moved.before, price.rule.places), german(price.value)
    if moved.is_against_base:
        *steps, at_base = _redone(formula, inputs, at_base_values(inputs))
        yield Text("\n".join([*steps, f"Bei den Basiswerten: {at_base} = {before}"]), "small")
    *steps, unmoved = _redone(formula, inputs, old)
    named = ", ".join(f"{symbol} = {shown(value)}" for symbol, value in old.items())
    yield Text(
        "\n".join([f"Zum Vergleich mit dem früheren Brennstoffwert {named}:", *steps]), "rule"
    )
    effect, share = german(moved.fuel_effect), percent(100 * (moved.fuel_share or 0))
    yield Text(
        f"Beitrag des Brennstoffs: {now} − {as_operand(unmoved)} = {effect}; "
        f"Anteil: {effect} ÷ ({now} − {as_operand(before)}) = {share}",
        "small",
    )


def _redone(formula: Formula, inputs: Inputs, other: Values) -> list[str]:
    """The steps that differ with these other values, and last the formula with its numbers."""

    def steps(values: Values) -> list[str]:
        derived = [variable for variable in inputs.variables if variable.symbol not in other]
        return [*_derived_values(derived, values), *Working(formula, values).steps]

    values = recalculated(inputs, inputs.values | other)
    known = steps(inputs.values)
    return [*(step for step in steps(values) if step not in known), Working(formula, values).text]


def describe(variable: Variable, change: date | None = None) -> str:
    """What a variable stands for. With a change date, its windows are given as dates."""
    origin = _origin(variable, change)
    if variable.base_value is not None:
        origin += f"; {variable.base_symbol} = {german(variable.base_value)}"
    return f"{variable.label}: {origin}"


def _window_in_words(window: Window, change: date | None) -> str:
    if not change or (isinstance(window, Months) and window.from_first_supply):
        return str(window)
    return str(Fixed(window.resolve(change, change)))


def _origin(variable: Variable, change: date | None) -> str:
    match variable.source:
        case FromIndex() as source:
            origin = f"Reihe {source.series}, {_window_in_words(source.window, change)}"
            if source.weights:
                origin += ", nach Monaten gewichtet"
            if successor := source.successor:
                origin += f", nach dem {german_day(successor.linked_on)} Reihe {successor.series}"
            if source.base_window:
                origin += (
                    f"; {variable.base_symbol}: {_window_in_words(source.base_window, change)}"
                )
            return origin
        case FromParameter(name, default):
            otherwise = "" if default is None else f", sonst {german(default)}"
            return _agreed(variable, name) + otherwise
        case FromPrice(name):
            return f"Preis „{name}“"
        case FromQuantity():
            return _QUANTITY
        case FromNetwork(figure):
            return f"Jahreswert des Netzes in {NETWORK_FIGURES[figure]}"
        case ShareOf(part, among):
            return f"{part} ÷ ({' + '.join(among)}), Rundungsrest beim größten Anteil"
        case formula:
            return in_words(formula)
