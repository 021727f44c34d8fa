"""The lines of an invoice for heat."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from msgspec import Struct, structs

from billing.calculation.quantities import KwhUntil, Piece, YearSettlement, time_quantity
from billing.calculation.seasons import Seasons
from billing.calculation.vat import Tax, taxes_on
from contracts.pricing.book import PriceSpan
from contracts.pricing.clause import Unit
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO, cents, german
from heatutility.values.periods import Period, Timeline

MINIMUM_TAKE = "Mindestabnahme"
ONCE = Fraction(1)


@lru_cache(maxsize=4096)
def _euros_each(price: Decimal, unit: Unit, units: Decimal | None) -> Fraction:
    return Fraction(price) * unit.to_euros * Fraction(1 if units is None else units)


class Line(Struct, frozen=True, omit_defaults=True):
    name: str
    period: Period
    quantity: Fraction
    unit: str
    price: Decimal
    price_unit: str
    net: Decimal
    vat_percent: Decimal | None
    quantity_text: str = ""
    note: str = ""
    provisional: bool = False
    multiplier: Fraction = ONCE
    """The kW, m² or other units that a price is charged for."""

    def __neg__(self) -> "Line":
        return structs.replace(self, quantity=-self.quantity, net=ZERO - self.net)

    @property
    def figures(self) -> tuple[object, ...]:
        """What must differ for a correction to be worth making."""
        return self.name, self.period, self.quantity, self.price, self.net, self.vat_percent


def lump_sum_line(
    name: str, period: Period, net: Decimal, vat_percent: Decimal | None, note: str = ""
) -> Line:
    return Line(
        name=name,
        period=period,
        quantity=Fraction(1),
        unit="Stück",
        price=net,
        price_unit="EUR",
        net=net,
        vat_percent=vat_percent,
        quantity_text="1",
        note=note,
    )


def taxes(lines: Iterable[Line]) -> list[Tax]:
    return taxes_on((line.vat_percent, line.net) for line in lines)


@dataclass(frozen=True)
class Stretch:
    """Days on which one price and the VAT rate stay the same."""

    span: PriceSpan
    vat_percent: Decimal

    @property
    def terms(self) -> tuple[object, ...]:
        """What must be equal for two adjacent stretches to become one."""
        span = self.span
        rule = self.span.rule
        limits = (rule.above_kwh, rule.up_to_kwh, rule.minimum_kwh, rule.by_months)
        return span.value, span.provisional, rule.unit_name, span.units, limits, self.vat_percent

    def line(self, quantity: Fraction | int, text: str = "", name: str = "") -> Line:
        span = self.span
        rule = self.span.rule
        multiplier = ONCE
        if span.units is not None:
            multiplier = Fraction(span.units)
            text = f"{german(span.units)} {rule.per} × {text}"
        return Line(
            name=name or rule.name,
            period=span.period,
            quantity=Fraction(quantity),
            unit=rule.unit.of_quantity,
            price=span.value,
            price_unit=rule.unit_name,
            net=cents(quantity * _euros_each(span.value, rule.unit, span.units)),
            vat_percent=self.vat_percent,
            quantity_text=text,
            note=rule.note,
            provisional=span.provisional,
            multiplier=multiplier,
        )

    def kwh(self, running: KwhUntil) -> int:
        return running(self.span.period.after) - running(self.span.period.start)


def stretches(spans: Iterable[PriceSpan], vat: Timeline[Decimal]) -> list[Stretch]:
    """Cuts the spans where VAT changes and joins equal neighbours.

    They come by price, in the tariff's order, and then by date.
    """
    result: list[Stretch] = []
    for same_price in grouped(spans, lambda span: span.rule.name).values():
        result += _stretches_of_one_price(same_price, vat)
    return result


def _stretches_of_one_price(spans: Iterable[PriceSpan], vat: Timeline[Decimal]) -> list[Stretch]:
    result: list[Stretch] = []
    for span in spans:
        for days in span.period.cut(vat.days):
            stretch = Stretch(replace(span, period=days), vat.on(days.start))
            if result and _can_join(result[-1], stretch):
                previous = result.pop()
                joined = Period(previous.span.period.start, days.end)
                stretch = Stretch(replace(span, period=joined), stretch.vat_percent)
            result.append(stretch)
    return result


def _can_join(first: Stretch, second: Stretch) -> bool:
    return first.terms == second.terms and first.span.period.after == second.span.period.start


@dataclass(frozen=True)
class Supply:
    """One period of one contract, with all that its lines depend on."""

    period: Period
    year: Period
    heat: KwhUntil
    spans: Sequence[PriceSpan]
    vat: Timeline[Decimal]
    seasons: Seasons
    first_supply: date
    last_supply: date | None = None
    """The contract's end, if nobody takes it over."""
    settles_year: bool = True
    earlier: Sequence[Piece] = ()
    """What earlier invoices of this billing year have billed, if this one settles the year."""
    earlier_spans: Sequence[PriceSpan] = ()
    one_rate_for_all: bool = False


@dataclass(frozen=True)
class Priced:
    lines: list[Line]
    pieces: list[Piece]
    notes: list[str]


def price(supply: Supply) -> Priced:
    """The period's own lines and, if it settles the year, those for blocks and minimum take."""
    current = stretches(supply.spans, supply.vat)
    pieces = _pieces(supply, current)
    settlement = YearSettlement(
        [*supply.earlier, *pieces], supply.year, supply.seasons, supply.one_rate_for_all
    )
    lines: list[Line] = []
    for stretch in current:
        lines += _period_lines(stretch, supply, settlement)
    if supply.settles_year:
        earlier_vat = Timeline((piece.period.start, piece.vat_percent) for piece in supply.earlier)
        earlier = stretches(supply.earlier_spans, earlier_vat)
        lines += _rebooked_blocks(earlier, settlement)
        lines += _minimum_take([*earlier, *current], settlement)
        notes = _settlement_notes(current, settlement)
    else:
        notes = _settlement_outlook(current)
    return Priced(lines, pieces, notes=list(dict.fromkeys(notes)))


def _pieces(supply: Supply, current: Iterable[Stretch]) -> list[Piece]:
    price_changes = [
        stretch.span.period.start for stretch in current if stretch.span.rule.unit.is_for_heat
    ]
    new_year = date(supply.period.end.year, 1, 1)
    return [
        Piece(days, supply.heat(days.after) - supply.heat(days.start), supply.vat.on(days.start))
        for days in supply.period.cut([*price_changes, *supply.vat.days, new_year])
    ]


def _period_lines(stretch: Stretch, supply: Supply, settlement: YearSettlement) -> Iterator[Line]:
    rule = stretch.span.rule
    if stretch.span.units == 0:
        return
    if not rule.unit.is_for_heat:
        quantity, text = time_quantity(
            rule, stretch.span.period, supply.year, supply.first_supply, supply.last_supply
        )
        yield stretch.line(quantity, text)
    elif rule.is_block and supply.settles_year:
        kwh = stretch.kwh(settlement.block(rule))
        # An empty block is left out, but a year without any heat still shows the first one.
        if kwh or (not rule.above_kwh and not settlement.total):
            yield stretch.line(kwh)
    elif not rule.above_kwh:
        yield stretch.line(stretch.kwh(supply.heat))


def _rebooked_blocks(earlier: Iterable[Stretch], settlement: YearSettlement) -> Iterator[Line]:
    """Earlier invoices billed all heat in the first block; this moves what lies above it."""
    for stretch in earlier:
        rule = stretch.span.rule
        if not rule.is_block:
            continue
        billed = 0 if rule.above_kwh else stretch.kwh(settlement.heat)
        moved = stretch.kwh(settlement.block(rule)) - billed
        if moved:
            yield stretch.line(moved)


def _minimum_take(of_year: Iterable[Stretch], settlement: YearSettlement) -> Iterator[Line]:
    for stretch in of_year:
        rule = stretch.span.rule
        if not rule.minimum_kwh:
            continue
        if shortfall := stretch.kwh(settlement.shortfall(rule)):
            yield stretch.line(shortfall, name=MINIMUM_TAKE)


def _settlement_outlook(current: Iterable[Stretch]) -> Iterator[str]:
    if any(stretch.span.rule.is_block or stretch.span.rule.minimum_kwh for stretch in current):
        yield (
            "Mengenstaffel und Mindestabnahme werden "
            "mit der letzten Rechnung des Jahres ausgeglichen."
        )


def _settlement_notes(current: Iterable[Stretch], settlement: YearSettlement) -> Iterator[str]:
    used = f"Verbraucht wurden {german(settlement.total)} kWh."
    for stretch in current:
        rule = stretch.span.rule
        if rule.above_kwh and settlement.total > settlement.share(rule.above_kwh):
            applies_to = (
                "die ganze Menge"
                if settlement.one_rate_for_all
                else "die Menge darüber, verteilt im Verhältnis des Verbrauchs"
            )
            yield (
                f"Die Staffelgrenze liegt bei {_limit_text(rule.above_kwh, settlement)}. {used} "
                f"„{rule.name}“ gilt für {applies_to}."
            )
        if rule.minimum_kwh:
            shortfall = settlement.share(rule.minimum_kwh) - settlement.total
            if shortfall > 0:
                yield (
                    f"Die Mindestabnahme beträgt {_limit_text(rule.minimum_kwh, settlement)}. "
                    f"{used} Die fehlenden {german(shortfall)} kWh sind nach Jahreszeit verteilt."
                )


def _limit_text(yearly_kwh: int, settlement: YearSettlement) -> str:
    """Names a yearly limit and, if only part of the year was billed, the share that applies."""
    text = f"{german(yearly_kwh)} kWh im Jahr"
    periods = [piece.period for piece in settlement.pieces]
    days = sum(period.days for period in periods)
    unbroken = all(first.after == second.start for first, second in pairwise(periods))
    if unbroken and days == settlement.year.days:
        return text
    share = settlement.share(yearly_kwh)
    return f"{text}, für {days} von {settlement.year.days} Tagen also {german(share)} kWh"
