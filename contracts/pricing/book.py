"""The prices of one contract under one tariff, for any period."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from contracts.pricing.clause import Clause
from contracts.pricing.derivation import Derivation, derive, describe
from contracts.pricing.evaluator import Decisions, Evaluator
from contracts.pricing.formula import Formula
from contracts.pricing.inputs import NeedsQuantity, NotAgreed, Sources, evaluate, gather
from contracts.pricing.price import Price
from contracts.pricing.rule import PriceRule
from heatutility.printing.blocks import Block, Text
from heatutility.values.errors import Missing, Refused
from heatutility.values.numbers import ZERO, Exact, whole
from heatutility.values.periods import DAY, Period, Timeline


@dataclass(frozen=True)
class PriceSpan:
    period: Period
    rule: PriceRule
    value: Decimal
    derivation: str
    """The digest of the derivation."""
    provisional: bool = False
    units: Decimal | None = None
    """The kW or other units that it is charged for."""
    lacks: str = ""
    """Why a block by agreement has no price. That matters only once it has heat."""
    doubts: tuple[str, ...] = ()
    """Why its formula may mix base years."""


class PriceBook(Evaluator):
    """Remembers what it has worked out, so contracts with the same inputs can share one."""

    def __init__(
        self, versions: Timeline[Clause], sources: Sources, decisions: Decisions | None = None
    ) -> None:
        super().__init__(versions, sources, decisions)
        self.derivations: dict[str, Derivation] = {}
        self._derived_for: dict[tuple[Price, date, Exact | None], Derivation] = {}
        self._spans: dict[tuple[Period, bool], list[PriceSpan]] = {}

    def for_quantity(self, yearly_kwh: Exact) -> "PriceBook":
        """The same book for a year with this consumption."""
        if not any(clause.by_quantity for clause in self.versions.values):
            return self
        book = copy(self)
        book.sources = replace(self.sources, yearly_kwh=yearly_kwh)
        book._spans = {}
        book._newest = {}
        return book

    def spans(self, period: Period, *, provisional: bool = False) -> list[PriceSpan]:
        """Every price, cut wherever it may change. Raises `Missing` with all that is lacking."""
        if (period, provisional) not in self._spans:
            find_price = self.newest if provisional else self.price
            spans = []
            lacking = list[str]()
            for rule, piece in self._pieces(period):
                if lacks := self.lacks(rule, piece.start):
                    spans.append(PriceSpan(piece, rule, ZERO, "", lacks=lacks))
                    continue
                try:
                    spans.append(self.span(piece, find_price(rule, piece.start)))
                except Missing as missing:
                    lacking += missing.reasons
            if lacking:
                raise Missing(*lacking)
            self._spans[period, provisional] = spans
        return self._spans[period, provisional]

    def lacks(self, rule: PriceRule, day: date) -> str:
        """What the contract must still agree before it can use this upper block, or ""."""
        if rule not in self._clause_of[rule].by_agreement:
            return ""
        with suppress(NeedsQuantity):
            try:
                self.newest(rule, day)
            except NotAgreed as refusal:
                return f"Der Verbrauch erreicht „{rule.name}“. {refusal}"
        return ""

    def _pieces(self, period: Period) -> Iterator[tuple[PriceRule, Period]]:
        """Each billed price with days on which it applies and cannot change."""
        for part in period.cut(self.versions.days):
            for rule in self.clause(part.start).billed_prices:
                cuts = [*self.change_dates(rule, part), *self._parameter_days]
                for piece in part.cut([*cuts, *rule.season_changes(part)]):
                    if rule.applies_on(piece.start):
                        yield rule, piece

    def units(self, rule: PriceRule, day: date) -> Decimal | None:
        """The kW or other units that the price is charged for; None if it is not per unit."""
        if not rule.per:
            return None
        return rule.charged_units(self.sources.parameter(rule.measure, day, rule.default_units))

    def span(self, period: Period, price: Price) -> PriceSpan:
        derivation = self.derive(price, period.start)
        return PriceSpan(
            period=period,
            rule=price.rule,
            value=price.value,
            derivation=derivation.digest,
            provisional=price.stands_in_for is not None,
            units=self.units(price.rule, period.start),
            doubts=tuple(price.inputs.on_new_base()) if price.inputs else (),
        )

    def with_limits(self, spans: Iterable[PriceSpan], settled: Period) -> list[PriceSpan]:
        """Fills in the limits that depend on the contract, as their mean over the settled days."""
        return [
            replace(span, rule=self._limited(span.rule, settled))
            if span.rule.limit_formulas
            else span
            for span in spans
        ]

    def _limited(self, rule: PriceRule, settled: Period) -> PriceRule:
        limits: dict[str, Any] = {
            name: self._mean(formula, self._clause_of[rule], settled)
            for name, formula in rule.limit_formulas
        }
        rule = replace(rule, **limits)
        upper = rule.above_kwh if rule.up_to_kwh is None else rule.up_to_kwh
        if min(limits.values()) < 0 or upper < rule.above_kwh:
            raise Refused(
                f"Die Mengengrenzen von „{rule.name}“ ergeben für diesen Vertrag keinen Bereich. "
                "Bitte seine Parameter und den Tarif prüfen."
            )
        return rule

    def _mean(self, formula: Formula, clause: Clause, days: Period) -> int:
        total = Fraction(0)
        for piece in days.cut(self._parameter_days):
            inputs = gather(clause, formula.names, self.sources, piece.start, piece.start)
            total += piece.days * evaluate(formula, inputs.values)
        return whole(total / days.days)

    def derive(self, price: Price, day: date) -> Derivation:
        """With the steps that make no line of their own, and the names in its limits."""
        # Its steps and its predecessor may depend on the quantity, even if the price does not.
        key = (price, day, self.sources.yearly_kwh)
        if key not in self._derived_for:
            self._derived_for[key] = derivation = self._with_steps(price, day)
            self.derivations[derivation.digest] = derivation
        return self._derived_for[key]

    def _with_steps(self, price: Price, day: date) -> Derivation:
        steps: list[Block] = []
        clause = self._clause_of[price.rule]
        # A provisional price rests on its steps as they were at its own last change.
        until = price.change if price.stands_in_for else day
        for rule in clause.named_prices[price.rule]:
            if not rule.is_billed and not price.decision:
                with suppress(Refused):
                    step = self._at(rule, until, day) if until else self.newest(rule, day)
                    steps += self._derived(step, day if until == day else step.change or day).blocks
        limits = (name for _, limit in price.rule.limit_formulas for name in limit.names)
        steps += [
            Text(describe(variable, price.change or day), "source")
            for variable in clause.needed(limits)
        ]
        return self._derived(price, day, steps)

    def _derived(self, price: Price, day: date, annex: Iterable[Block] = ()) -> Derivation:
        since = price.change if price.stands_in_for else self.since(price, day)
        previous = self.before(price.rule, since) if since else None
        was_in_force = previous is not None
        if not previous and price.change:
            # Before the contract's parameters or the tariff began, the formula says what was.
            with suppress(Refused):
                previous = self._at(price.rule, price.change - DAY, day)
        return derive(price, previous, since, annex, was_in_force=was_in_force)
