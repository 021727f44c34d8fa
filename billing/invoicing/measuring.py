"""Reads those of a supply point's meters that a period's prices need."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from billing.calculation.heat import Heat, measure
from billing.calculation.lines import Line
from billing.calculation.seasons import Seasons, spread_of
from billing.calculation.stretches import QuantityUntil
from billing.content import OtherUse
from billing.loading.comparisons import efficiency_of
from billing.loading.groups import Group, IssuedInvoice, LoadedContract
from contracts.pricing.book import PriceSpan
from contracts.pricing.rule import PriceRule
from contracts.pricing.units import HEAT, Gauge, Medium
from heatutility.values.errors import Refused
from heatutility.values.numbers import rounded
from heatutility.values.periods import Period

VOLUME_PLACES = 3


@dataclass(frozen=True)
class Measured:
    period: Period
    by_gauge: dict[Gauge, Heat]

    @property
    def heat(self) -> Heat:
        return self.by_gauge.get(HEAT) or Heat(self.period)

    @property
    def others(self) -> dict[Gauge, QuantityUntil]:
        return {
            gauge: _running(gauge, counted)
            for gauge, counted in self.by_gauge.items()
            if gauge != HEAT
        }

    def other_uses(self, spans: Iterable[PriceSpan], lines: Iterable[Line]) -> list[OtherUse]:
        """With the meters' states wherever one of their lines begins or ends."""
        gauges = {span.rule.name: span.rule.gauge for span in spans}
        starts = [
            (gauges.get(line.name), day)
            for line in lines
            for day in (line.period.start, line.period.after)
        ]
        return [
            OtherUse(
                gauge,
                Fraction(until(self.period.after)),
                self.by_gauge[gauge].uses(day for of, day in starts if of == gauge),
            )
            for gauge, until in self.others.items()
        ]

    @property
    def warnings(self) -> list[str]:
        return [text for each in self.by_gauge.values() for text in each.warnings]

    @property
    def closing(self) -> dict[int, Fraction]:
        return {pk: state for each in self.by_gauge.values() for pk, state in each.closing.items()}

    @property
    def reading_days(self) -> dict[int, list[date]]:
        return {
            pk: days for each in self.by_gauge.values() for pk, days in each.reading_days.items()
        }


def _running(gauge: Gauge, counted: Heat) -> QuantityUntil:
    if gauge.unit == "kWh":
        return counted.until
    return lambda moment: Fraction(rounded(counted.exact_until(moment), VOLUME_PLACES))


def read_meters(
    group: Group,
    member: LoadedContract,
    period: Period,
    rules: Iterable[PriceRule],
    *,
    seasons: Seasons,
    opening: Mapping[int, Fraction] | None,
    redoing: IssuedInvoice | None,
) -> Measured:
    """Refuses with every reading that is lacking."""
    by_gauge = {}
    lacking = list[str]()
    for gauge in _needed(group, period, {rule.gauge for rule in rules}):
        metering = group.metering_of(redoing, gauge)
        spread = spread_of(gauge.medium, seasons)
        try:
            by_gauge[gauge] = measure(
                period, metering, spread, opening, efficiency_of(member.agreement)
            )
        except Refused as refusal:
            lacking += refusal.reasons
    if lacking:
        raise Refused(*lacking)
    return Measured(period, by_gauge)


def _needed(group: Group, period: Period, priced: set[Gauge | None]) -> list[Gauge]:
    """A price for another meter applies only where there is one; a heat meter must be there."""
    in_service = (meter.gauge for meter in group.other_meters if meter.service & period)
    others = [gauge for gauge in dict.fromkeys(in_service) if gauge in priced]
    if group.meters:
        return [HEAT, *others]
    takes_steam = any(gauge.medium is Medium.STEAM for gauge in others)
    is_flat_rate = any(meter.not_billed for meter in group.installed)
    if takes_steam or (HEAT not in priced and (others or is_flat_rate)):
        return others
    return [HEAT, *others]


def where_metered(
    spans: Iterable[PriceSpan], member: LoadedContract, measured: Measured
) -> Iterator[PriceSpan]:
    """Keeps each price to the days on which there is a meter of its kind."""
    for span in spans:
        rule = span.rule
        if rule.medium is Medium.HEAT:
            if not rule.bills_heat or HEAT in measured.by_gauge:
                yield span
            continue
        served = (meter.service for meter in member.other_meters if meter.medium is rule.medium)
        for days in span.period.without(span.period.without(served)):
            yield replace(span, period=days)
