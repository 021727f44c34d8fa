"""Works out the periods of one group, each opening where the one before it closed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from msgspec.structs import replace

from billing.calculation.cycles import billing_year
from billing.calculation.heat import Heat, measure
from billing.calculation.lines import Line, Supply, lump_sum_line, price
from billing.calculation.meters import Origin
from billing.calculation.quantities import Piece
from billing.calculation.seasons import DEFAULT_WEIGHTS, Seasons
from billing.content import Calculation, UsedPrice
from billing.invoicing.charges import vat_percent
from billing.invoicing.context import RunContext
from billing.loading.buildings import LoadedBuilding
from billing.loading.comparisons import efficiency_of, seasons_of
from billing.loading.groups import Group, IssuedInvoice, LoadedContract
from billing.sharing.shares import BuildingYear
from contracts.models import Charge
from contracts.pricing.book import PriceBook, PriceSpan
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, Period, german_day


@dataclass(frozen=True)
class CalculatedPeriod:
    calculation: Calculation
    warnings: list[str]


class PeriodCalculator:
    def __init__(self, group: Group, context: RunContext) -> None:
        self.group = group
        self.context = context
        self.known: dict[Period, Calculation | IssuedInvoice] = {}
        """The periods that later ones can open from."""
        self.repriced: set[int] = set()
        """The invoices whose prices are not to be kept."""
        self._building_years: dict[tuple[Period, bool], BuildingYear] = {}

    def remember(self, period: Period, result: Calculation | IssuedInvoice) -> None:
        self.known[period] = result

    def _calculation(self, period: Period) -> Calculation:
        known = self.known[period]
        return known.calculation if isinstance(known, IssuedInvoice) else known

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
        redoing: IssuedInvoice | None = None,
    ) -> CalculatedPeriod:
        """Refuses with all that is lacking. `redoing` is the invoice that is being rechecked."""
        if member.house:
            return self._work_out_flat(member, member.house, period, provisional)
        book = self.context.catalogue.book(member.agreement, period.start)
        heat, supply = self._gather(member, book, period, provisional, redoing)
        priced = price(supply)
        fee = _extra_invoice_fee(member, period, settles_year=supply.settles_year, redoing=redoing)
        weights = supply.seasons.weights
        calculation = Calculation(
            lines=[*priced.lines, *fee],
            kwh=heat.kwh,
            meters=heat.uses(piece.period.start for piece in priced.pieces),
            pieces=priced.pieces,
            prices=self._record_prices(book, [*supply.earlier_spans, *supply.spans]),
            notes=priced.notes,
            closing=heat.closing,
            reading_days=heat.reading_days,
            monthly_weights=[] if weights == DEFAULT_WEIGHTS else list(weights),
        )
        return CalculatedPeriod(calculation, heat.warnings)

    def _gather(
        self,
        member: LoadedContract,
        book: PriceBook,
        period: Period,
        provisional: bool,
        redoing: IssuedInvoice | None,
    ) -> tuple[Heat, Supply]:
        """Tries both the readings and the prices before it refuses, so that staff see all gaps."""
        agreement = member.agreement
        contract = member.contract
        year = billing_year(period.start, contract.year_starts_in)
        settles = period.end in (year.end, contract.end) or period.after in agreement.tariffs.days
        seasons = seasons_of(agreement, period)
        lacking: list[str] = []
        try:
            is_flat_rate = self._is_flat_rate(book, period)
            heat = Heat(period) if is_flat_rate else self._measure(member, period, seasons, redoing)
        except Refused as refusal:
            lacking += refusal.reasons
        earlier: list[Piece] = []
        earlier_spans: list[PriceSpan] = []
        try:
            if settles and _has_limits(book, period):
                earlier = self._earlier_pieces(member, period, year)
            spans = self._spans(member, book, period, provisional)
            if earlier:
                earlier_days = Period(earlier[0].period.start, period.start - DAY)
                earlier_spans = self._spans(member, book, earlier_days, provisional)
        except Refused as refusal:
            lacking += refusal.reasons
        if lacking:
            raise Refused(*lacking)
        return heat, Supply(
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

    def _is_flat_rate(self, book: PriceBook, period: Period) -> bool:
        """Whether no price depends on the heat, and staff have marked the meters as not billed."""
        if self.group.meters or not any(meter.not_billed for meter in self.group.installed):
            return False
        return not any(span.rule.unit.is_for_heat for span in book.spans(period, provisional=True))

    def _measure(
        self,
        member: LoadedContract,
        period: Period,
        seasons: Seasons,
        redoing: IssuedInvoice | None,
    ) -> Heat:
        opening = None
        if before := self.before(period.start):
            _, previous = before
            opening = previous.closing
        metering = self.group.metering_of(redoing)
        return measure(period, metering, seasons, opening, efficiency_of(member.agreement))

    def _work_out_flat(
        self, member: LoadedContract, house: LoadedBuilding, period: Period, provisional: bool
    ) -> CalculatedPeriod:
        _require_supplied(house, period)
        year = house.year_of(period.start) or period
        book = self.context.catalogue.book(house.agreement, year.start)
        if (year, provisional) not in self._building_years:
            self._building_years[year, provisional] = BuildingYear(
                house,
                year,
                vat=member.account.vat.for_heat_in(year),
                prices=lambda: self._spans(member, book, year, provisional),
                one_rate_for_all=book.clause(year.end).one_rate_for_all,
            )
        building_year = self._building_years[year, provisional]
        calculation = building_year.calculation(member.contract.pk, period)
        warnings = building_year.heat.warnings
        lines = calculation.lines
        tariff = house.agreement.tariffs.on(period.end)
        charge = tariff.charge(Charge.INTERIM_READING, period.end)
        moves_out_early = period.end < year.end
        if charge and moves_out_early and _has_uncharged_reading(member, calculation):
            if charge.at_cost:
                warnings = [*warnings, "Die Zwischenablesung ist nicht als Leistung erfasst."]
            elif charge.flat:
                percent = vat_percent(charge, member.account.vat, period.end)
                lines = [*lines, lump_sum_line(charge.name, period, charge.flat, percent)]
        prices = self._record_prices(book, building_year.spans)
        return CalculatedPeriod(replace(calculation, lines=lines, prices=prices), warnings)

    def _earlier_pieces(self, member: LoadedContract, period: Period, year: Period) -> list[Piece]:
        """What was billed just before the period in the same year, contract and tariff."""
        first = max(year.start, member.contract.start, member.agreement.tariffs.since(period.start))
        pieces: list[Piece] = []
        start = period.start
        while start > first:
            before = self.before(start)
            if not before:
                break
            previous_period, previous = before
            pieces = [*previous.pieces, *pieces]
            start = previous_period.start
        return pieces

    def _spans(
        self, member: LoadedContract, book: PriceBook, period: Period, provisional: bool
    ) -> list[PriceSpan]:
        """The prices of the period: settled ones where they stay, and the book's for the rest."""
        spans = list(self._settled_prices(member, book, period))
        if not spans:
            return book.spans(period, provisional=provisional)
        unsettled = period.without(span.period for span in spans)
        for days in unsettled:
            spans += book.spans(days, provisional=provisional)
        return sorted(spans, key=lambda span: span.period.start)

    def _settled_prices(
        self, member: LoadedContract, book: PriceBook, period: Period
    ) -> Iterator[PriceSpan]:
        """Where the terms never reprice, the prices of the last final invoice for these days."""
        terms = member.agreement.terms(period.start)
        if not terms.settled_prices_stay:
            return
        covered: list[Period] = []
        for issued in self._invoices_newest_first(period):
            uncovered = issued.period.without(covered)
            covered.append(issued.period)
            same_tariff = issued.invoice.details.tariff == terms.name
            if same_tariff and self._keeps_prices(issued):
                yield from _billed_prices(issued, uncovered, period, book)

    def _invoices_newest_first(self, period: Period) -> list[IssuedInvoice]:
        """The group's invoices for heat on any of these days, cancelled ones too."""
        of_group = (issued for member in self.group.members for issued in member.issued)
        overlapping = [
            issued
            for issued in of_group
            if issued.invoice.kind == "period" and issued.period & period
        ]
        return sorted(overlapping, key=lambda issued: -issued.invoice.pk)

    def _keeps_prices(self, issued: IssuedInvoice) -> bool:
        if issued.invoice.pk in self.repriced:
            return False
        if issued.cancellation and issued.cancellation.frees_prices:
            return False
        return not issued.calculation.provisional

    def _record_prices(self, book: PriceBook, spans: Sequence[PriceSpan]) -> list[UsedPrice]:
        """The prices as an invoice keeps them. Their derivations go to the context to be stored."""
        for span in spans:
            if derivation := book.derivations.get(span.derivation):
                self.context.derivations[span.derivation] = derivation
        return [
            UsedPrice(span.rule.name, span.period, span.value, span.derivation) for span in spans
        ]


def _billed_prices(
    issued: IssuedInvoice, uncovered: list[Period], period: Period, book: PriceBook
) -> Iterator[PriceSpan]:
    """The invoice's prices on those days of the period that no newer invoice covers."""
    wanted = [days & period for days in uncovered]
    for used in issued.calculation.prices:
        for days in filter(None, wanted):
            overlap = used.period & days
            if not overlap:
                continue
            if rule := book.clause(overlap.start).price(used.name):
                units = book.units(rule, overlap.start)
                yield PriceSpan(overlap, rule, used.value, used.derivation, units=units)


def _require_supplied(house: LoadedBuilding, period: Period) -> None:
    building = house.row
    subject = f"Gebäude {building.supply_point.number} wird"
    if period.start < building.start:
        raise Refused(
            f"{subject} erst ab dem {german_day(building.start)} beliefert, die Wohnung schon "
            "vorher. Bitte den Lieferbeginn des Gebäudes oder des Vertrags berichtigen."
        )
    if building.end and period.end > building.end:
        raise Refused(
            f"{subject} nur bis zum {german_day(building.end)} beliefert, die Wohnung auch "
            "danach. Bitte das Lieferende des Gebäudes oder des Vertrags berichtigen."
        )


def _has_uncharged_reading(member: LoadedContract, calculation: Calculation) -> bool:
    """Whether a device was read at the period's end and no service is entered for that."""
    was_read = any(use.states[-1].origin is Origin.READ for use in calculation.meters)
    entered = any(service.name == Charge.INTERIM_READING for service in member.services)
    return was_read and not entered


def _extra_invoice_fee(
    member: LoadedContract, period: Period, *, settles_year: bool, redoing: IssuedInvoice | None
) -> list[Line]:
    """The fee for an invoice within the year, if any. A recheck keeps the fee that was billed."""
    if redoing:
        return [line for line in redoing.calculation.lines if line.name == Charge.EXTRA_INVOICE]
    tariff = member.agreement.tariffs.on(period.start)
    if settles_year or not tariff.terms.charges_extra_invoices:
        return []
    charge = tariff.charge(Charge.EXTRA_INVOICE, period.end)
    if not charge or not charge.flat:
        return []
    percent = vat_percent(charge, member.account.vat, period.end)
    return [lump_sum_line(Charge.EXTRA_INVOICE, period, charge.flat, percent)]


def _has_limits(book: PriceBook, period: Period) -> bool:
    return any(rule.is_block or rule.minimum_kwh for rule in book.clause(period.end).prices)
