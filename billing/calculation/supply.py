"""Prices one period of one contract."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.calculation.limit_notes import coverage_warnings, settlement_notes, settlement_outlook
from billing.calculation.lines import MINIMUM_TAKE, Line, with_nets
from billing.calculation.percentages import percentages
from billing.calculation.quantities import KwhUntil, Piece, YearSettlement, time_quantity
from billing.calculation.seasons import Seasons
from billing.calculation.stretches import Item, QuantityUntil, Stretch, VatOver, stretches
from billing.calculation.vat import VatTable
from contracts.pricing.book import PriceSpan
from contracts.pricing.units import Gauge, VatKind
from heatutility.values.periods import DAY, Period, Timeline

_REPRICED = (
    "Die Preise richten sich nach dem Jahresverbrauch, der erst jetzt feststeht. Was frühere "
    "Rechnungen dieses Jahres dafür berechnet haben, ist abgezogen und neu berechnet."
)
_REPRICED_LATER = (
    "Preise, die sich nach dem Jahresverbrauch richten, beruhen auf dem bisherigen Verbrauch "
    "und werden mit der letzten Rechnung des Jahres ausgeglichen."
)
_SAME_FOR_ALL_RATES = Timeline[Decimal | None]([(None, None)])


@dataclass(frozen=True)
class Supply:
    """One period of one contract, with all that its lines depend on."""

    period: Period
    year: Period
    heat: KwhUntil
    spans: Sequence[PriceSpan]
    vat: Timeline[Decimal]
    """The rates for heat."""
    seasons: Seasons
    first_supply: date
    last_supply: date | None = None
    """The contract's end, if nobody takes it over."""
    settles_year: bool = True
    earlier: Sequence[Piece] = ()
    """What earlier invoices of this billing year have billed, if this one settles the year."""
    earlier_spans: Sequence[PriceSpan] = ()
    one_rate_for_all: bool = False
    others: Mapping[Gauge, QuantityUntil] = field(default_factory=dict)
    """What the meters for hot water, steam and the like have measured."""
    vat_table: VatTable | None = None
    """Without it, every price has the rates for heat."""
    by_quantity: Collection[str] = ()
    """The names of the prices that depend on the year's kWh."""
    earlier_lines: Sequence[Line] = ()


@dataclass(frozen=True)
class Priced:
    lines: list[Line]
    pieces: list[Piece]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)


def price(supply: Supply) -> Priced:
    """The period's own lines and, if it settles the year, those that the year's kWh decide."""
    current = _stretches(supply.spans, supply.vat, supply)
    pieces = _pieces(supply, current)
    settlement = YearSettlement(
        [*supply.earlier, *pieces], supply.year, supply.seasons, supply.one_rate_for_all
    )
    items = [item for stretch in current for item in _own_items(stretch, supply, settlement)]
    earlier: list[Stretch] = []
    repriced: list[Line] = []
    if supply.settles_year:
        earlier_vat = Timeline((piece.period.start, piece.vat_percent) for piece in supply.earlier)
        earlier = _stretches(supply.earlier_spans, earlier_vat, supply)
        repriced = _repriced(earlier, supply, settlement)
        items += _rebooked_blocks(earlier, settlement)
        items += _minimum_take([*earlier, *current], settlement)
        notes = [
            *settlement_notes([*earlier, *current], settlement),
            *([_REPRICED] if repriced else []),
        ]
    else:
        notes = [*settlement_outlook(current), *([_REPRICED_LATER] if supply.by_quantity else [])]
    items += percentages([*earlier, *current], items)
    lines = with_nets([*(item.line for item in items), *repriced])
    warnings = list(dict.fromkeys(coverage_warnings(current, pieces, settlement)))
    return Priced(lines, pieces, list(dict.fromkeys(notes)), warnings)


def _stretches(
    spans: Sequence[PriceSpan], for_heat: Timeline[Decimal], supply: Supply
) -> list[Stretch]:
    def rates_of(span: PriceSpan) -> VatOver:
        if span.rule.percent_of:
            return _SAME_FOR_ALL_RATES
        if span.rule.vat is VatKind.HEAT or not supply.vat_table:
            return for_heat
        days = supply.period if supply.period.covers(span.period) else span.period
        return supply.vat_table.for_kind_in(span.rule.vat, days)

    return stretches(spans, rates_of)


def _pieces(supply: Supply, current: Iterable[Stretch]) -> list[Piece]:
    for_heat = [
        stretch.span.period
        for stretch in current
        if stretch.span.rule.bills_heat or stretch.span.rule.percent_of
    ]
    price_changes = [day for days in for_heat for day in (days.start, days.after)]
    new_year = date(supply.period.end.year, 1, 1)
    return [
        Piece(days, supply.heat(days.after) - supply.heat(days.start), supply.vat.on(days.start))
        for days in supply.period.cut([*price_changes, *supply.vat.days, new_year])
    ]


def _own_items(stretch: Stretch, supply: Supply, settlement: YearSettlement) -> Iterator[Item]:
    rule = stretch.span.rule
    if not (rule.is_block and supply.settles_year):
        yield from _unsettled_items(stretch, supply, supply.heat)
        return
    block = settlement.block(rule)
    # An empty block is left out, but a year without any heat still shows the first one.
    if stretch.kwh(block) or (rule.is_first_block and not settlement.total):
        yield stretch.item(block)


def _unsettled_items(stretch: Stretch, supply: Supply, heat: KwhUntil) -> Iterator[Item]:
    """The line as it is before the year's kWh are known, if there is one."""
    rule = stretch.span.rule
    if rule.unit.is_for_time and stretch.span.units != 0:
        yield _time_item(stretch, supply)
    elif rule.bills_heat and rule.is_first_block:
        yield stretch.item(heat)
    elif rule.gauge and rule.gauge in supply.others:
        yield stretch.item(supply.others[rule.gauge])


def _time_item(stretch: Stretch, supply: Supply) -> Item:
    period = stretch.span.period

    def until(moment: date) -> tuple[Fraction, str]:
        days = Period(period.start, moment - DAY)
        rule = stretch.span.rule
        return time_quantity(rule, days, supply.year, supply.first_supply, supply.last_supply)

    return Item(
        stretch.line(*until(period.after)),
        stretch.span.rule.name,
        lambda moment: stretch.amount(until(moment)[0]),
    )


def _repriced(earlier: list[Stretch], supply: Supply, settlement: YearSettlement) -> list[Line]:
    """Takes back what earlier invoices billed at prices that the year's kWh have now changed."""
    open_prices = [stretch for stretch in earlier if stretch.span.rule.name in supply.by_quantity]
    if not open_prices:
        return []
    rebates = {stretch.span.rule.name for stretch in earlier if stretch.span.rule.percent_of}
    redone = {*supply.by_quantity, *rebates}
    old = [line for line in supply.earlier_lines if line.name in redone]
    kept = [Item.of(line) for line in supply.earlier_lines if line.name not in redone]
    items = [
        item
        for stretch in open_prices
        for item in _unsettled_items(stretch, supply, settlement.heat)
    ]
    new = [item.line for item in [*items, *percentages(earlier, [*kept, *items])]]
    if _prices_by_day(old) == _prices_by_day(new):
        return []
    return [*(-line for line in old), *new]


def _prices_by_day(lines: Iterable[Line]) -> set[tuple[str, Decimal, int]]:
    return {
        (line.name, line.price, day)
        for line in lines
        for day in range(line.period.start.toordinal(), line.period.after.toordinal())
    }


def _rebooked_blocks(earlier: Iterable[Stretch], settlement: YearSettlement) -> Iterator[Item]:
    """Earlier invoices billed all heat in the first block; this moves what lies above it."""
    for stretch in earlier:
        rule = stretch.span.rule
        if not rule.is_block:
            continue
        moved = settlement.beyond_billed(rule)
        if stretch.kwh(moved):
            yield stretch.item(moved)


def _minimum_take(of_year: Iterable[Stretch], settlement: YearSettlement) -> Iterator[Item]:
    for stretch in of_year:
        rule = stretch.span.rule
        if not rule.minimum_kwh:
            continue
        shortfall = settlement.shortfall(rule)
        if stretch.kwh(shortfall):
            yield stretch.item(shortfall, name=MINIMUM_TAKE)
