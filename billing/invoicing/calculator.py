"""Works out the periods of one group, each opening where the one before it closed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from msgspec.structs import replace

from billing.calculation.cycles import billing_year
from billing.calculation.heat import measure
from billing.calculation.lines import Line, Supply, flat_line, price
from billing.calculation.meters import Origin
from billing.calculation.quantities import Piece
from billing.calculation.seasons import DEFAULT_WEIGHTS
from billing.content import Calculation, UsedPrice
from billing.invoicing.charges import vat_percent
from billing.invoicing.context import RunContext
from billing.loading.buildings import House
from billing.loading.comparisons import seasons_of
from billing.loading.groups import Group, Issued, LoadedContract
from billing.sharing.shares import BuildingYear
from contracts.models import Charge
from contracts.models.contracts import EFFICIENCY
from contracts.pricing.book import PriceBook, PriceSpan
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, Period


@dataclass(frozen=True)
class Worked:
    calculation: Calculation
    warnings: list[str]


class PeriodCalculator:
    def __init__(self, group: Group, context: RunContext) -> None:
        self.group = group
        self.context = context
        self.known: dict[Period, Calculation | Issued] = {}
        self.repriced: set[int] = set()
        """The invoices whose prices are not to be kept."""
        self._years: dict[tuple[Period, bool], BuildingYear] = {}

    def remember(self, period: Period, result: Calculation | Issued) -> None:
        self.known[period] = result

    def _calculation(self, period: Period) -> Calculation:
        known = self.known[period]
        return known.calculation if isinstance(known, Issued) else known

    def before(self, day: date) -> tuple[Period, Calculation] | None:
        """The period that ends just before this day."""
        period = next((period for period in self.known if period.after == day), None)
        return (period, self._calculation(period)) if period else None

    def work_out(
        self,
        member: LoadedContract,
        period: Period,
        *,
        provisional: bool,
        redoing: Issued | None = None,
    ) -> Worked:
        """Raises a refusal that names all that is lacking."""
        if member.house:
            return self._share(member, member.house, period, provisional)
        agreement = member.agreement
        contract = member.contract
        book = self.context.catalogue.book(agreement, period.start)
        year = billing_year(period.start, contract.year_starts_in)
        settles = period.end in (year.end, contract.end) or period.after in agreement.tariffs.days
        seasons = seasons_of(agreement, period)
        lacking = list[str]()
        try:
            before = self.before(period.start)
            heat = measure(
                period,
                self.group.metering_of(redoing),
                seasons,
                before[1].closing if before else None,
                agreement.parameters.get(EFFICIENCY.casefold()),
            )
        except Refused as refusal:
            lacking += refusal.reasons
        try:
            earlier = (
                self._earlier_pieces(member, period, year)
                if settles and _has_limits(book, period)
                else []
            )
            spans = self._spans(member, book, period, provisional)
            earlier_days = Period(earlier[0].period.start, period.start - DAY) if earlier else None
            earlier_spans = (
                self._spans(member, book, earlier_days, provisional) if earlier_days else []
            )
        except Refused as refusal:
            lacking += refusal.reasons
        if lacking:
            raise Refused(*lacking)
        priced = price(
            Supply(
                period=period,
                year=year,
                heat=heat.until,
                spans=spans,
                vat=member.account.vat.for_heat_in(period),
                seasons=seasons,
                first_supply=agreement.first_supply,
                last_supply=None if member.transfer else contract.end,
                settles_year=settles,
                earlier=earlier,
                earlier_spans=earlier_spans,
                one_rate_for_all=book.clause(period.end).one_rate_for_all,
            )
        )
        calculation = Calculation(
            lines=[*priced.lines, *self._extra_invoice(member, period, settles, redoing)],
            kwh=heat.kwh,
            meters=heat.uses(piece.period.start for piece in priced.pieces),
            pieces=priced.pieces,
            prices=self._used(book, [*earlier_spans, *spans]),
            notes=priced.notes,
            closing=heat.closing,
            reading_days=heat.reading_days,
            monthly_weights=[] if seasons.weights == DEFAULT_WEIGHTS else list(seasons.weights),
        )
        return Worked(calculation, heat.warnings)

    def _share(
        self, member: LoadedContract, house: House, period: Period, provisional: bool
    ) -> Worked:
        year = house.year_of(period.start) or period
        book = self.context.catalogue.book(house.agreement, year.start)
        if (year, provisional) not in self._years:
            self._years[year, provisional] = BuildingYear(
                house,
                year,
                member.account.vat.for_heat_in(year),
                lambda: self._spans(member, book, year, provisional),
                book.clause(year.end).one_rate_for_all,
            )
        shared = self._years[year, provisional]
        calculation = shared.calculation(member.contract.pk, period)
        warnings = shared.heat.warnings
        lines = calculation.lines
        tariff = house.agreement.tariffs.on(period.end)
        charge = tariff.charge(Charge.INTERIM_READING, period.end)
        was_read = any(use.states[-1].origin is Origin.READ for use in calculation.meters)
        entered = any(service.name == Charge.INTERIM_READING for service in member.services)
        if charge and period.end < year.end and was_read and not entered:
            if charge.at_cost:
                warnings = [*warnings, "Die Zwischenablesung ist nicht als Leistung erfasst."]
            elif charge.flat:
                percent = vat_percent(charge, member.account.vat, period.end)
                lines = [*lines, flat_line(charge.name, period, charge.flat, percent)]
        prices = self._used(book, shared.spans)
        return Worked(replace(calculation, lines=lines, prices=prices), warnings)

    def _earlier_pieces(self, member: LoadedContract, period: Period, year: Period) -> list[Piece]:
        first = max(year.start, member.contract.start, member.agreement.tariffs.since(period.start))
        pieces: list[Piece] = []
        start = period.start
        while start > first and (before := self.before(start)):
            pieces = [*before[1].pieces, *pieces]
            start = before[0].start
        return pieces

    def _spans(
        self, member: LoadedContract, book: PriceBook, period: Period, provisional: bool
    ) -> list[PriceSpan]:
        settled = list(self._settled_prices(member, book, period))
        if not settled:
            return book.spans(period, provisional=provisional)
        rest = period.without(span.period for span in settled)
        fresh = [span for days in rest for span in book.spans(days, provisional=provisional)]
        return sorted([*settled, *fresh], key=lambda span: span.period.start)

    def _settled_prices(
        self, member: LoadedContract, book: PriceBook, period: Period
    ) -> Iterator[PriceSpan]:
        """Where the terms never reprice, the prices of the last final invoice for these days."""
        if not member.agreement.terms(period.start).settled_prices_stay:
            return
        everything = (issued for other in self.group.members for issued in other.issued)
        overlapping = [i for i in everything if i.invoice.kind == "period" and i.period & period]
        covered: list[Period] = []
        for issued in sorted(overlapping, key=lambda issued: -issued.invoice.pk):
            days = [free for free in issued.period.without(covered) if free & period]
            covered.append(issued.period)
            freed = issued.invoice.pk in self.repriced or (
                issued.cancellation and issued.cancellation.frees_prices
            )
            same_tariff = issued.invoice.details.tariff == member.agreement.terms(period.start).name
            if freed or issued.calculation.provisional or not same_tariff:
                continue
            for used in issued.calculation.prices:
                for free in days:
                    piece = (part := used.period & free) and part & period
                    if piece and (rule := book.clause(piece.start).price(used.name)):
                        units = book.units(rule, piece.start)
                        yield PriceSpan(piece, rule, used.value, used.derivation, units=units)

    def _used(self, book: PriceBook, spans: Sequence[PriceSpan]) -> list[UsedPrice]:
        for span in spans:
            if derivation := book.derivations.get(span.derivation):
                self.context.derivations[span.derivation] = derivation
        return [
            UsedPrice(span.rule.name, span.period, span.value, span.derivation) for span in spans
        ]

    def _extra_invoice(
        self, member: LoadedContract, period: Period, settles: bool, redoing: Issued | None
    ) -> list[Line]:
        if redoing:
            return [line for line in redoing.calculation.lines if line.name == Charge.EXTRA_INVOICE]
        tariff = member.agreement.tariffs.on(period.start)
        charge = tariff.charge(Charge.EXTRA_INVOICE, period.end)
        if settles or not charge or not charge.flat or not tariff.terms.charges_extra_invoices:
            return []
        percent = vat_percent(charge, member.account.vat, period.end)
        return [flat_line(Charge.EXTRA_INVOICE, period, charge.flat, percent)]


def _has_limits(book: PriceBook, period: Period) -> bool:
    return any(rule.is_block or rule.minimum_kwh for rule in book.clause(period.end).prices)
