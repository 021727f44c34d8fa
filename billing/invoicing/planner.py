"""Compares what should be billed with what is, and proposes the documents that close the gap."""

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from billing.calculation.cycles import billing_periods
from billing.invoicing import posting, warnings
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
from billing.ledger.instalments import Instalments
from billing.loading.groups import Group, Issued, LoadedContract
from billing.models import Invoice, Service
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, Period, add_months, german_day

Kind = Invoice.Kind
MONTHS_RECHECKED = 36


def plan_group(group: Group, order: PlanningOrder, context: RunContext) -> Plan:
    """Books what it proposes on the accounts in memory, so they can be saved or dropped."""
    result = Plan()
    calculator = PeriodCalculator(group, context)
    calculator.repriced = {key for key, request in order.cancel.items() if request.frees_prices}
    for member in group.members:
        if group.house:
            # Flats share their days, so one flat's periods say nothing about another's.
            calculator.known.clear()
        _MemberPlanner(member, order, calculator, result).run()
    return result


def open_periods(member: LoadedContract, billed: list[Period], until: date) -> list[Period]:
    """The periods not yet billed that have ended by this day."""
    contract = member.contract
    agreement = member.agreement
    if member.house:
        own = (contract.billable and contract.billable & year for year in member.house.years(until))
        return [period for days in own if days for period in days.without(billed)]
    # One day more shows whether the last period really ends, or is only cut off.
    days = contract.billable and contract.billable & Period.open(None, until + DAY)
    return [
        period
        for gap in (days.without(billed) if days else [])
        for period in billing_periods(gap, contract.year_starts_in, agreement.cycles, member.cuts)
        if period.end <= until
    ]


class _MemberPlanner:
    def __init__(
        self,
        member: LoadedContract,
        order: PlanningOrder,
        calculator: PeriodCalculator,
        result: Plan,
    ) -> None:
        self.member = member
        self.order = order
        self.calculator = calculator
        self.result = result
        self.instalments = Instalments(member.account, calculator.context.stationery.deadlines)
        self.builder = ContentBuilder(member, calculator.context, self.instalments, order.day)
        self.proposals: list[Proposal] = []

    def run(self) -> None:
        member = self.member
        self.proposals += self._cancellations()
        cancelled = [proposal.original for proposal in self.proposals]
        standing = {i.period: i for i in member.standing if i not in cancelled}
        member.account.billed = list(standing)
        until = max([self.order.until, *(issued.period.end for issued in cancelled if issued)])
        unbilled = open_periods(member, list(standing), until)
        self.instalments.post_until(max([self.order.day, *(period.end for period in unbilled)]))
        member.account.settle()
        blocked = False
        for period in sorted([*standing, *unbilled]):
            if period in standing:
                self._recheck(standing[period])
            elif not blocked:
                blocked = not self._bill(period, cancelled)
        for service in (service for service in member.services if service.day <= until):
            self._charge(service, cancelled)
        for proposal in (p for p in self.proposals if p.content.calculation.pieces):
            self._disclose(proposal)
        self.builder.add_new_instalment(self.proposals)
        posting.post(self.proposals, self.instalments)
        self.result.proposals += self.proposals

    def _disclose(self, proposal: Proposal) -> None:
        content = proposal.content
        builder = DisclosureBuilder(self.calculator.group, self.member, self.calculator.context)
        proposal.content = replace(
            content, disclosure=builder.disclose(content.period, content.calculation)
        )
        proposal.warnings += builder.warnings

    def _cancellations(self) -> Iterator[Proposal]:
        for issued in (issued for issued in self.member.issued if not issued.cancellation):
            key = proposal_key(self.member, Kind.CANCELLATION, issued.period, issued.invoice.pk)
            requested = self.order.cancel.get(issued.invoice.pk)
            if (request := requested or self._outdated(issued)) and self.order.wants(key):
                content = self.builder.cancellation(issued, request.reason)
                notes = warnings.for_amendment(issued.period, self.order.day)
                yield Proposal(key, self.member, content, notes, issued, requested)

    def _outdated(self, issued: Issued) -> Cancel | None:
        """An invoice whose days no longer belong to its contract or to one tariff."""
        contract = self.member.contract
        period = issued.period
        if issued.invoice.kind != Kind.PERIOD:
            return None
        if contract.end and contract.end < period.end:
            return Cancel(f"Der Vertrag endete am {german_day(contract.end)}.")
        if contract.start > period.start:
            return Cancel(f"Der Vertrag begann am {german_day(contract.start)}.")
        if changes := period.cut(self.member.agreement.tariffs.days)[1:]:
            return Cancel(f"Der Tarif wechselte am {german_day(changes[0].start)}.")
        return None

    def _bill(self, period: Period, cancelled: list[Issued | None]) -> bool:
        """Returns whether later periods can follow."""
        member = self.member
        order = self.order
        key = proposal_key(member, Kind.PERIOD, period)
        if not order.wants(key):
            return True
        replaced = [i for i in member.issued if i.cancellation or i in cancelled]
        replaces = next(
            (i for i in reversed(replaced) if i.invoice.kind == Kind.PERIOD and i.period & period),
            None,
        )
        provisional = (
            order.provisional
            or key in order.provisional_keys
            or (period.end == member.contract.end and not member.house)
            or bool(replaces and replaces.calculation.provisional)
        )
        try:
            worked = self.calculator.work_out(member, period, provisional=provisional)
        except Refused as refusal:
            self.result.held.append(HeldBack(member, period, refusal.reasons))
            return False
        before = self.calculator.before(period.start)
        self.calculator.remember(period, worked.calculation)
        member.account.billed.append(period)
        content = self.builder.invoice(period, worked.calculation, replaces)
        notes = [*worked.warnings, *warnings.for_invoice(member, content, before)]
        follows = period.end > order.until
        self.proposals.append(Proposal(key, member, content, notes, follows_cancellation=follows))
        return True

    def _charge(self, service: Service, cancelled: list[Issued | None]) -> None:
        member = self.member
        period = Period(service.day, service.day)
        key = proposal_key(member, Kind.SERVICE, period, service.pk)
        earlier = [issued for issued in member.issued if issued.invoice.service_id == service.pk]
        if not self.order.wants(key) or any(
            not i.cancellation and i not in cancelled for i in earlier
        ):
            return
        try:
            calculation = calculate_service(service, member, self.calculator.context)
        except Refused as refusal:
            self.result.held.append(HeldBack(member, period, refusal.reasons))
            return
        if sum(line.net for line in calculation.lines):
            replaces = earlier[-1].summary if earlier else None
            content = self.builder.content(
                "service",
                f"Rechnung: {calculation.lines[0].name}",
                period,
                calculation,
                earlier=replaces,
            )
            once_key = f"service {service.pk} {len(earlier)}"
            self.proposals.append(
                Proposal(key, member, content, service=service.pk, once_key=once_key)
            )

    def _recheck(self, issued: Issued) -> None:
        """Proposes a correction if the inputs now give other lines, or final ones."""
        member = self.member
        period = issued.period
        last = issued.documents[-1]
        self.calculator.remember(period, issued)
        key = proposal_key(member, Kind.CORRECTION, period, issued.invoice.pk)
        recent = last.date >= add_months(self.order.day, -MONTHS_RECHECKED)
        if not (self.order.wants(key) and (recent or last.provisional)):
            return
        try:
            new = self.calculator.work_out(
                member, period, provisional=False, redoing=issued
            ).calculation
        except Refused:
            return
        old = issued.calculation
        if old.provisional or [line.figures for line in old.lines] != [
            line.figures for line in new.lines
        ]:
            self.calculator.remember(period, new)
            content = self.builder.correction(issued, new)
            notes = [] if old.provisional else warnings.for_amendment(issued.period, self.order.day)
            self.proposals.append(Proposal(key, member, content, notes, issued))
