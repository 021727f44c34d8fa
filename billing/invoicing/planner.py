"""Compares what should be billed with what is, and proposes the documents that close the gap."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache

from msgspec.structs import replace

from billing.content import Calculation
from billing.invoicing import letter_warnings, posting, unbilled_meters, warnings
from billing.invoicing.calculator import PeriodCalculator
from billing.invoicing.charges import calculate_service
from billing.invoicing.contents import ContentBuilder
from billing.invoicing.context import RunContext
from billing.invoicing.disclosures import DisclosureBuilder
from billing.invoicing.proposals import (
    Cancel,
    HeldBack,
    Plan,
    PlanningOrder,
    Proposal,
    proposal_key,
)
from billing.invoicing.rechecks import Rechecks
from billing.ledger.instalments import Instalments
from billing.loading.buildings import LoadedBuilding
from billing.loading.groups import Group, IssuedInvoice, LoadedContract
from billing.marks.reviews import Touched
from billing.models import Entry, Invoice, Service
from billing.sharing.vacancies import vacancy_reasons
from contracts.pricing.inputs import NotAgreed
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, Period, add_months, german_day, german_month

Kind = Invoice.Kind
MONTHS_RECHECKED = 36


def plan_group(group: Group, order: PlanningOrder, context: RunContext) -> Plan:
    """Books what it proposes on the accounts in memory, so they can be saved or dropped."""
    result = Plan()
    calculator = PeriodCalculator(group, context)
    calculator.repriced = {
        invoice_id for invoice_id, request in order.cancel.items() if request.frees_prices
    }
    rechecks = Rechecks(group, order.touched.get(group.key, Touched()), context.catalogue)
    for member in group.members:
        if group.house:
            # Flats share their days, so one flat's periods say nothing about another's.
            calculator.known.clear()
        _MemberPlanner(member, order, calculator, rechecks, result).run()
    if group.house and order.only is None:
        result.held += _unclaimed_vacancies(group, group.house, order.until, result.held)
    return result


def likely_rechecked(group: Group, order: PlanningOrder) -> Iterator[IssuedInvoice]:
    """The invoices whose contents are worth loading for a whole batch at once."""
    touched = order.touched.get(group.key, Touched())
    for member in group.members:
        for issued in member.standing:
            is_touched = touched.by_prices or issued.invoice.end >= touched.after
            if is_touched and _is_rechecked(issued, order.day):
                yield issued


def _is_rechecked(issued: IssuedInvoice, day: date) -> bool:
    last = issued.latest
    return last.provisional or last.date >= _rechecked_since(day)


@lru_cache(maxsize=16)
def _rechecked_since(day: date) -> date:
    return add_months(day, -MONTHS_RECHECKED)


def _unclaimed_vacancies(
    group: Group, house: LoadedBuilding, until: date, held: list[HeldBack]
) -> list[HeldBack]:
    """Vacant days of years in which no contract is held back: all are billed, or there is none."""
    holds = []
    number = house.row.supply_point.number
    for year in filter(house.is_own, house.years(until)):
        reasons = [f"Gebäude {number}: {why}" for why in vacancy_reasons(house, year)]
        if reasons and not any(other.period & year for other in held):
            # A hold needs a contract, so the building's first stands in.
            holds.append(HeldBack(group.members[0], year, tuple(reasons)))
    return holds


def _flat_periods(billable: Period, house: LoadedBuilding, until: date) -> list[Period]:
    """A flat's days in each of the building's finished periods, and those outside all of them."""
    periods = [days for year in house.years(until) if (days := billable & year)]
    if so_far := billable & Period.open(end=until):
        periods += so_far.without([house.supplied])
    return sorted(periods)


def open_periods(member: LoadedContract, billed: list[Period], until: date) -> list[Period]:
    """The periods not yet billed that have ended by this day."""
    contract = member.contract
    billable = contract.billable
    if not billable:
        return []
    periods: list[Period] = []
    if member.house:
        for of_flat in _flat_periods(billable, member.house, until):
            periods += of_flat.without(billed)
        return periods
    # One day more shows whether the last period really ends, or is only cut off.
    days = billable & Period.open(end=until + DAY)
    if not days:
        return []
    for gap in days.without(billed):
        periods += member.periods(gap)
    return [period for period in periods if period.end <= until]


class _MemberPlanner:
    """Adds to `result` what one contract needs, and what must be held back."""

    def __init__(
        self,
        member: LoadedContract,
        order: PlanningOrder,
        calculator: PeriodCalculator,
        rechecks: Rechecks,
        result: Plan,
    ) -> None:
        self.member = member
        self.order = order
        self.calculator = calculator
        self.rechecks = rechecks
        self.result = result
        self.instalments = Instalments(member.account, calculator.context.stationery.deadlines)
        self.builder = ContentBuilder(member, calculator.context, self.instalments, order.day)
        self.proposals: list[Proposal] = []
        self.cancelling: list[IssuedInvoice] = []
        """The invoices that this plan proposes to cancel."""
        self.freed: list[Entry] = []
        """What had settled those invoices."""

    def run(self) -> None:
        self._propose_cancellations()
        # Cancelled days are billed again at once, even if they lie beyond the run's end.
        until = max([self.order.until, *(issued.period.end for issued in self.cancelling)])
        self._plan_periods(until)
        for service in self.member.services:
            if service.day <= until and not service.billed_with_id:
                self._charge(service)
        fresh = [proposal for proposal in self.proposals if not proposal.is_complete]
        # Even for a ready draft, since these figures come from the whole network.
        for proposal in self.proposals:
            if proposal.content.calculation.pieces:
                self._disclose(proposal)
        self.builder.add_new_instalment(fresh)
        posting.post(self.proposals, self.instalments, self.freed)
        for proposal in fresh:
            proposal.warnings += letter_warnings.of(proposal, self.calculator.context)
        self.result.proposals += self.proposals

    def _plan_periods(self, until: date) -> None:
        """Goes by date, because each period opens where the one before it closed."""
        member = self.member
        standing = {
            issued.period: issued for issued in member.standing if issued not in self.cancelling
        }
        member.account.billed = list(standing)
        unbilled = open_periods(member, list(standing), until)
        self.instalments.bring_up_to(max([self.order.day, *(period.end for period in unbilled)]))
        # An instalment that a cancelled invoice's credit had covered must not be deducted.
        self.freed = posting.cancel(self.proposals, member.account)
        can_go_on = True
        for period in sorted([*standing, *unbilled]):
            if period in standing:
                self._recheck(standing[period])
                can_go_on = can_go_on and self._rests_on_possible_readings(standing[period])
            elif can_go_on:
                can_go_on = self._bill(period)
            # A flat's periods do not open from each other, and its neighbours' shares go out too.
            if member.house:
                can_go_on = True

    def _rests_on_possible_readings(self, issued: IssuedInvoice) -> bool:
        """Holds the contract back if not. Mending the readings then drafts the correction."""
        falls = [fall for fall in self.calculator.group.falls if fall.period & issued.period]
        if not falls or not _is_rechecked(issued, self.order.day):
            return True
        self._hold_invoiced(issued, dict.fromkeys(fall.reason for fall in falls))
        return False

    def _hold_invoiced(self, issued: IssuedInvoice, reasons: Iterable[str]) -> None:
        consequence = (
            f"Das betrifft die Rechnung {issued.invoice}. "
            "Nach der Berichtigung entwirft der nächste Lauf, wenn nötig, ihre Korrektur."
        )
        self.result.held.append(HeldBack(self.member, issued.period, (*reasons, consequence)))

    def _is_cancelled(self, issued: IssuedInvoice) -> bool:
        """Either already, or by this plan."""
        return issued.cancellation is not None or issued in self.cancelling

    def _disclose(self, proposal: Proposal) -> None:
        content = proposal.content
        builder = DisclosureBuilder(self.calculator.group, self.member, self.calculator.context)
        disclosure = builder.disclose(content.period, content.calculation, content.date)
        proposal.content = replace(content, disclosure=disclosure)
        proposal.warnings += builder.warnings

    def _propose_cancellations(self) -> None:
        for issued in self.member.issued:
            if issued.cancellation:
                continue
            requested = self.order.cancel.get(issued.invoice.pk)
            if not (cancel := requested or self._outdated(issued)):
                continue
            key = proposal_key(self.member, Kind.CANCELLATION, issued.period, issued.invoice.pk)
            if not self.order.wants(key):
                continue
            content = self.builder.cancellation(issued, cancel.reason)
            notes = warnings.for_amendment(issued.period, self.order.day)
            notes += warnings.for_credited_interest(self.member, issued)
            self.proposals.append(
                Proposal(
                    key, self.member, content, warnings=notes, original=issued, request=requested
                )
            )
            self.cancelling.append(issued)
            self.rechecks.touch(issued.period)
            self.member.account.load_all()

    def _outdated(self, issued: IssuedInvoice) -> Cancel | None:
        """Cancels an invoice whose days no longer fit its contract, one tariff or its building."""
        contract = self.member.contract
        period = issued.period
        if issued.invoice.kind != Kind.PERIOD:
            return None
        if contract.end and contract.end < period.end:
            return Cancel(f"Der Vertrag endete am {german_day(contract.end)}.")
        if contract.start > period.start:
            return Cancel(f"Der Vertrag begann am {german_day(contract.start)}.")
        if self._no_longer_fits_building(issued):
            return Cancel("Die Kosten des Gebäudes sind für einen anderen Zeitraum zu verteilen.")
        # A share is priced by its building's tariff, and would be billed again just the same.
        for day in () if self.member.house else self.member.agreement.tariffs.days:
            if period.start < day <= period.end:
                return Cancel(f"Der Tarif wechselte am {german_day(day)}.")
        return None

    def _no_longer_fits_building(self, issued: IssuedInvoice) -> bool:
        """Whether a share covers other days than the flat now has in its building's period."""
        house = self.member.house
        billable = self.member.contract.billable
        if not house or not billable or not billable.covers(issued.period):
            return False
        year = house.year_of(issued.period.start)
        fits = year is not None and billable & year == issued.period
        return not fits and issued.calculation.sharing is not None

    def _bill(self, period: Period) -> bool:
        """Proposes the invoice, or holds it back and returns False: later periods must wait."""
        member = self.member
        key = proposal_key(member, Kind.PERIOD, period)
        if not self.order.wants(key):
            return True
        if ready := self.order.ready.get(key):
            member.account.billed.append(period)
            self.proposals.append(Proposal(key, member, ready, is_complete=True))
            return True
        replaces = self._last_cancelled_in(period)
        provisional = self._allows_provisional_prices(key, period, replaces)
        try:
            _require_earlier_payments(member, period)
            letter_warnings.require_contact(member.contract, self.calculator.context)
            worked = self.calculator.work_out(member, period, provisional=provisional)
        except Refused as refusal:
            reasons = (*refusal.reasons, *_takeover_advice(member, period))
            self.result.held.append(HeldBack(member, period, reasons))
            return False
        self.rechecks.touch(period)
        before = self.calculator.before(period.start)
        self.calculator.remember(period, worked.calculation)
        member.account.billed.append(period)
        content = self.builder.invoice(period, worked.calculation, replaces)
        notes = [*warnings.for_unpaid(content, self.instalments.not_collected(period))]
        notes += [*worked.warnings, *warnings.for_invoice(member, content, before)]
        notes += unbilled_meters.warnings(self.calculator.group, member, period, worked.calculation)
        beyond_run = period.end > self.order.until
        proposal = Proposal(key, member, content, warnings=notes, follows_cancellation=beyond_run)
        self._propose(proposal, worked.doubts)
        return True

    def _last_cancelled_in(self, period: Period) -> IssuedInvoice | None:
        for issued in reversed(self.member.issued):
            is_for_heat = issued.invoice.kind == Kind.PERIOD
            if is_for_heat and self._is_cancelled(issued) and issued.period & period:
                return issued
        return None

    def _allows_provisional_prices(
        self, key: str, period: Period, replaces: IssuedInvoice | None
    ) -> bool:
        if self.order.provisional or key in self.order.provisional_keys:
            return True
        # A final invoice does not wait for prices, except a flat's, which waits for its building.
        if period.end == self.member.contract.end and not self.member.house:
            return True
        return replaces is not None and replaces.calculation.provisional

    def _charge(self, service: Service) -> None:
        """Proposes the invoice for a service, unless one stands or the service costs nothing."""
        member = self.member
        period = Period(service.day, service.day)
        key = proposal_key(member, Kind.SERVICE, period, service.pk)
        earlier = [issued for issued in member.issued if issued.invoice.service_id == service.pk]
        is_billed = any(not self._is_cancelled(issued) for issued in earlier)
        if is_billed or not self.order.wants(key):
            return
        try:
            _require_confirmed(member, service)
            letter_warnings.require_contact(member.contract, self.calculator.context)
            calculation = calculate_service(service, member, self.calculator.context)
        except Refused as refusal:
            self.result.held.append(HeldBack(member, period, refusal.reasons))
            return
        if sum(line.net for line in calculation.lines) == 0:
            return
        replaces = earlier[-1].summary if earlier else None
        names = [service.name, *(each.name for each in member.companions(service))]
        title = f"Rechnung: {', '.join(names) if len(names) > 1 else calculation.lines[0].name}"
        content = self.builder.content("service", title, period, calculation, earlier=replaces)
        once_key = f"service {service.pk} {len(earlier)}"
        self.proposals.append(Proposal(key, member, content, service=service.pk, once_key=once_key))

    def _recheck(self, issued: IssuedInvoice) -> None:
        """Proposes a correction if the inputs now give other lines, or final ones."""
        member = self.member
        period = issued.period
        self.calculator.remember(period, issued)
        if not _is_rechecked(issued, self.order.day):
            return
        key = proposal_key(member, Kind.CORRECTION, period, issued.invoice.pk)
        if not self.order.wants(key):
            return
        if ready := self.order.ready.get(key):
            self.proposals.append(Proposal(key, member, ready, original=issued, is_complete=True))
            return
        if not self.rechecks.is_needed(member, issued):
            return
        try:
            worked = self.calculator.work_out(member, period, provisional=False, redoing=issued)
        except NotAgreed as refusal:
            self._hold_invoiced(issued, refusal.reasons)
            return
        except Refused:
            self.result.not_rechecked.append(period)
            return
        old = issued.calculation
        new = worked.calculation
        if not old.provisional and _figures(old) == _figures(new):
            return
        self.calculator.remember(period, new)
        self.rechecks.touch(period)
        content = self.builder.correction(issued, new)
        notes = [] if old.provisional else warnings.for_amendment(period, self.order.day)
        if content.gross > 0:
            notes += warnings.for_credited_interest(member, issued)
        # Prices that have been billed before need no confirming.
        doubts = worked.doubts if _prices(new) - _prices(old) else []
        self._propose(Proposal(key, member, content, warnings=notes, original=issued), doubts)

    def _propose(self, proposal: Proposal, doubts: list[str]) -> None:
        confirmed = self.calculator.context.confirmed_prices
        proposal.doubt([doubt for doubt in doubts if doubt not in confirmed])
        self.proposals.append(proposal)


def _require_earlier_payments(member: LoadedContract, period: Period) -> None:
    if unknown := [month for month in member.account.unknown_months() if month in period]:
        raise Refused(
            f"Es ist offen, welche Abschläge ab {german_month(unknown[0])} gezahlt wurden. Bitte "
            "geben Sie das unter „Zahlungen vor dem Umzug“ an; die Arbeitsliste führt dorthin."
        )


def _require_confirmed(member: LoadedContract, service: Service) -> None:
    """A new connection's costs wait for the letter that confirms the contract."""
    contract = member.contract
    if not contract.is_new_connection or contract.billed_until:
        return
    charge = member.agreement.tariffs.on(service.day).charge(service.name, service.day)
    if charge and charge.is_for_connection and not contract.is_confirmed:
        raise Refused("Bitte wählen Sie beim Vertrag zuerst „Vertrag bestätigen“.")


def _takeover_advice(member: LoadedContract, period: Period) -> list[str]:
    """A flat's days before its building's own may simply lack the earlier system's date."""
    house = member.house
    if not house or (house.is_own(period) and period.start >= house.row.start):
        return []
    return [
        "Hat ein früheres System diese Tage abgerechnet, tragen Sie bitte beim Vertrag "
        "„Abgerechnet bis“ ein."
    ]


def _figures(calculation: Calculation) -> list[tuple[object, ...]]:
    return [line.figures for line in calculation.lines]


def _prices(calculation: Calculation) -> set[tuple[object, ...]]:
    return {(used.name, used.value) for used in calculation.prices}
