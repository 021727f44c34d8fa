"""Reads the prices of a clause from their TOML notation, and refuses what cannot be billed."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from graphlib import CycleError
from typing import Any

from contracts.pricing.clause import (
    Clause,
    FromIndex,
    FromNetwork,
    FromParameter,
    FromPrice,
    ShareOf,
    Variable,
)
from contracts.pricing.formula import Formula, parse_formula
from contracts.pricing.functions import MAX_PLACES
from contracts.pricing.rule import PREVIOUS_PRICE, PriceRule
from contracts.pricing.sections import Section, located
from contracts.pricing.units import MAKE_UP_WATER_NAMES, MEASURES, Medium, Unit, VatKind
from contracts.pricing.windows import parse_month_and_day
from heatutility.values.errors import Refused
from heatutility.values.periods import EARLIEST

AFTER_FIRST_SUPPLY = "nach Lieferbeginn"
MAX_KWH = 10**12
_LIMIT_KEYS = {"ab_kwh": "above_kwh", "bis_kwh": "up_to_kwh", "mindestabnahme_kwh": "minimum_kwh"}
_UNITS = {unit.value: unit for unit in Unit}
_MEDIA = {medium.value: medium for medium in Medium} | dict.fromkeys(
    MAKE_UP_WATER_NAMES, Medium.MAKE_UP_WATER
)
_MEASURE_SPELLINGS = {
    spelling.casefold(): unit for unit, figure in MEASURES.items() for spelling in (unit, figure)
} | {"m2": "m²", "qm": "m²"}


def read_price(section: Section, variables: Mapping[str, Variable], *, is_gross: bool) -> PriceRule:
    after_first_supply = section.entries.get("erstmals") == AFTER_FIRST_SUPPLY
    if after_first_supply:
        del section.entries["erstmals"]
    unit = section.choice("einheit", _UNITS)
    formula = section.parsed("formel", parse_formula)
    places = section.integer("stellen", MAX_PLACES)
    if not unit or not formula or places is None:
        raise Refused("„einheit“, „stellen“ und „formel“ sind nötig.")
    per = (section.get("je", str) or "").strip()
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
        note=section.get("hinweis", str) or "",
        follows_values=bool(section.get("laufend", bool)),
        per=_MEASURE_SPELLINGS.get(per.casefold(), per),
        above=section.get("ab_menge", Decimal) or Decimal(0),
        up_to=section.get("bis_menge", Decimal),
        least_units=section.get("mindestmenge", Decimal) or Decimal(0),
        default_units=section.get("vorgabe", Decimal),
        step=_step(section),
        medium=section.choice("zaehler", _MEDIA) or Medium.HEAT,
        vat=section.choice("umsatzsteuer", {kind.value: kind for kind in VatKind}) or VatKind.HEAT,
        is_gross=is_gross,
        months=_months(section),
        percent_of=tuple(dict.fromkeys(section.each("von", str))),
        is_billed=section.get("berechnet", bool) is not False,
        **_limits(section),
    )
    section.finish()
    _check_price(rule, Clause((rule,), variables))
    return rule


def _yearly_dates(section: Section) -> tuple[tuple[int, int], ...]:
    dates = {parse_month_and_day(text) for text in section.each("termine", str)}
    return tuple(sorted(dates))


def _step(section: Section) -> Decimal | None:
    if isinstance(section.entries.get("angefangen"), bool):
        return Decimal(1) if section.get("angefangen", bool) else None
    return section.get("angefangen", Decimal)


def _months(section: Section) -> frozenset[int]:
    is_given = "monate" in section.entries
    months = frozenset(section.each("monate", int))
    if is_given and not (months and months <= set(range(1, 13))):
        raise Refused("monate: Erwartet werden Zahlen von 1 bis 12.")
    return frozenset() if len(months) == 12 else months


def _limits(section: Section) -> dict[str, Any]:
    """The rule's fields for them. Each is a whole number, or a formula in quotes."""
    numbers = {}
    formulas = []
    for key, field in _LIMIT_KEYS.items():
        if isinstance(section.entries.get(key), str):
            formulas.append((field, section.parsed(key, parse_formula)))
        elif (kwh := section.integer(key, MAX_KWH)) is not None:
            numbers[field] = kwh
    return {**numbers, "limit_formulas": tuple(formulas)}


def _check_price(rule: PriceRule, clause: Clause) -> None:
    with located("formel"):
        rule.formula.require_known({*clause.variables, PREVIOUS_PRICE})
    if rule.base_price:
        with located("basispreis"):
            rule.base_price.require_known(set(clause.variables))
            if _is_indexed(rule.base_price, clause):
                raise Refused("Der Basispreis darf von keinem Index abhängen.")
    for _, limit in rule.limit_formulas:
        with located("Mengengrenze"):
            limit.require_known(set(clause.variables))
            sources = clause.sources_of(limit)
            if not all(isinstance(each, FromParameter | Formula | ShareOf) for each in sources):
                raise Refused("Sie darf nur von Angaben im Vertrag abhängen.")
    faults = [*_timing_faults(rule, clause), *_unit_faults(rule), *_quantity_faults(rule)]
    if faults:
        raise Refused(*faults)


def _is_indexed(formula: Formula, clause: Clause) -> bool:
    """Whether it depends on an index or on a network's figure, if only through other values."""
    return any(isinstance(source, FromIndex | FromNetwork) for source in clause.sources_of(formula))


def _timing_faults(rule: PriceRule, clause: Clause) -> Iterator[str]:
    index_lacks_dates = _is_indexed(rule.formula, clause) and rule.is_fixed
    chain_lacks_dates = rule.is_chained and not rule.changes_on
    if index_lacks_dates or chain_lacks_dates:
        yield "Ein Preis, der von einem Index abhängt, braucht Änderungstermine („termine“)."
    if rule.follows_values and rule.changes_on:
        yield "Ein Preis ändert sich entweder an Terminen oder „laufend“."
    starts_later = rule.changes_after_first_supply or rule.first_change > EARLIEST
    if rule.is_chained and not starts_later:
        yield "Ein verketteter Preis braucht „erstmals“."
    if starts_later and not rule.base_price:
        yield "Für die Zeit vor der ersten Änderung fehlt der „basispreis“."
    if rule.by_months and rule.unit is not Unit.EUR_PER_YEAR:
        yield "„nach_monaten“ gibt es nur bei Jahrespreisen."


def _unit_faults(rule: PriceRule) -> Iterator[str]:
    if not rule.is_billed:
        return
    if rule.gauge and rule.gauge.unit not in rule.medium.quantities:
        fitting = [medium.value for medium in Medium if rule.gauge.unit in medium.quantities]
        yield f"Zu {rule.unit.value} passt als „zaehler“: {', '.join(fitting)}."
    is_percentage = rule.unit is Unit.PERCENT
    if is_percentage != bool(rule.percent_of):
        yield "Die Einheit „%“ und „von“ gehören zusammen."
    if is_percentage and (rule.vat is not VatKind.HEAT or rule.medium is not Medium.HEAT):
        yield "Ein Prozentsatz folgt bei „umsatzsteuer“ und „zaehler“ den Preisen unter „von“."


def _quantity_faults(rule: PriceRule) -> Iterator[str]:
    if rule.per and not rule.unit.is_for_time:
        yield "„je“ gibt es nur bei Monats- und Jahrespreisen."
    if (rule.above or rule.up_to) and not rule.per:
        yield "„ab_menge“ und „bis_menge“ brauchen „je“."
    if (rule.least_units or rule.step or rule.default_units is not None) and not rule.per:
        yield "„mindestmenge“, „angefangen“ und „vorgabe“ brauchen „je“."
    if rule.above < 0 or (rule.up_to is not None and rule.up_to <= rule.above):
        yield "„bis_menge“ muss größer sein als „ab_menge“, und beide dürfen nicht negativ sein."
    if min(rule.least_units, rule.default_units or 0, rule.step or 0) < 0 or rule.step == 0:
        yield "„angefangen“ muss über 0 liegen; „mindestmenge“ und „vorgabe“ nicht darunter."
    if rule.has_limits and not rule.bills_heat:
        yield "Mengengrenzen gibt es nur bei Preisen je kWh oder MWh Wärme."
    if rule.up_to_kwh is not None and rule.up_to_kwh <= rule.above_kwh:
        yield "„bis_kwh“ muss größer sein als „ab_kwh“."


def check_prices_together(clause: Clause) -> None:
    """Refuses prices that name one that is not there, or name each other."""
    for variable in clause.needed(clause.variables):
        source = variable.source
        if isinstance(source, FromPrice) and not clause.price(source.name):
            raise Refused(f"Wert „{variable.symbol}“: Den Preis „{source.name}“ gibt es nicht.")
    try:
        by_quantity = clause.by_quantity
    except CycleError as fault:
        circle = " → ".join(rule.name for rule in fault.args[1])
        raise Refused(f"Diese Preise verweisen im Kreis: {circle}.") from None
    for rule in clause.prices:
        with located(f"Preis „{rule.name}“"):
            _check_bases(rule, clause)
            if rule in by_quantity and (rule.is_chained or rule.medium is not Medium.HEAT):
                raise Refused(
                    "Vom Verbrauch kann weder ein verketteter Preis abhängen noch einer für "
                    "einen anderen Zähler."
                )


def _check_bases(rule: PriceRule, clause: Clause) -> None:
    for name in rule.percent_of:
        base = clause.price(name)
        if not base or not base.is_billed:
            raise Refused(f"von: „{name}“ ist kein Preis, der berechnet wird.")
        if base.percent_of and clause.prices.index(base) >= clause.prices.index(rule):
            raise Refused(f"von: Der Prozentsatz „{name}“ muss vor diesem stehen.")
