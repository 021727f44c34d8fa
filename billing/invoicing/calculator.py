"""Works out the periods of one group, each opening where the one before it closed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from msgspec.structs import replace

from billing.calculation.lines import Line, lump_sum_line
from billing.calculation.meters import Origin
from billing.calculation.seasons import DEFAULT_WEIGHTS
from billing.calculation.supply import Supply, price
from billing.content import Calculation, UsedPrice
from billing.invoicing import settled_prices
from billing.invoicing.charges import vat_percent
from billing.invoicing.context import RunContext
from billing.invoicing.measuring import Measured, read_meters, where_metered
from billing.invoicing.plausibility import implausible
from billing.loading.buildings import LoadedBuilding
from billing.loading.comparisons import seasons_of
from billing.loading.groups import Group, IssuedInvoice, LoadedContract
from billing.sharing.shares import BuildingYear
from contracts.agreement import Agreement
from contracts.models import Charge
from contracts.pricing.book import PriceBook, PriceSpan
from contracts.pricing.review import unknown_fuel
from contracts.pricing.rule import PriceRule
from heatutility.values.errors import Missing, Refused
from heatutility.values.periods import DAY, Period, german_day


@dataclass(frozen=True)
class CalculatedPeriod:
    calculation: Calculation
    warnings: list[str]
    doubts: list[str] = field(default_factory=list)
    """Why its prices are implausible."""


class _Gathered(NamedTuple):
    book: PriceBook
    measured: Measured
    supply: Supply
    spans: list[PriceSpan]
    """All prices, even those for meters that the contract does not have."""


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
        book, measured, supply, offered = self._gather(member, period, provisional, redoing)
        priced = price(supply)
        fee = _extra_invoice_fee(member, period, settles_year=supply.settles_year, redoing=redoing)
        weights = supply.seasons.weights
        heat = measured.heat
        calculation = Calculation(
            lines=[*priced.lines, *fee],
            kwh=heat.kwh,
            meters=heat.uses(piece.period.start for piece in priced.pieces),
            pieces=priced.pieces,
            prices=self._record_prices(book, offered),
            notes=priced.notes,
            closing=measured.closing,
            reading_days=measured.reading_days,
            monthly_weights=[] if weights == DEFAULT_WEIGHTS else list(weights),
            others=measured.other_uses(supply.spans, priced.lines),
        )
        doubts = implausible(book, supply.spans, member.agreement, period)
        warnings = [*measured.warnings, *priced.warnings, *_about_prices(book, supply.spans)]
        return CalculatedPeriod(calculation, warnings, doubts)

    def _gather(
        self,
        member: LoadedContract,
        period: Period,
        provisional: bool,
        redoing: IssuedInvoice | None,
    ) -> _Gathered:
        """Tries both the readings and the prices before it refuses, so that staff see all gaps."""
        agreement = member.agreement
        contract = member.contract
        book = self.context.catalogue.book(agreement, period.start)
        year = agreement.year(period.start)
        settles = period.end in (year.end, contract.end) or period.after in agreement.cuts
        seasons = seasons_of(agreement, period)
        first = _unsettled_since(agreement, period.start)
        of_year = _rules(book, Period(first, period.end))
        by_quantity = [rule.name for rule in of_year if book.is_by_quantity(rule)]
        looks_back = by_quantity or (settles and any(rule.has_limits for rule in of_year))
        before = self._billed_since(first, period) if looks_back else []
        rules = _rules(book, period)
        earlier = [piece for calculation in before for piece in calculation.pieces]
        so_far = Period(earlier[0].period.start, period.end) if earlier else period
        lacking: list[str] = []
        measured = Measured(period, {})
        try:
            previous = self.before(period.start)
            opening = previous[1].closing if previous else None
            measured = read_meters(
                self.group, member, period, rules, seasons=seasons, opening=opening, redoing=redoing
            )
        except Refused as refusal:
            lacking += refusal.reasons
        kwh_so_far = measured.heat.kwh + sum(piece.kwh for piece in earlier)
        book = book.for_quantity(kwh_so_far / seasons.weight(so_far))
        earlier_spans: list[PriceSpan] = []
        try:
            spans = book.with_limits(self._spans(member, book, period, provisional), so_far)
            if earlier and settles:
                days = Period(so_far.start, period.start - DAY)
                earlier_spans = self._spans(member, book, days, provisional)
                earlier_spans = book.with_limits(earlier_spans, so_far)
        except Refused as refusal:
            if not lacking:
                raise
            lacking += refusal.reasons
        if lacking:
            raise Refused(*lacking)
        supply = Supply(
            period=period,
            year=year,
            heat=measured.heat.until,
            spans=list(where_metered(spans, member, measured)),
            vat=member.account.vat.for_heat_in(period),
            seasons=seasons,
            first_supply=agreement.first_supply,
            last_supply=None if member.transfer else contract.end,
            settles_year=settles,
            earlier=earlier if settles else [],
            earlier_spans=list(where_metered(earlier_spans, member, measured)),
            one_rate_for_all=book.clause(period.end).one_rate_for_all,
            others=measured.others,
            vat_table=member.account.vat,
            by_quantity=by_quantity,
            earlier_lines=[line for calculation in before for line in calculation.lines],
        )
        return _Gathered(book, measured, supply, [*earlier_spans, *spans])

    def _work_out_flat(
        self, member: LoadedContract, house: LoadedBuilding, period: Period, provisional: bool
    ) -> CalculatedPeriod:
        _require_supplied(house, period)
        year = house.year_of(period.start) or period
        book = self.context.catalogue.book(house.agreement, year.start)

        def prices(yearly_kwh: Fraction) -> list[PriceSpan]:
            spans = self._spans(member, book.for_quantity(yearly_kwh), year, provisional)
            return book.with_limits(spans, year)

        if (year, provisional) not in self._building_years:
            self._building_years[year, provisional] = BuildingYear(
                house,
                year,
                vat=member.account.vat.for_heat_in(year),
                prices=prices,
                one_rate_for_all=book.clause(year.end).one_rate_for_all,
            )
        building_year = self._building_years[year, provisional]
        calculation = building_year.calculation(member.contract.pk, period)
        warnings = [*building_year.heat.warnings, *building_year.priced.warnings]
        warnings += _about_prices(book, building_year.spans)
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
        used = self._record_prices(book, building_year.spans)
        doubts = implausible(book, building_year.spans, house.agreement, year)
        return CalculatedPeriod(replace(calculation, lines=lines, prices=used), warnings, doubts)

    def _billed_since(self, first: date, period: Period) -> list[Calculation]:
        """What was billed without a gap before the period, back to this day."""
        calculations: list[Calculation] = []
        start = period.start
        while start > first and (before := self.before(start)):
            previous_period, previous = before
            calculations.insert(0, previous)
            start = previous_period.start
        return calculations

    def _spans(
        self, member: LoadedContract, book: PriceBook, period: Period, provisional: bool
    ) -> list[PriceSpan]:
        return settled_prices.spans_of(
            self.group, member, book, period, provisional=provisional, repriced=self.repriced
        )

    def _record_prices(self, book: PriceBook, spans: Sequence[PriceSpan]) -> list[UsedPrice]:
        """The prices as an invoice keeps them. Their derivations go to the context to be stored."""
        for span in spans:
            if derivation := book.derivations.get(span.derivation):
                self.context.derivations[span.derivation] = derivation
        return [
            UsedPrice(span.rule.name, span.period, span.value, span.derivation)
            for span in spans
            if not span.lacks
        ]


def _about_prices(book: PriceBook, spans: Sequence[PriceSpan]) -> list[str]:
    clauses = dict.fromkeys(book.clause(span.period.start) for span in spans)
    return [
        *_why_provisional(book, spans),
        *(each for one in clauses for each in unknown_fuel(one)),
    ]


def _why_provisional(book: PriceBook, spans: Sequence[PriceSpan]) -> list[str]:
    """What is missing may never come by itself, as with a chain factor, so staff are told."""
    notes: list[str] = []
    for span in spans:
        if not span.provisional:
            continue
        if not span.value:
            notes.append(f"„{span.rule.name}“ ist vorläufig mit 0 berechnet.")
        try:
            book.price(span.rule, span.period.start)
        except Refused as refusal:
            notes += refusal.reasons if isinstance(refusal, Missing) else ()
    return list(dict.fromkeys(notes))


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


def _unsettled_since(agreement: Agreement, day: date) -> date:
    """The first day of the same billing year, contract and tariff."""
    starts = [agreement.year(day).start, agreement.contract.start, *agreement.cuts]
    return max(start for start in starts if start <= day)


def _rules(book: PriceBook, period: Period) -> list[PriceRule]:
    """The billed prices of the period's versions. Days without one are refused with the prices."""
    clauses = (book.versions.get(days.start) for days in period.cut(book.versions.days))
    return [rule for clause in clauses if clause for rule in clause.billed_prices]
