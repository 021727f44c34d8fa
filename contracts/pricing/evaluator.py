"""Works out the price that a rule gives on a day: change dates, chains, decisions."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

from contracts.pricing.clause import Clause, FromParameter
from contracts.pricing.formula import Formula
from contracts.pricing.inputs import Sources, evaluate, gather
from contracts.pricing.price import Decision, Price
from contracts.pricing.rule import PREVIOUS_PRICE, PriceRule
from heatutility.values.errors import Missing, Refused
from heatutility.values.numbers import rounded
from heatutility.values.periods import DAY, EARLIEST, Period, Timeline

MAX_STEPS_BACK = 40
MAX_PRICE = 10**9

Decisions = Mapping[tuple[str, date], Decision]
"""By price name, or "" for all prices, and change date."""


class Evaluator:
    """Its private methods take two days: changes count up to `until`, parameters as of `day`."""

    def __init__(
        self, versions: Timeline[Clause], sources: Sources, decisions: Decisions | None = None
    ) -> None:
        self.versions = versions
        self.sources = sources
        self.decisions = decisions or {}
        self._clause_of = {rule: clause for clause in versions.values for rule in clause.prices}
        self._prices: dict[tuple[object, ...], Price | Refused] = {}
        self._newest: dict[tuple[PriceRule, date], Price] = {}
        self._parameter_days = sorted(
            {day for timeline in sources.parameters.values() for day in timeline.days}
        )

    def clause(self, day: date) -> Clause:
        if not (clause := self.versions.get(day)):
            raise Refused(f"Der Tarif hat keine Fassung, die am {Period(day, day)} gilt.")
        return clause

    def change_dates(self, rule: PriceRule, period: Period) -> Iterable[date]:
        """Its own, and those of the prices that it names."""
        rules = self._with_named(rule)
        return sorted({day for each in rules for day in self._own_dates(each, period)})

    def is_by_quantity(self, rule: PriceRule) -> bool:
        return rule in self._clause_of[rule].by_quantity

    def _with_named(self, rule: PriceRule) -> list[PriceRule]:
        return [*self._clause_of[rule].named_prices[rule], rule]

    def _own_dates(self, rule: PriceRule, period: Period) -> Iterable[date]:
        """The rule's dates, or the days on which its series change if it follows them."""
        if not rule.follows_values:
            return rule.change_dates(period)
        keys = (key for index in self._clause_of[rule].indices(rule) for key in index.all_series)
        days = set[date]()
        for key in keys:
            for _, span, _ in self.sources.series_of(key).values:
                days.add(span.start)
                # A month's or a year's value runs out, and the next one may then be missing.
                if span.days > 1:
                    days.add(span.after)
        return [day for day in days if day in period]

    def price(self, rule: PriceRule, day: date) -> Price:
        """The price in force on the day. Raises `Missing` if a value for it is not there yet."""
        return self._at(rule, day, day)

    def before(self, rule: PriceRule, day: date) -> Price | None:
        """The price of this name on the day before; None if it is new or cannot be calculated."""
        eve = day - DAY
        with suppress(Refused):
            if earlier_rule := self.clause(eve).price(rule.name):
                return self.price(earlier_rule, eve)
        return None

    def since(self, price: Price, day: date) -> date | None:
        """When this day's price took effect: a new version or parameter may follow its change."""
        first = max(price.change or EARLIEST, self.versions.days[0])
        starts = {start for start in (*self.versions.days, *self._parameter_days) if start <= day}
        for start in sorted((start for start in starts if start > first), reverse=True):
            before = self.before(price.rule, start)
            if not before or before.value != price.value or not _is_like(before.rule, price.rule):
                return start
        return first if price.change else None

    def newest(self, rule: PriceRule, day: date) -> Price:
        """The price, or else its last value that can be calculated, its base price, or 0."""
        if (rule, day) not in self._newest:
            self._newest[rule, day] = self._find_newest(rule, day)
        return self._newest[rule, day]

    def _find_newest(self, rule: PriceRule, day: date) -> Price:
        wanted = self._latest_change(rule, day, day)
        until = day
        for _ in range(MAX_STEPS_BACK):
            with suppress(Missing):
                price = self._at(rule, until, day)
                return price if until == day else replace(price, stands_in_for=wanted)
            if not (change := self._latest_change(rule, until, day)):
                break
            until = change - DAY
        with suppress(Missing):
            formula = rule.base_price if rule.base_price and not rule.is_fixed else rule.formula
            if rule.base_price or rule.is_fixed:
                price = self._calculate(rule, formula, None, day, self.newest)
                return replace(price, stands_in_for=wanted)
        return Price(rule, rounded(0, rule.places), change=None, stands_in_for=wanted)

    def _latest_change(self, rule: PriceRule, until: date, day: date) -> date | None:
        changes = (self._last_change(each, until, day) for each in self._with_named(rule))
        return max(filter(None, changes), default=None)

    def _last_change(self, rule: PriceRule, until: date, day: date) -> date | None:
        """Its last own change date up to `until`, or None while the base price still applies."""
        first = rule.first_change
        if rule.changes_after_first_supply:
            first = self.sources.first_supply + DAY
        if rule.is_chained:
            first = max(first, self._start_price_since(rule, day) + DAY)
        # Fixed dates come round every year, so the search need not go back any further.
        since = EARLIEST if rule.follows_values else max(date(until.year - 1, 1, 1), EARLIEST)
        changes = self._own_dates(rule, Period(since, max(until, EARLIEST)))
        return max((change for change in changes if change >= first), default=None)

    def _start_price_since(self, rule: PriceRule, day: date) -> date:
        """When a parameter of the base price was last agreed anew. A new chain begins there."""
        sources = self._clause_of[rule].sources_of(*filter(None, [rule.base_price]))
        names = [source.name for source in sources if isinstance(source, FromParameter)]
        timelines = [self.sources.parameters.get(name) for name in names]
        return max((timeline.since(day) for timeline in timelines if timeline), default=EARLIEST)

    def _key(self, rule: PriceRule, until: date, day: date) -> tuple[object, ...]:
        """Equal for all days that must have the same price."""
        return (
            rule,
            *(self._last_change(each, until, day) for each in self._with_named(rule)),
            self.versions.since(day),
            sum(since <= day for since in self._parameter_days),
            self.sources.yearly_kwh if self.is_by_quantity(rule) else None,
        )

    def _at(self, rule: PriceRule, until: date, day: date) -> Price:
        key = self._key(rule, until, day)
        if key not in self._prices:
            try:
                self._prices[key] = self._work_out(rule, until, day)
            except Refused as refusal:
                self._prices[key] = type(refusal)(*refusal.reasons)
        outcome = self._prices[key]
        if isinstance(outcome, Refused):
            raise type(outcome)(*outcome.reasons)
        return outcome

    def _work_out(self, rule: PriceRule, until: date, day: date) -> Price:
        change = self._last_change(rule, until, day)
        if inherited := self._inherited(rule, change, day):
            return inherited
        latest = self._latest_change(rule, until, day)
        for decided_on in filter(None, (latest, change)):
            if decision := self._decision(rule, decided_on):
                value = decision.value
                if value is None:
                    value = self._waived(rule, decided_on, day).value
                return Price(rule, rounded(value, rule.places), decided_on, decision=decision)
        formula = rule.formula
        if rule.base_price and not change and not rule.is_fixed:
            formula = rule.base_price
        price = self._calculate(
            rule, formula, change, day, lambda named, day: self._at(named, until, day)
        )
        return replace(price, change=latest)

    def _decision(self, rule: PriceRule, change: date) -> Decision | None:
        return self.decisions.get((rule.name, change)) or self.decisions.get(("", change))

    def _waived(self, rule: PriceRule, change: date, day: date) -> Price:
        """The price before the change. It still follows the contract's parameters."""
        if self.versions.since(day) == change:
            rule = self._predecessor(rule, change) or rule
        return self._at(rule, change - DAY, day)

    def _predecessor(self, rule: PriceRule, version_start: date) -> PriceRule | None:
        """The same price in the version before, if its figures can be carried over."""
        old_clause = self.versions.get(version_start - DAY)
        old_rule = old_clause.price(rule.name) if old_clause else None
        return old_rule if old_rule and _is_like(old_rule, rule) else None

    def _inherited(self, rule: PriceRule, change: date | None, day: date) -> Price | None:
        """A chain runs on through a new version: until its next change, the old price stays."""
        if not rule.is_chained:
            return None
        version_start = self.versions.since(day)
        chain_start = max(self.sources.first_supply, self._start_price_since(rule, day))
        if version_start <= chain_start or (change and change >= version_start):
            return None
        old_rule = self._predecessor(rule, version_start)
        return replace(self.price(old_rule, version_start - DAY), rule=rule) if old_rule else None

    def _link_before(self, rule: PriceRule, change: date, day: date) -> Price:
        """A chain's price on the eve of a change, with the parameters that it then had."""
        # Links from before the supply or the parameters began take the first that there were.
        required = self._clause_of[rule].required_parameters
        timelines = (self.sources.parameters.get(name) for name in required)
        beginnings = [timeline.days[0] for timeline in timelines if timeline and timeline.days]
        earliest = min(max(self.versions.since(day), self.sources.first_supply, *beginnings), day)
        links = []
        link: date | None = change
        while link:
            eve = link - DAY
            links.append((eve, max(eve, earliest)))
            if self._key(rule, *links[-1]) in self._prices:
                break
            link = self._last_change(rule, *links[-1])
        # From the oldest on, so that a long chain needs no deep recursion.
        for older in reversed(links[1:]):
            with suppress(Refused):
                self._at(rule, *older)
        return self._at(rule, *links[0])

    def _calculate(
        self,
        rule: PriceRule,
        formula: Formula,
        change: date | None,
        day: date,
        find_price: Callable[[PriceRule, date], Price],
    ) -> Price:
        """Raises one `Missing` for what this price lacks and what the chain before it lacks."""
        clause = self._clause_of[rule]
        named = {other.name: other for other in clause.named_prices[rule]}
        chain = {}
        lacking = list[str]()
        try:
            if change and rule.is_chained:
                chain[PREVIOUS_PRICE] = self._link_before(rule, change, day).value
        except Missing as missing:
            lacking += missing.reasons
        try:
            inputs = gather(
                clause,
                formula.names,
                self.sources,
                change or day,
                day,
                price_of=lambda name: find_price(named[name], day).value,
            )
        except Missing as missing:
            lacking += missing.reasons
        if lacking:
            raise Missing(*lacking)
        inputs.values |= chain
        exact = evaluate(formula, inputs.values, inputs.roundings, clause.variables)
        if abs(exact) > MAX_PRICE:
            raise Refused(f"Die Formel für „{rule.name}“ ergibt keinen möglichen Preis.")
        value = rounded(exact, rule.places)
        return Price(rule, value, change, formula=formula, inputs=inputs, exact=exact)


def _is_like(old: PriceRule, new: PriceRule) -> bool:
    return (old.unit_name, old.is_gross) == (new.unit_name, new.is_gross)
