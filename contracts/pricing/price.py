"""A calculated price, with all that went into it."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.pricing.clause import FUEL
from contracts.pricing.formula import Formula
from contracts.pricing.inputs import Inputs, Values, completed, evaluate
from contracts.pricing.rule import PREVIOUS_PRICE, PriceRule
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, rounded


@dataclass(frozen=True)
class Decision:
    """The supplier sets a price for one change date. Without a value, the previous price stays."""

    value: Decimal | None
    reason: str


@dataclass(frozen=True, eq=False)
class Price:
    rule: PriceRule
    value: Decimal
    change: date | None
    """Its last change date, or that of a price that it names.

    None for a fixed price, and for the base price before its first change.
    """
    formula: Formula | None = None
    inputs: Inputs | None = None
    exact: Fraction | None = None
    decision: Decision | None = None
    stands_in_for: date | None = None
    """For a provisional price: the change date whose values are not there yet."""


@dataclass(frozen=True)
class Movement:
    """How a price differs from the one before, as AVBFernwärmeV § 24 (4) wants it shown."""

    before: Fraction
    is_against_base: bool
    fuel_share: Fraction | None
    """None if the price did not move, or its formula has no fuel."""
    old_fuel: Values = field(default_factory=dict)
    """The earlier values of the fuel factors."""
    fuel_effect: Decimal = ZERO
    """How much the price would differ if they had stayed."""


def at_base_values(inputs: Inputs) -> Values:
    """The values, with every variable that has a base set back to it."""
    bases = {
        variable.symbol: inputs.values[variable.base_symbol]
        for variable in inputs.variables
        if variable.has_base
    }
    return inputs.values | bases


def recalculated(inputs: Inputs, values: Values) -> Values:
    """These values, with all that merely follows from them worked out anew."""
    derived = {
        variable.symbol for variable in inputs.variables if variable.needs and not variable.has_base
    }
    given = {symbol: value for symbol, value in values.items() if symbol not in derived}
    return completed(inputs.variables, given)


def price_at(formula: Formula, inputs: Inputs, values: Values) -> Fraction:
    return evaluate(formula, recalculated(inputs, values))


def movement(price: Price, previous: Price | None) -> Movement | None:
    """Compares with the previous price or, where its values are not known, with the base values.

    The fuel share is what the fuel factors' own change makes of the price, over its whole move.
    None if the price was not adjusted by its formula, or there is nothing to compare it with.
    """
    formula, inputs = price.formula, price.inputs
    if not (price.change and formula and inputs) or (previous and previous.change == price.change):
        return None
    old_values, before = at_base_values(inputs), None
    fuels = [variable for variable in inputs.variables if FUEL in variable.elements]
    known_before = [variable for variable in fuels if variable.has_base]
    if price.rule.is_chained:
        before = inputs.values.get(PREVIOUS_PRICE)
    elif previous and previous.inputs and previous.formula is formula:
        old_values, before = inputs.values | previous.inputs.values, previous.value
        known_before = fuels
    elif previous and previous.formula and previous.formula is price.rule.base_price:
        before = previous.value
    is_against_base = before is None
    if is_against_base and not any(variable.has_base for variable in inputs.variables):
        return None
    symbols = (symbol for each in known_before for symbol in (each.symbol, each.base_symbol))
    old_fuel = {symbol: old_values[symbol] for symbol in symbols if symbol in old_values}
    places = price.rule.places
    try:
        if before is None:
            before = rounded(price_at(formula, inputs, old_values), places)
        unmoved = price_at(formula, inputs, inputs.values | old_fuel)
    except Refused:
        return None
    effect = price.value - rounded(unmoved, places)
    whole_move = Fraction(price.value) - Fraction(before)
    share = Fraction(effect) / whole_move if whole_move and old_fuel else None
    return Movement(Fraction(before), is_against_base, share, old_fuel, effect)
