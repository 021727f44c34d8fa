"""What all contracts of a run share: the supplier, the tariffs and the network totals."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from billing.calculation.cycles import billing_periods
from billing.calculation.heat import Metering, measure
from billing.content import Address, Debit, Envelope, Sender
from billing.deadlines import Deadlines
from billing.documents.invoice_summary import transfer_callout
from billing.ledger.account import Account
from billing.models import Co2Price, Letterhead
from billing.runs.comparisons import Neighbours, seasons_of
from billing.runs.groups import Group, group_keys, key_batches, load_groups
from contracts.catalogue import Catalogue
from contracts.models import Contract, Customer, Network, Supplier
from contracts.models.contracts import EFFICIENCY
from contracts.pricing.derivation import Derivation
from heatutility.blocks import Block, Text
from heatutility.errors import Missing, Refused
from heatutility.periods import Period

REASONS_SHOWN = 3


class Office:
    def __init__(self) -> None:
        self.supplier = Supplier.current()
        self.deadlines = Deadlines(self.supplier)
        self.catalogue = Catalogue(heat_sold)
        self.letterhead = Letterhead.current()
        self.neighbours = Neighbours()
        self.derivations: dict[str, Derivation] = {}
        """Those that were used and may not be stored yet."""

    @cached_property
    def sender(self) -> Sender:
        supplier = self.supplier
        return Sender(
            Address(supplier.name, supplier.street, supplier.postcode, supplier.city),
            supplier.iban,
            supplier.vat_id,
            supplier.tax_number,
            supplier.email,
            supplier.phone,
            self.letterhead.footer,
            self.letterhead.logo_id or "",
            self.letterhead.greeting,
            self.letterhead.closing,
        )

    @cached_property
    def co2_prices(self) -> dict[int, Decimal]:
        return dict(Co2Price.objects.values_list("year", "euros"))

    def envelope(self, contract: Contract) -> Envelope:
        customer = contract.customer
        return Envelope(
            self.sender,
            address_of(customer),
            customer.number,
            contract.number,
            contract.supply_point.address,
            customer.is_business,
            address_of(contract.recipient) if contract.recipient else None,
        )

    def request_payment(self, amount: Decimal, due: date, reference: str) -> Block:
        return transfer_callout(self.sender, amount, due, reference)

    def debit(self, account: Account, day: date) -> Debit | None:
        mandate, creditor = account.mandate_on(day), self.supplier.creditor_id
        return (
            Debit(creditor, mandate.reference, mandate.iban[-4:]) if mandate and creditor else None
        )

    def how_to_pay(self, account: Account, day: date) -> Block:
        if debit := self.debit(account, day):
            return Text(
                f"Wir buchen die Abschläge an diesen Tagen per SEPA-Lastschrift ab: {debit}."
            )
        return self.how_to_transfer(account.contract)

    def how_to_transfer(self, contract: Contract) -> Block:
        return Text(
            f"Bitte überweisen Sie auf die IBAN {self.sender.grouped_iban} mit dem "
            f"Verwendungszweck „Vertrag {contract}“."
        )


def address_of(customer: Customer) -> Address:
    return Address(
        customer.name, customer.street, customer.postcode, customer.city, customer.country
    )


def heat_sold(network: Network, year: int) -> Decimal:
    """The heat of all the network's contracts in a year."""
    total, lacking, catalogue = 0, list[str](), Catalogue()
    contracts = Contract.objects.filter(supply_point__network=network).values_list("pk", flat=True)

    def batches() -> Iterator[list[int]]:
        # A year that is not read yet shows in the first few, which spares loading the rest.
        first = group_keys(list(contracts.order_by()[: REASONS_SHOWN + 1]))
        yield first
        yield from key_batches([key for key in group_keys(contracts) if key not in first])

    for keys in batches():
        for group in load_groups(keys, catalogue):
            try:
                total += _heat_of(group, Period.year(year))
            except Refused as refusal:
                lacking += refusal.reasons
        if len(lacking) > REASONS_SHOWN:
            break
    if lacking or total <= 0:
        raise Missing(
            f"Netz {network}: Der Wärmeabsatz für {year} steht noch nicht fest. Bitte unter "
            "„Netzjahre“ erfassen oder die Zählerstände aller Verträge des Netzes ergänzen.",
            *lacking[:REASONS_SHOWN],
        )
    return Decimal(total)


def _heat_of(group: Group, year: Period) -> int:
    """By the invoices' own periods and readings, so that issuing them does not change it."""
    if house := group.house:
        agreement, supplied = house.agreement, house.agreement.contract.period & year
        efficiency = agreement.parameters.get(EFFICIENCY.casefold())
        metering, seasons = (
            Metering(house.main_meters, {house.row.start}),
            seasons_of(agreement, year),
        )
        return measure(supplied, metering, seasons, None, efficiency).kwh if supplied else 0
    total, closing = 0, dict[date, dict[int, Fraction]]()
    for member in group.members:
        billed = {issued.period: issued for issued in member.standing}
        closing |= {
            p.after: issued.calculation.closing
            for p, issued in billed.items()
            if p.after == year.start
        }
        if not (days := member.contract.period & year):
            continue
        cuts = [*member.cuts, *(day for period in billed for day in (period.start, period.after))]
        for period in billing_periods(
            days, member.contract.year_starts_in, member.agreement.cycles, cuts
        ):
            heat = measure(
                period,
                group.metering_of(billed.get(period)),
                seasons_of(member.agreement, period),
                closing.get(period.start),
                member.agreement.parameters.get(EFFICIENCY.casefold()),
            )
            total, closing[period.after] = total + heat.kwh, heat.closing
    return total
