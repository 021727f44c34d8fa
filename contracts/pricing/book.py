"""The prices of one contract under one tariff, for any day."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from contracts.pricing.clause import MEASURES, PREVIOUS_PRICE, Clause, FromParameter, PriceRule
from contracts.pricing.derivation import Derivation, derive
from contracts.pricing.formula import Formula
from contracts.pricing.inputs import Sources, evaluate, gather
from contracts.pricing.price import Decision, Price
from heatutility.values.errors import Missing, Refused
from heatutility.values.numbers import rounded
from heatutility.values.periods import DAY, EARLIEST, Period, Timeline

MAX_STEPS_BACK = 40
MAX_PRICE = 10**9

Decisions = Mapping[tuple[str, date], Decision]
"""By price name, or "" for all prices, and change date."""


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


class PriceBook:
    """Remembers what it has worked out, so contracts with the same inputs can share one."""

    def __init__(
        self, versions: Timeline[Clause], sources: Sources, decisions: Decisions | None = None
    ) -> None:
        self.versions = versions
        self.sources = sources
        self.decisions = decisions or {}
        self.derivations: dict[str, Derivation] = {}
        self._prices: dict[tuple[object, ...], Price | Missing] = {}
        self._spans: dict[tuple[Period, bool], list[PriceSpan]] = {}
        self._newest: dict[tuple[PriceRule, date], Price] = {}
        self._parameter_days = sorted(
            {day for timeline in sources.parameters.values() for day in timeline.days}
        )

    def clause(self, day: date) -> Clause:
        if not (clause := self.versions.get(day)):
            raise Refused(f"Der Tarif hat keine Fassung, die am {Period(day, day)} gilt.")
        return clause

    def spans(self, period: Period, *, provisional: bool = False) -> list[PriceSpan]:
        """Every price, cut wherever it may change. Raises `Missing` with all that is lacking."""
        if (period, provisional) not in self._spans:
            find_price = self.newest if provisional else self.price
            spans = []
            lacking = list[str]()
            for rule, piece in self._pieces(period):
                try:
                    spans.append(self._span(piece, find_price(rule, piece.start)))
                except Missing as missing:
                    lacking += missing.reasons
            if lacking:
                raise Missing(*lacking)
            self._spans[period, provisional] = spans
        return self._spans[period, provisional]

    def _pieces(self, period: Period) -> Iterator[tuple[PriceRule, Period]]:
        for part in period.cut(self.versions.days):
            for rule in self.clause(part.start).prices:
                cuts = [*self.change_dates(rule, part), *self._parameter_days]
                for piece in part.cut(cuts):
                    yield rule, piece

    def change_dates(self, rule: PriceRule, period: Period) -> Iterable[date]:
        """The rule's own dates, or the days on which its series change if it follows them."""
        if not rule.follows_values:
            return rule.change_dates(period)
        clause = next(version for version in self.versions.values if rule in version.prices)
        keys = (key for index in clause.indices(rule) for key in index.all_series)
        days = set[date]()
        for key in keys:
            for _, span, _ in self.sources.series_of(key).values:
                days.add(span.start)
                # A month's or a year's value runs out, and the next one may then be missing.
                if span.days > 1:
                    days.add(span.after)
        return sorted(day for day in days if day in period)

    def units(self, rule: PriceRule, day: date) -> Decimal | None:
        """The kW or other units that the price is charged for; None if it is not per unit."""
        if not rule.per:
            return None
        return rule.charged_units(self.sources.parameter(MEASURES[rule.per], day))

    def _span(self, period: Period, price: Price) -> PriceSpan:
        derivation = self.derive(price, period.start)
        self.derivations[derivation.digest] = derivation
        return PriceSpan(
            period=period,
            rule=price.rule,
            value=price.value,
            derivation=derivation.digest,
            provisional=price.stands_in_for is not None,
            units=self.units(price.rule, period.start),
        )

    def derive(self, price: Price, day: date) -> Derivation:
        previous = None
        if price.change and not price.rule.is_chained:
            with suppress(Refused):
                previous = self._previous(price.rule, price.change, day)
        return derive(price, previous)

    def price(self, rule: PriceRule, day: date) -> Price:
        """The price in force on the day. Raises `Missing` if a value for it is not there yet."""
        return self._at(rule, self._last_change(rule, day, day), day)

    def newest(self, rule: PriceRule, day: date) -> Price:
        """The price, or else its last value that can be calculated, its base price, or 0."""
        if (rule, day) not in self._newest:
            self._newest[rule, day] = self._find_newest(rule, day)
        return self._newest[rule, day]

    def _find_newest(self, rule: PriceRule, day: date) -> Price:
        wanted = change = self._last_change(rule, day, day)
        for _ in range(MAX_STEPS_BACK):
            with suppress(Missing):
                price = self._at(rule, change, day)
                return price if change == wanted else replace(price, stands_in_for=wanted)
            change = self._last_change(rule, change - DAY, day) if change else None
        if rule.base_price:
            return replace(self._at(rule, change=None, day=day), stands_in_for=wanted)
        return Price(rule, rounded(0, rule.places), change=None, stands_in_for=wanted)

    def _last_change(self, rule: PriceRule, until: date, day: date) -> date | None:
        """The last change date up to `until`, or None while the base price still applies."""
        first = rule.first_change
        if rule.changes_after_first_supply:
            first = self.sources.first_supply + DAY
        if rule.is_chained:
            first = max(first, self._start_price_since(rule, day) + DAY)
        # Fixed dates come round every year, so the search need not go back any further.
        since = EARLIEST if rule.follows_values else max(date(until.year - 1, 1, 1), EARLIEST)
        changes = self.change_dates(rule, Period(since, max(until, EARLIEST)))
        return max((change for change in changes if change >= first), default=None)

    def _start_price_since(self, rule: PriceRule, day: date) -> date:
        """When a parameter of the base price was last agreed anew. A new chain begins there."""
        variables = self.clause(day).needed(rule.base_price.names if rule.base_price else ())
        sources = [variable.source for variable in variables]
        names = [source.name for source in sources if isinstance(source, FromParameter)]
        timelines = [self.sources.parameters.get(name) for name in names]
        return max((timeline.since(day) for timeline in timelines if timeline), default=EARLIEST)

    def _at(self, rule: PriceRule, change: date | None, day: date) -> Price:
        """The price set on the change date, worked out with the parameters in force on `day`."""
        # All days between two changes of a parameter share one result.
        parameter_changes = sum(since <= day for since in self._parameter_days)
        key = (rule, change, parameter_changes)
        if key not in self._prices:
            try:
                self._prices[key] = self._work_out(rule, change, day)
            except Missing as missing:
                self._prices[key] = Missing(*missing.reasons)
        outcome = self._prices[key]
        if isinstance(outcome, Missing):
            raise Missing(*outcome.reasons)
        return outcome

    def _work_out(self, rule: PriceRule, change: date | None, day: date) -> Price:
        if inherited := self._inherited(rule, change, day):
            return inherited
        if not change:
            formula = rule.base_price if rule.base_price and not rule.is_fixed else rule.formula
            return self._calculate(rule, formula, change=None, day=day)
        decision = self.decisions.get((rule.name, change)) or self.decisions.get(("", change))
        if not decision:
            return self._calculate(rule, rule.formula, change, day)
        value = decision.value
        if value is None:
            value = self._previous(rule, change, day).value
        return Price(rule, rounded(value, rule.places), change, decision=decision)

    def _inherited(self, rule: PriceRule, change: date | None, day: date) -> Price | None:
        """A chain runs on through a new version: until its next change, the old price stays."""
        version_start = self.versions.since(day)
        chain_start = max(self.sources.first_supply, self._start_price_since(rule, day))
        if not rule.is_chained or version_start <= chain_start:
            return None
        if change and change >= version_start:
            return None
        day_before = version_start - DAY
        old_clause = self.versions.get(day_before)
        old_rule = old_clause.price(rule.name) if old_clause else None
        if not old_rule:
            return None
        return replace(self.price(old_rule, day_before), rule=rule)

    def _previous(self, rule: PriceRule, change: date, day: date) -> Price:
        return self._at(rule, self._last_change(rule, change - DAY, day), day)

    def _calculate(
        self, rule: PriceRule, formula: Formula, change: date | None, day: date
    ) -> Price:
        """Raises one `Missing` for what this price lacks and what the chain before it lacks."""
        chain = {}
        lacking = list[str]()
        try:
            if change and rule.is_chained:
                chain[PREVIOUS_PRICE] = self._previous(rule, change, day).value
        except Missing as missing:
            lacking += missing.reasons
        try:
            inputs = gather(self.clause(day), formula.names, self.sources, change or day, day)
        except Missing as missing:
            lacking += missing.reasons
        if lacking:
            raise Missing(*lacking)
        inputs.values |= chain
        exact = evaluate(formula, inputs.values, inputs.roundings)
        if abs(exact) > MAX_PRICE:
            raise Refused(f"Die Formel für „{rule.name}“ ergibt keinen möglichen Preis.")
        value = rounded(exact, rule.places)
        return Price(rule, value, change, formula=formula, inputs=inputs, exact=exact)
