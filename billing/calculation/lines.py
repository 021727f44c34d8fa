"""The lines of an invoice for heat."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from msgspec import Struct, structs

from billing.calculation.quantities import Piece, Running, YearSettlement, time_quantity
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


def flat_line(
    name: str, period: Period, net: Decimal, vat_percent: Decimal | None, note: str = ""
) -> Line:
    return Line(name, period, Fraction(1), "Stück", net, "EUR", net, vat_percent, "1", note)


def taxes(lines: Iterable[Line]) -> list[Tax]:
    return taxes_on((line.vat_percent, line.net) for line in lines)


@dataclass(frozen=True)
class Stretch:
    """Days on which one price and the VAT rate stay the same."""

    span: PriceSpan
    vat_percent: Decimal

    @property
    def terms(self) -> tuple[object, ...]:
        span = self.span
        rule = self.span.rule
        limits = (rule.above_kwh, rule.up_to_kwh, rule.minimum_kwh, rule.by_months)
        return span.value, span.provisional, rule.unit_name, span.units, limits, self.vat_percent

    def line(self, quantity: Fraction | int, text: str = "", name: str = "") -> Line:
        span = self.span
        rule = self.span.rule
        multiplier = ONCE if span.units is None else Fraction(span.units)
        return Line(
            name or rule.name,
            span.period,
            Fraction(quantity),
            rule.unit.of_quantity,
            span.value,
            rule.unit_name,
            cents(quantity * _euros_each(span.value, rule.unit, span.units)),
            self.vat_percent,
            text if span.units is None else f"{german(span.units)} {rule.per} × {text}",
            rule.note,
            span.provisional,
            multiplier,
        )

    def kwh(self, running: Running) -> int:
        return running(self.span.period.after) - running(self.span.period.start)


def stretches(spans: Iterable[PriceSpan], vat: Timeline[Decimal]) -> list[Stretch]:
    """By price, in the tariff's order, and then by date."""
    found: list[Stretch] = []
    for same_price in grouped(spans, lambda span: span.rule.name).values():
        last: Stretch | None = None
        for span in same_price:
            for piece in span.period.cut(vat.days):
                new = Stretch(replace(span, period=piece), vat.on(piece.start))
                if last and last.terms == new.terms and last.span.period.after == piece.start:
                    joined = Period(found.pop().span.period.start, piece.end)
                    new = Stretch(replace(span, period=joined), new.vat_percent)
                found.append(last := new)
    return found


@dataclass(frozen=True)
class Supply:
    """One period of one contract, with all that its lines depend on."""

    period: Period
    year: Period
    heat: Running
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
    own = stretches(supply.spans, supply.vat)
    cuts = [stretch.span.period.start for stretch in own if stretch.span.rule.unit.is_for_heat]
    pieces = [
        Piece(
            piece, supply.heat(piece.after) - supply.heat(piece.start), supply.vat.on(piece.start)
        )
        for piece in supply.period.cut(
            [*cuts, *supply.vat.days, date(supply.period.end.year, 1, 1)]
        )
    ]
    year = YearSettlement(
        [*supply.earlier, *pieces], supply.year, supply.seasons, supply.one_rate_for_all
    )
    lines = [line for stretch in own for line in _own_lines(stretch, supply, year)]
    if not supply.settles_year:
        return Priced(lines, pieces, list(dict.fromkeys(_outlook(own))))
    earlier_vat = Timeline((piece.period.start, piece.vat_percent) for piece in supply.earlier)
    earlier = stretches(supply.earlier_spans, earlier_vat)
    lines += _rebooked_blocks(earlier, year)
    for stretch in (s for s in [*earlier, *own] if s.span.rule.minimum_kwh):
        if lacking := stretch.kwh(year.shortfall(stretch.span.rule)):
            lines.append(stretch.line(lacking, name=MINIMUM_TAKE))
    return Priced(lines, pieces, list(dict.fromkeys(_settlement_notes(own, year))))


def _own_lines(stretch: Stretch, supply: Supply, year: YearSettlement) -> Iterator[Line]:
    rule = stretch.span.rule
    if stretch.span.units == 0:
        return
    if not rule.unit.is_for_heat:
        yield stretch.line(
            *time_quantity(
                rule, stretch.span.period, supply.year, supply.first_supply, supply.last_supply
            )
        )
    elif rule.is_block and supply.settles_year:
        kwh = stretch.kwh(year.block(rule))
        if kwh or not (rule.above_kwh or year.total):
            yield stretch.line(kwh)
    elif not rule.above_kwh:
        yield stretch.line(stretch.kwh(supply.heat))


def _rebooked_blocks(earlier: Iterable[Stretch], year: YearSettlement) -> Iterator[Line]:
    """Earlier invoices billed all heat in the first block; this moves what lies above it."""
    for stretch in (stretch for stretch in earlier if stretch.span.rule.is_block):
        rule = stretch.span.rule
        billed = 0 if rule.above_kwh else stretch.kwh(year.heat)
        if moved := stretch.kwh(year.block(rule)) - billed:
            yield stretch.line(moved)


def _outlook(own: Iterable[Stretch]) -> Iterator[str]:
    if any(stretch.span.rule.is_block or stretch.span.rule.minimum_kwh for stretch in own):
        yield (
            "Mengenstaffel und Mindestabnahme werden mit der letzten Rechnung des Jahres "
            "ausgeglichen."
        )


def _settlement_notes(own: Iterable[Stretch], year: YearSettlement) -> Iterator[str]:
    days = sum(piece.period.days for piece in year.pieces)
    whole_year = (
        all(a.period.after == b.period.start for a, b in pairwise(year.pieces))
        and days == year.year.days
    )

    def limit(kwh: int) -> str:
        part = f", für {days} von {year.year.days} Tagen also {german(year.share(kwh))} kWh"
        return f"{german(kwh)} kWh im Jahr{'' if whole_year else part}"

    used = f"Verbraucht wurden {german(year.total)} kWh."
    for rule in (stretch.span.rule for stretch in own):
        if rule.above_kwh and year.total > year.share(rule.above_kwh):
            effect = (
                "die ganze Menge"
                if year.one_rate_for_all
                else "die Menge darüber, verteilt im Verhältnis des Verbrauchs"
            )
            yield (
                f"Die Staffelgrenze liegt bei {limit(rule.above_kwh)}. {used} „{rule.name}“ gilt "
                f"für {effect}."
            )
        if rule.minimum_kwh and (lacking := year.share(rule.minimum_kwh) - year.total) > 0:
            yield (
                f"Die Mindestabnahme beträgt {limit(rule.minimum_kwh)}. {used} Die fehlenden "
                f"{german(lacking)} kWh sind nach Jahreszeit verteilt."
            )
