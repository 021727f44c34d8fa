"""Reads a clause from its TOML notation, which docs/tariffs.md describes."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

from contracts.pricing.clause import (
    COST,
    FUEL,
    MARKET,
    MEASURES,
    NETWORK_FIGURES,
    PREVIOUS_PRICE,
    Clause,
    FromIndex,
    FromNetwork,
    FromParameter,
    PriceRule,
    ShareOf,
    Successor,
    Unit,
    Variable,
)
from contracts.pricing.formula import NAME, Formula, parse_formula
from contracts.pricing.functions import MAX_PLACES
from contracts.pricing.sections import Section, located, one_of, parse_toml
from contracts.pricing.windows import parse_month_and_day, parse_window
from heatutility.values.errors import Refused
from heatutility.values.periods import EARLIEST, LATEST

AFTER_FIRST_SUPPLY = "nach Lieferbeginn"
MAX_VARIABLES = 100
MAX_KWH = 10**12
SOURCE_KEYS = ("reihe", "parameter", "netz", "anteil", "formel")


@lru_cache(maxsize=256)
def parse_clause(text: str) -> Clause:
    return read_clause(parse_toml(text))


def read_clause(entries: Mapping[str, Any]) -> Clause:
    section = Section(entries)
    variables = _variables(section.get("wert", dict) or {})
    prices = []
    for number, entry in enumerate(section.each("preis", dict), 1):
        with located(f"Preis „{entry.get('name', number)}“"):
            prices.append(_price(Section(entry), variables))
    if not prices:
        raise Refused("Der Tarif braucht mindestens einen Preis.")
    if len({rule.name for rule in prices}) < len(prices):
        raise Refused("Zwei Preise haben denselben Namen.")
    one_rate = section.choice("staffel", {"Zonen": False, "ein Satz": True})
    clause = Clause(
        prices=tuple(prices),
        variables=variables,
        one_rate_for_all=bool(one_rate),
        monthly_weights=_monthly_weights(section),
    )
    section.finish()
    return clause


def _monthly_weights(section: Section) -> tuple[Fraction, ...] | None:
    weights = [Fraction(weight) for weight in _twelve_weights(section, "monatsgewichte")]
    if not weights:
        return None
    return tuple(weight / sum(weights) for weight in weights)


def _twelve_weights(section: Section, key: str) -> tuple[Decimal, ...]:
    weights = section.each(key, Decimal)
    if weights and (len(weights) != 12 or min(weights) <= 0):
        raise Refused(f"{key}: Erwartet werden zwölf Zahlen über 0, ab Januar.")
    return tuple(weights)


def _variables(entries: Mapping[str, Any]) -> dict[str, Variable]:
    if len(entries) > MAX_VARIABLES:
        raise Refused(f"Ein Tarif kann höchstens {MAX_VARIABLES} Werte haben.")
    variables: dict[str, Variable] = {}
    for symbol, entry in entries.items():
        with located(f"Wert „{symbol}“"):
            variable = _variable(symbol, Section(entry))
            names = [symbol, variable.base_symbol] if variable.has_base else [symbol]
            for name in names:
                if name in variables or name == PREVIOUS_PRICE:
                    raise Refused(f"Der Name „{name}“ ist schon vergeben.")
                variables[name] = variable
    _check_references(variables)
    return variables


def _check_references(variables: Mapping[str, Variable]) -> None:
    """Refuses a value that refers to an unknown one, and values that refer in a circle."""
    for variable in variables.values():
        with located(f"Wert „{variable.symbol}“"):
            if isinstance(variable.source, Formula):
                variable.source.require_known(set(variables))
            elif unknown := [name for name in variable.needs if name not in variables]:
                raise Refused(f"„{unknown[0]}“ ist nicht festgelegt.")
    needs = {name: variable.needs for name, variable in variables.items()}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as fault:
        _, circle = fault.args
        raise Refused(f"Diese Werte verweisen im Kreis: {' → '.join(circle)}.") from None


def _variable(symbol: str, section: Section) -> Variable:
    if not re.fullmatch(NAME, symbol) or "₀" in symbol:
        raise Refused("Ein Kürzel beginnt mit einem Buchstaben und hat keine Sonderzeichen.")
    if sum(key in section.entries for key in SOURCE_KEYS) != 1:
        raise Refused(f"Erwartet wird genau eines von: {', '.join(SOURCE_KEYS)}.")
    source = _source(section)
    elements = {name: name for name in (FUEL, MARKET, COST)}
    variable = Variable(
        symbol=symbol,
        label=section.get("name", str) or symbol,
        source=source,
        places=section.integer("stellen", MAX_PLACES),
        base_value=section.get("basiswert", Decimal),
        elements=frozenset(one_of(name, elements) for name in section.each("element", str)),
    )
    if isinstance(source, FromIndex) and source.base_window and variable.base_value is not None:
        raise Refused("„basiswert“ und „basisfenster“ schließen einander aus.")
    if isinstance(source, ShareOf) and source.part not in source.among:
        raise Refused(f"„{source.part}“ muss auch unter „von“ stehen.")
    section.finish()
    return variable


def _source(section: Section) -> FromIndex | FromParameter | FromNetwork | ShareOf | Formula:
    if formula := section.parsed("formel", parse_formula):
        return formula
    if "parameter" in section.entries:
        return FromParameter(section.require("parameter", str))
    if figure := section.choice("netz", {name: name for name in NETWORK_FIGURES}):
        return FromNetwork(figure)
    if "anteil" in section.entries:
        return ShareOf(section.require("anteil", str), tuple(section.each("von", str)))
    if not (window := section.parsed("fenster", parse_window)):
        raise Refused("„fenster“ fehlt.")
    return FromIndex(
        series=section.require("reihe", str).upper(),
        window=window,
        base_window=section.parsed("basisfenster", parse_window),
        base_year=section.integer("basisjahr", LATEST.year),
        rebased_places=section.integer("umbasiert_stellen", MAX_PLACES),
        rebased_upwards=bool(section.get("umbasiert_aufrunden", bool)),
        weights=_twelve_weights(section, "gewichte"),
        successor=_successor(section),
    )


def _successor(section: Section) -> Successor | None:
    series = section.get("nachfolger", str)
    linked_on = section.get("verkettet_am", date)
    if bool(series) != bool(linked_on):
        raise Refused("„nachfolger“ und „verkettet_am“ gehören zusammen.")
    return Successor(series.upper(), linked_on) if series and linked_on else None


def _price(section: Section, variables: Mapping[str, Variable]) -> PriceRule:
    after_first_supply = section.entries.get("erstmals") == AFTER_FIRST_SUPPLY
    if after_first_supply:
        del section.entries["erstmals"]
    unit = section.choice("einheit", {unit.value: unit for unit in Unit})
    formula = section.parsed("formel", parse_formula)
    places = section.integer("stellen", MAX_PLACES)
    if not unit or not formula or places is None:
        raise Refused("„einheit“, „stellen“ und „formel“ sind nötig.")
    rule = PriceRule(
        name=section.require("name", str),
        unit=unit,
        places=places,
        formula=formula,
        base_price=section.parsed("basispreis", parse_formula),
        changes_on=_yearly_dates(section),
        first_change=section.get("erstmals", date) or EARLIEST,
        changes_after_first_supply=after_first_supply,
        by_months=bool(section.get("nach_monaten", bool)),
        above_kwh=section.integer("ab_kwh", MAX_KWH) or 0,
        up_to_kwh=section.integer("bis_kwh", MAX_KWH),
        minimum_kwh=section.integer("mindestabnahme_kwh", MAX_KWH) or 0,
        note=section.get("hinweis", str) or "",
        follows_values=bool(section.get("laufend", bool)),
        per=section.choice("je", {measure: measure for measure in MEASURES}) or "",
        above=section.get("ab_menge", Decimal) or Decimal(0),
        up_to=section.get("bis_menge", Decimal),
    )
    section.finish()
    _check_price(rule, Clause((rule,), variables))
    return rule


def _yearly_dates(section: Section) -> tuple[tuple[int, int], ...]:
    dates = {parse_month_and_day(text) for text in section.each("termine", str)}
    return tuple(sorted(dates))


def _check_price(rule: PriceRule, clause: Clause) -> None:
    with located("formel"):
        rule.formula.require_known({*clause.variables, PREVIOUS_PRICE})
    if rule.base_price:
        with located("basispreis"):
            rule.base_price.require_known(set(clause.variables))
            if _is_indexed(rule.base_price, clause):
                raise Refused("Der Basispreis darf von keinem Index abhängen.")
    if faults := list(_price_faults(rule, clause)):
        raise Refused(*faults)


def _is_indexed(formula: Formula, clause: Clause) -> bool:
    """Whether it depends on an index or on a network's figure, if only through other values."""
    sources = (variable.source for variable in clause.needed(formula.names))
    return any(isinstance(source, FromIndex | FromNetwork) for source in sources)


def _price_faults(rule: PriceRule, clause: Clause) -> Iterator[str]:
    index_lacks_dates = _is_indexed(rule.formula, clause) and rule.is_fixed
    chain_lacks_dates = rule.is_chained and not rule.changes_on
    if index_lacks_dates or chain_lacks_dates:
        yield "Ein Preis, der von einem Index abhängt, braucht Änderungstermine („termine“)."
    if rule.follows_values and rule.changes_on:
        yield "Ein Preis ändert sich entweder an Terminen oder „laufend“."

    if rule.per and rule.unit.is_for_heat:
        yield "„je“ gibt es nur bei Monats- und Jahrespreisen."
    if (rule.above or rule.up_to) and not rule.per:
        yield "„ab_menge“ und „bis_menge“ brauchen „je“."
    if rule.above < 0 or (rule.up_to is not None and rule.up_to <= rule.above):
        yield "„bis_menge“ muss größer sein als „ab_menge“, und beide dürfen nicht negativ sein."

    starts_later = rule.changes_after_first_supply or rule.first_change > EARLIEST
    if rule.is_chained and not starts_later:
        yield "Ein verketteter Preis braucht „erstmals“."
    if starts_later and not rule.base_price:
        yield "Für die Zeit vor der ersten Änderung fehlt der „basispreis“."

    if (rule.is_block or rule.minimum_kwh) and not rule.unit.is_for_heat:
        yield "Mengengrenzen gibt es nur bei Preisen je kWh oder MWh."
    if rule.up_to_kwh is not None and rule.up_to_kwh <= rule.above_kwh:
        yield "„bis_kwh“ muss größer sein als „ab_kwh“."
    if rule.by_months and rule.unit is not Unit.EUR_PER_YEAR:
        yield "„nach_monaten“ gibt es nur bei Jahrespreisen."
