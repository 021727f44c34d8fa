"""What assumed index values or a draft version would do to a year's bills. Books nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from billing.invoicing.expected_cost import expected_cost
from billing.lifecycle.consumption import expected
from billing.loading.groups import group_keys, key_batches, load_groups
from billing.loading.heat_sold import heat_sold
from contracts.catalogue import Catalogue
from contracts.models import Contract, Tariff, TariffVersion
from contracts.pricing.series import Series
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


def continued(series: Series, value: Decimal | None, until: date) -> Series:
    """The series with this value for all periods that are not published yet."""
    if not series.values:
        return series
    base, last, last_value = max(series.values, key=lambda v: (v[0] or 0, v[1].end, v[1].start))
    start = last.after if last.days > 1 else month_start(last.start, 1)
    added = []
    while start <= until:
        months = len(last.months())
        span = Period.of_months(start, months) if last.days > 1 else Period(start, start)
        added.append((base, span, last_value if value is None else value))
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
    real = Catalogue(heat_sold)
    assumed = _catalogue_of(scenario)
    on_tariff = Q(tariff=scenario.tariff) | Q(changes__tariff=scenario.tariff)
    contracts = Contract.objects.filter(on_tariff).exclude(end__lt=scenario.day)
    for keys in key_batches(group_keys(contracts.values_list("pk", flat=True))):
        pairs = [
            (group, member)
            for group in load_groups(keys, real)
            for member in group.members
            if scenario.day in member.contract.period
            and member.agreement.terms(scenario.day) == scenario.tariff
        ]
        for group, member in pairs:
            try:
                if not (expectation := expected(group, member, today)):
                    raise Refused("Der Verbrauch lässt sich noch nicht schätzen.")
                kwh = whole(expectation.yearly_kwh)
                now, then = (
                    expected_cost(member, kwh, day, catalogue).net
                    for day, catalogue in ((today, real), (scenario.day, assumed))
                )
                yield Effect(member.contract, kwh, now, then)
            except Refused as refusal:
                yield Effect(member.contract, obstacle=str(refusal))
