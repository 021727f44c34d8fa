"""Loads the contracts that are billed together, because they share meters."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from django.db.models import QuerySet
from msgspec import Raw, Struct

from billing.calculation.cycles import billing_periods
from billing.calculation.heat import Metering
from billing.calculation.late_readings import as_billed
from billing.calculation.meters import MeterData
from billing.calculation.vat import Tax, summed_by_rate
from billing.content import Calculation, Earlier
from billing.deadlines import invoicing_deadline
from billing.ledger import store
from billing.ledger.account import Account
from billing.loading.buildings import LoadedBuilding, load_houses
from billing.loading.meters import billed_of_kind, load_meters, metering_for
from billing.marks.keys import KEY, contracts_of, key_of, keys_of
from billing.models import Document, InterimRequest, Invoice, Service
from contracts.agreement import Agreement
from contracts.catalogue import Catalogue
from contracts.models import Contract, Meter, Transfer
from contracts.pricing.registers import Fall
from contracts.pricing.units import HEAT, Gauge, Medium
from heatutility.db import bulk
from heatutility.db.ordering import counting_order
from heatutility.values.batches import Progress, grouped, silent, tracked
from heatutility.values.errors import Refused
from heatutility.values.frozen import thaw
from heatutility.values.periods import DAY, Period


class _Prices(Struct):
    prices: Raw = Raw(b"[]")


class _Priced(Struct):
    calculation: _Prices


class _Calculated(Struct):
    calculation: Calculation


@dataclass(eq=False)
class IssuedInvoice:
    """An invoice together with its corrections and its cancellation."""

    invoice: Invoice
    corrections: list[Invoice] = field(default_factory=list)
    cancellation: Invoice | None = None
    period: Period = field(init=False)

    def __post_init__(self) -> None:
        self.period = self.invoice.period

    @property
    def documents(self) -> list[Invoice]:
        return [self.invoice, *self.corrections]

    @property
    def latest(self) -> Invoice:
        """The last correction, or else the invoice."""
        return self.corrections[-1] if self.corrections else self.invoice

    @cached_property
    def calculation(self) -> Calculation:
        return thaw(self.latest.document.content, _Calculated).calculation

    @property
    def frozen_prices(self) -> str:
        """Those of `calculation` as they are stored, without reading anything else."""
        return bytes(thaw(self.latest.document.content, _Priced).calculation.prices).decode()

    @property
    def kwh(self) -> int:
        return sum(document.kwh for document in self.documents)

    @property
    def taxes(self) -> list[Tax]:
        return summed_by_rate(tax for document in self.documents for tax in document.details.taxes)

    @property
    def summary(self) -> Earlier:
        return Earlier(
            number=self.invoice.number,
            date=self.invoice.date,
            kwh=self.kwh,
            taxes=self.taxes,
            prepaid=self.invoice.prepaid,
            corrections=[correction.number for correction in self.corrections],
        )


@dataclass
class LoadedContract:
    """A member of a group: a contract with its account, its invoices and what is to be billed."""

    account: Account
    issued: list[IssuedInvoice]
    interim_days: list[date]
    services: list[Service]
    transfer: Transfer | None = None
    """The one that ends this contract."""
    house: LoadedBuilding | None = None
    other_meters: list[MeterData] = field(default_factory=list)
    """Those for hot water, steam and the like. A flat's share out its building's cost instead."""
    services_here: list[Service] = field(default_factory=list)
    """Those of all contracts at its supply point."""

    def in_first_part_year(self, day: date) -> bool:
        first = self.agreement.first_supply
        year = self.agreement.year(first)
        return first > year.start and day <= year.end

    def gets_a_proposed_instalment(self, day: date) -> bool:
        terms = self.agreement.terms(day)
        return terms.instalment_in_first_part_year or not self.in_first_part_year(day)

    @property
    def cuts(self) -> list[date]:
        """The days on which a period begins outside the cycle."""
        return [*self.agreement.cuts, *(day + DAY for day in self.interim_days)]

    def periods(self, days: Period, cuts: Iterable[date] = ()) -> list[Period]:
        """The days, cut as they are billed, and before each of `cuts`."""
        agreement = self.agreement
        cuts = [*self.cuts, *cuts]
        return [
            period
            for part in days.cut(agreement.year_moves.days)
            for period in billing_periods(
                part, agreement.first_month(part.start), agreement.cycles, cuts
            )
        ]

    def companions(self, service: Service) -> list[Service]:
        """The services that stand on this one's invoice."""
        return [each for each in self.services if service.pk and each.billed_with_id == service.pk]

    def deadline(self, period: Period) -> date | None:
        """The last day to invoice the period. For a flat it runs from the building's year end."""
        terms = self.agreement.terms(period.start)
        building_year = self.house.year_of(period.end) if self.house else None
        end = building_year.end if building_year else period.end
        return invoicing_deadline(terms, end, is_business=self.contract.customer.is_business)

    @property
    def agreement(self) -> Agreement:
        return self.account.agreement

    @property
    def contract(self) -> Contract:
        return self.account.contract

    @cached_property
    def standing(self) -> list[IssuedInvoice]:
        """The invoices for periods that are not cancelled."""
        return [
            issued
            for issued in self.issued
            if issued.invoice.kind == Invoice.Kind.PERIOD and not issued.cancellation
        ]


@dataclass
class Group:
    """The contracts of one supply point, or of all flats of one building, oldest first."""

    members: list[LoadedContract]
    meters: list[MeterData]
    """Empty for a building, whose meters are those of its `house`."""
    house: LoadedBuilding | None = None
    installed: list[Meter] = field(default_factory=list)
    """All of the supply point's meters, billed or not. Empty for a building."""

    @property
    def other_meters(self) -> list[MeterData]:
        return self.members[0].other_meters

    @cached_property
    def metering(self) -> Metering:
        return self._metering(self.meters)

    def _metering(self, meters: list[MeterData]) -> Metering:
        billed = [issued.period for member in self.members for issued in member.standing]
        moves = {member.contract.pk: member.agreement.year_moves for member in self.members}
        return metering_for(meters, [member.contract for member in self.members], billed, moves)

    @cached_property
    def falls(self) -> list[Fall]:
        """The stored readings of its billed meters that cannot be true."""
        meters = self.house.sound_meters if self.house else self.meters
        return [fall for meter in meters for fall in meter.falls]

    def metering_of(self, issued: IssuedInvoice | None, gauge: Gauge = HEAT) -> Metering:
        """An issued period keeps to the readings it had, if a next invoice evens out newer ones."""
        metering = self.metering
        if gauge != HEAT:
            metering = self._metering([each for each in self.other_meters if each.gauge == gauge])
        if not issued:
            return metering
        calculation = issued.calculation
        meters = [
            as_billed(
                meter,
                metering,
                issued.period,
                days=set(calculation.reading_days.get(meter.id, ())),
                closing=calculation.closing.get(meter.id),
            )
            for meter in metering.meters
        ]
        return replace(metering, meters=meters)

    @property
    def key(self) -> int:
        """The id of the supply point, which for flats is that of their building."""
        return key_of(self.members[0].contract)


def billed_with(contracts: QuerySet[Contract]) -> QuerySet[Contract]:
    """These contracts and the others of their groups."""
    return contracts_of(contracts.annotate(key=KEY).values("key"))


def group_keys(contracts: Iterable[int]) -> list[int]:
    """The keys of these contracts' groups, by contract number. Takes ids, or a query of them."""
    return keys_of(Contract.objects.filter(pk__in=contracts).order_by(*counting_order("number")))


def key_batches(keys: list[int], progress: Progress = silent) -> Iterator[list[int]]:
    return tracked(keys, store.BATCH_SIZE, progress)


def load_groups(
    keys: Collection[int], catalogue: Catalogue, user: str = "", *, whole: bool = True
) -> list[Group]:
    """In the order of `keys`. Void contracts are left out, and so are groups without any other.

    Unless they are wanted `whole`, old ledger rows and invoices' contents are fetched on demand.
    """
    accounts = store.load(contracts_of(keys).filter(is_void=False), catalogue, user, whole=whole)
    houses = load_houses(keys, catalogue)
    everyone = _load_members(accounts, houses, whole=whole)
    members = grouped(everyone, lambda member: key_of(member.contract))
    load_contents(
        issued
        for member in everyone
        for issued in (member.issued if whole else member.standing[-1:])
    )
    meters = load_meters([key for key in keys if key not in houses])
    groups = []
    for key in keys:
        if members[key]:
            heat_meters = billed_of_kind(meters[key], Meter.Kind.HEAT, Meter.Kind.GAS)
            installed = [meter for meter, _ in meters[key]]
            for member in members[key]:
                member.other_meters = [
                    data
                    for meter, data in meters[key]
                    if meter.medium is not Medium.HEAT and not meter.not_billed
                ]
            groups.append(Group(members[key], heat_meters, houses.get(key), installed))
    return groups


def _load_members(
    accounts: list[Account], houses: dict[int, LoadedBuilding], *, whole: bool
) -> list[LoadedContract]:
    ids = bulk.among(account.contract.pk for account in accounts)
    rows = Invoice.objects.filter(contract__in=ids).order_by("pk")
    invoices = bulk.fetch(rows, deferred=() if whole else ("net", "vat", "gross", "new_instalment"))
    issued = grouped(_with_amendments(invoices), lambda issued: issued.invoice.contract_id)
    requests = grouped(
        InterimRequest.objects.filter(contract__in=ids), lambda request: request.contract_id
    )
    services = grouped(
        Service.objects.filter(contract__in=ids).order_by("day", "pk"),
        lambda service: service.contract_id,
    )
    at_point = grouped(accounts, lambda account: account.contract.supply_point_id)
    transfers = {transfer.old_id: transfer for transfer in Transfer.objects.filter(old__in=ids)}
    return [
        LoadedContract(
            account=account,
            issued=issued[account.contract.pk],
            interim_days=[request.day for request in requests[account.contract.pk]],
            services=services[account.contract.pk],
            services_here=[
                service
                for neighbour in at_point[account.contract.supply_point_id]
                for service in services[neighbour.contract.pk]
            ],
            transfer=transfers.get(account.contract.pk),
            house=houses.get(key_of(account.contract)),
        )
        for account in accounts
    ]


def load_contents(issued: Iterable[IssuedInvoice]) -> None:
    """Spares a query for each of these invoices whose content is read."""
    invoices = (invoice for each in issued for invoice in each.documents)
    lacking = {each.document_id: each for each in invoices if not Invoice.document.is_cached(each)}
    for document in bulk.fetch(Document.objects.filter(pk__in=bulk.among(lacking)).order_by()):
        lacking[document.pk].attach(document)


def _with_amendments(invoices: Iterable[Invoice]) -> Iterable[IssuedInvoice]:
    """Files each correction and cancellation under its original, which must come before it."""
    originals: dict[int, IssuedInvoice] = {}
    for invoice in invoices:
        if not invoice.original_id:
            originals[invoice.pk] = IssuedInvoice(invoice)
        elif invoice.kind == Invoice.Kind.CANCELLATION:
            originals[invoice.original_id].cancellation = invoice
        else:
            originals[invoice.original_id].corrections.append(invoice)
    return originals.values()


def load_member(
    contract: Contract, catalogue: Catalogue, user: str = ""
) -> tuple[Group, LoadedContract]:
    """Loads one contract with its group. Refuses a void one."""
    for group in load_groups(group_keys([contract.pk]), catalogue, user):
        for member in group.members:
            if member.contract.pk == contract.pk:
                return group, member
    raise Refused(f"Vertrag {contract} ist ungültig.")
