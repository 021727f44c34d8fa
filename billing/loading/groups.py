"""Loads the contracts that are billed together, because they share meters."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce

from billing.calculation.cycles import billing_year
from billing.calculation.heat import Metering
from billing.calculation.meters import MeterData
from billing.calculation.vat import Tax, added
from billing.content import Calculation, Earlier
from billing.deadlines import invoicing_deadline
from billing.ledger import store
from billing.ledger.account import Account
from billing.loading.buildings import House, load_houses
from billing.loading.meters import load_meters
from billing.models import InterimRequest, Invoice, Service
from contracts.catalogue import Agreement, Catalogue
from contracts.models import Contract, Meter, SupplyPoint, Transfer
from heatutility.values.batches import Progress, grouped, silent, tracked
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, Period


@dataclass(eq=False)
class Issued:
    """An invoice together with its corrections and its cancellation."""

    invoice: Invoice
    corrections: list[Invoice] = field(default_factory=list)
    cancellation: Invoice | None = None

    @property
    def period(self) -> Period:
        return self.invoice.period

    @property
    def documents(self) -> list[Invoice]:
        return [self.invoice, *self.corrections]

    @property
    def calculation(self) -> Calculation:
        return self.documents[-1].details.calculation

    @property
    def kwh(self) -> int:
        return sum(document.kwh for document in self.documents)

    @property
    def taxes(self) -> list[Tax]:
        return added(tax for document in self.documents for tax in document.details.taxes)

    @property
    def summary(self) -> Earlier:
        return Earlier(
            self.invoice.number, self.invoice.date, self.kwh, self.taxes, self.invoice.prepaid
        )


@dataclass
class LoadedContract:
    account: Account
    issued: list[Issued]
    interim_days: list[date]
    services: list[Service]
    transfer: Transfer | None = None
    """The one that ends this contract."""
    house: House | None = None

    def in_first_part_year(self, day: date) -> bool:
        first = self.agreement.first_supply
        year = billing_year(first, self.contract.year_starts_in)
        return first > year.start and day <= year.end

    def gets_a_proposed_instalment(self, day: date) -> bool:
        return self.agreement.terms(
            day
        ).instalment_in_first_part_year or not self.in_first_part_year(day)

    @property
    def cuts(self) -> list[date]:
        """The days on which a period begins outside the cycle."""
        return [*self.agreement.tariffs.days, *(day + DAY for day in self.interim_days)]

    def deadline(self, period: Period) -> date | None:
        terms = self.agreement.terms(period.start)
        end = ((self.house and self.house.year_of(period.end)) or period).end
        return invoicing_deadline(terms, end, is_business=self.contract.customer.is_business)

    @property
    def agreement(self) -> Agreement:
        return self.account.agreement

    @property
    def contract(self) -> Contract:
        return self.account.contract

    @property
    def standing(self) -> list[Issued]:
        """The invoices for periods that are not cancelled."""
        return [
            i for i in self.issued if i.invoice.kind == Invoice.Kind.PERIOD and not i.cancellation
        ]


@dataclass
class Group:
    """The contracts of one supply point, or of all flats of one building, oldest first."""

    members: list[LoadedContract]
    meters: list[MeterData]
    """None for a building, whose meters are those of its `house`."""
    house: House | None = None

    @cached_property
    def metering(self) -> Metering:
        contracts = [member.contract for member in self.members]
        return Metering(
            self.meters, {c.start for c in contracts}, {c.end for c in contracts if c.end}
        )

    def metering_of(self, issued: Issued | None) -> Metering:
        """An issued period keeps to the readings it had: the next invoice evens out newer ones."""
        if not issued:
            return self.metering
        meters = []
        for meter in self.meters:
            days = set(issued.calculation.reading_days.get(meter.id, ()))
            reads = tuple(read for read in meter.readings if read.day in days)
            meters.append(
                replace(meter, readings=reads) if days and len(reads) == len(days) else meter
            )
        return replace(self.metering, meters=meters)

    @property
    def key(self) -> int:
        return _key(self.members[0].contract)


def _key(contract: Contract) -> int:
    return contract.supply_point.building_id or contract.supply_point_id


_KEY = Coalesce("supply_point__building", "supply_point")


def billed_with(contracts: QuerySet[Contract]) -> QuerySet[Contract]:
    """These contracts and the others of their groups."""
    return _of_groups(contracts.annotate(key=_KEY).values("key"))


def _of_groups(keys: Any) -> QuerySet[Contract]:
    flats = SupplyPoint.objects.filter(building__in=keys)
    return Contract.objects.filter(
        Q(supply_point__in=keys, supply_point__building=None) | Q(supply_point__in=flats)
    )


def group_keys(contracts: Iterable[int]) -> list[int]:
    """`contracts` may be a query of ids."""
    rows = Contract.objects.filter(pk__in=contracts).order_by("number")
    return list(dict.fromkeys(rows.values_list(_KEY, flat=True)))


def key_batches(keys: list[int], progress: Progress = silent) -> Iterator[list[int]]:
    return tracked(keys, store.BATCH_SIZE, progress)


def load_groups(keys: Collection[int], catalogue: Catalogue, user: str = "") -> list[Group]:
    accounts = store.load(_of_groups(keys).filter(is_void=False), catalogue, user)
    houses = load_houses(keys, catalogue)
    scope = {"contract__in": [account.contract.pk for account in accounts]}
    issued = grouped(
        _issued(Invoice.objects.filter(**scope).select_related("document").order_by("pk")),
        lambda i: i.invoice.contract_id,
    )
    requests = grouped(InterimRequest.objects.filter(**scope), lambda request: request.contract_id)
    services = grouped(
        Service.objects.filter(**scope).order_by("day", "pk"), lambda service: service.contract_id
    )
    transfers = {row.old_id: row for row in Transfer.objects.filter(old__in=scope["contract__in"])}
    members = grouped(
        (
            LoadedContract(
                a,
                issued[a.contract.pk],
                [r.day for r in requests[a.contract.pk]],
                services[a.contract.pk],
                transfers.get(a.contract.pk),
                houses.get(_key(a.contract)),
            )
            for a in accounts
        ),
        lambda member: _key(member.contract),
    )
    meters = load_meters([key for key in keys if key not in houses])
    heat_kinds = (Meter.Kind.HEAT, Meter.Kind.GAS)
    return [
        Group(
            members[key],
            [data for meter, data in meters[key] if meter.kind in heat_kinds],
            houses.get(key),
        )
        for key in keys
        if members[key]
    ]


def _issued(invoices: Iterable[Invoice]) -> Iterable[Issued]:
    found: dict[int, Issued] = {}
    for invoice in invoices:
        if not invoice.original_id:
            found[invoice.pk] = Issued(invoice)
        elif invoice.kind == Invoice.Kind.CANCELLATION:
            found[invoice.original_id].cancellation = invoice
        else:
            found[invoice.original_id].corrections.append(invoice)
    return found.values()


def load_member(
    contract: Contract, catalogue: Catalogue, user: str = ""
) -> tuple[Group, LoadedContract]:
    for group in load_groups(group_keys([contract.pk]), catalogue, user):
        for member in group.members:
            if member.contract.pk == contract.pk:
                return group, member
    raise Refused(f"Vertrag {contract} ist ungültig.")
