"""What assumed index values or a draft version would do to a year's bills. Books nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from billing.invoicing.expected_cost import expected_cost
from billing.lifecycle.consumption import expected
from billing.loading.groups import Group, LoadedContract, group_keys, key_batches, load_groups
from billing.loading.heat_sold import heat_sold
from contracts.catalogue import Catalogue
from contracts.models import Contract, Tariff, TariffVersion
from contracts.pricing.series import Base, Series
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, whole
from heatutility.values.periods import Period, Timeline, add_months, month_start


@dataclass(frozen=True)
class Scenario:
    tariff: Tariff
    day: date
    assumed: Mapping[str, Decimal]
    """By series. One that is not named stays at its last value."""
    draft: TariffVersion | None = None


@dataclass(frozen=True)
class Effect:
    """A year's net amount at today's prices, and at those of the scenario."""

    contract: Contract
    kwh: int = 0
    now: Decimal = ZERO
    then: Decimal = ZERO
    obstacle: str = ""

    @property
    def difference(self) -> Decimal:
        return self.then - self.now


def _recency(published: tuple[Base, Period, Decimal]) -> tuple[int, date, date]:
    """Orders a series' values by base year, then by period."""
    base, span, _ = published
    return base or 0, span.end, span.start


def continued(series: Series, value: Decimal | None, until: date) -> Series:
    """The series with this value, or else its last one, for all unpublished periods."""
    if not series.values:
        return series
    base, last_span, last_value = max(series.values, key=_recency)
    if value is None:
        value = last_value
    # A series of single days is continued with the first of each month.
    by_day = last_span.days == 1
    months = len(last_span.months())
    start = month_start(last_span.start, 1) if by_day else last_span.after
    added = []
    while start <= until:
        span = Period(start, start) if by_day else Period.of_months(start, months)
        added.append((base, span, value))
        start = month_start(start, months)
    return Series(series.key, [*series.values, *added], series.factors, series.source)


def _catalogue_of(scenario: Scenario) -> Catalogue:
    catalogue = Catalogue(heat_sold)
    until = add_months(scenario.day, 24)
    for key, series in catalogue.series.items():
        catalogue.series[key] = continued(series, scenario.assumed.get(key), until)
    if draft := scenario.draft:
        versions = scenario.tariff.versions.filter(Q(is_draft=False) | Q(pk=draft.pk))
        catalogue.tariffs[draft.tariff_id].versions = Timeline(
            (version.valid_from, version.clause) for version in versions
        )
    return catalogue


def effects(scenario: Scenario, today: date) -> Iterator[Effect]:
    """One for each contract on the tariff. One that cannot be priced names its obstacle."""
    real = Catalogue(heat_sold)
    assumed = _catalogue_of(scenario)
    on_tariff = Q(tariff=scenario.tariff) | Q(changes__tariff=scenario.tariff)
    contracts = Contract.objects.filter(on_tariff).exclude(end__lt=scenario.day)
    for keys in key_batches(group_keys(contracts.values_list("pk", flat=True))):
        for group, member in _members_on_tariff(load_groups(keys, real), scenario):
            try:
                expectation = expected(group, member, today)
                if not expectation:
                    raise Refused("Der Verbrauch lässt sich noch nicht schätzen.")
                kwh = whole(expectation.yearly_kwh)
                now = expected_cost(member, kwh, today, real).net
                then = expected_cost(member, kwh, scenario.day, assumed).net
                yield Effect(member.contract, kwh, now, then)
            except Refused as refusal:
                yield Effect(member.contract, obstacle=str(refusal))


def _members_on_tariff(
    groups: list[Group], scenario: Scenario
) -> list[tuple[Group, LoadedContract]]:
    """Those supplied under the scenario's tariff on its day, each with its group."""
    day = scenario.day
    members = []
    for group in groups:
        for member in group.members:
            if day in member.contract.period and member.agreement.terms(day) == scenario.tariff:
                members.append((group, member))
    return members
