"""A calculated price, with all that went into it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.pricing.clause import FUEL, FromPrice
from contracts.pricing.formula import Formula
from contracts.pricing.inputs import Inputs, Values, completed, evaluate
from contracts.pricing.rule import PriceRule
from heatutility.values.errors import Refused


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
    """None if the price did not move."""


def at_base_values(inputs: Inputs) -> Values:
    """The values, with every variable that has a base set back to it."""
    bases = {
        variable.symbol: inputs.values[variable.base_symbol]
        for variable in inputs.variables
        if variable.has_base
    }
    return inputs.values | bases


def price_at(formula: Formula, inputs: Inputs, values: Values) -> Fraction:
    """The formula with other values; what merely follows from them is worked out anew."""
    derived = {
        variable.symbol for variable in inputs.variables if variable.needs and not variable.has_base
    }
    given = {symbol: value for symbol, value in values.items() if symbol not in derived}
    return evaluate(formula, completed(inputs.variables, given))


def movement(price: Price, previous: Price | None) -> Movement | None:
    """Compares with the previous price's values, or else with the base values.

    The fuel share is what the fuel factors alone would have moved, over the whole move.
    None if the price was not adjusted by its formula, or there is nothing to compare it with.
    """
    formula = price.formula
    inputs = price.inputs
    if not price.change or price.exact is None:
        return None
    if not formula or not inputs:
        return None
    names_prices = any(isinstance(variable.source, FromPrice) for variable in inputs.variables)
    if names_prices and not _fuel_values(inputs):
        # Its fuel lies in the prices that it names, and their own derivations show that.
        return None
    same_formula = previous is not None and previous.formula is formula
    comparable = same_formula and not price.rule.is_chained
    if comparable and previous and previous.inputs:
        old_values = inputs.values | previous.inputs.values
    elif any(variable.has_base for variable in inputs.variables):
        old_values = at_base_values(inputs)
    else:
        return None
    try:
        before = price_at(formula, inputs, old_values)
        with_new_fuel = price_at(formula, inputs, old_values | _fuel_values(inputs))
    except Refused:
        return None
    whole_move = price.exact - before
    return Movement(
        before=before,
        # The base values of a chain give its previous price.
        is_against_base=not (same_formula or price.rule.is_chained),
        fuel_share=(with_new_fuel - before) / whole_move if whole_move else None,
    )


def _fuel_values(inputs: Inputs) -> Values:
    """The values of the fuel factors and of their bases."""
    symbols = []
    for variable in inputs.variables:
        if FUEL in variable.elements:
            symbols += [variable.symbol, variable.base_symbol]
    return {symbol: inputs.values[symbol] for symbol in symbols if symbol in inputs.values}
