"""A calculated price, with all that went into it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.pricing.clause import FUEL, PriceRule
from contracts.pricing.formula import Formula
from contracts.pricing.inputs import Inputs, Values, completed, evaluate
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
    """None for a fixed price, and for the base price before its first change."""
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
    with_base = (variable for variable in inputs.variables if variable.has_base)
    return inputs.values | {v.symbol: inputs.values[v.base_symbol] for v in with_base}


def price_at(formula: Formula, inputs: Inputs, values: Values) -> Fraction:
    """The formula with other values; what merely follows from them is worked out anew."""
    derived = {v.symbol for v in inputs.variables if v.needs and not v.has_base}
    given = {symbol: value for symbol, value in values.items() if symbol not in derived}
    return evaluate(formula, completed(inputs.variables, given))


def movement(price: Price, previous: Price | None) -> Movement | None:
    """The fuel share is what the fuel factors alone would have moved, over the whole move."""
    if not (price.change and price.formula and price.inputs and price.exact is not None):
        return None
    inputs = price.inputs
    new = price.inputs.values
    comparable = previous and previous.formula is price.formula and not price.rule.is_chained
    if previous and previous.inputs and comparable:
        old = previous.inputs.values
    elif any(variable.has_base for variable in inputs.variables):
        old = at_base_values(inputs)
    else:
        return None
    fuel = [v for v in inputs.variables if FUEL in v.elements]
    moved = {name: new[name] for v in fuel for name in (v.symbol, v.base_symbol) if name in new}
    try:
        before = price_at(price.formula, inputs, old)
        by_fuel = price_at(price.formula, inputs, old | moved) - before
    except Refused:
        return None
    share = by_fuel / (price.exact - before) if price.exact != before else None
    return Movement(before, not comparable and not price.rule.is_chained, share)
