"""What all contracts of a run share: the supplier, the tariffs and the network totals."""

from datetime import date
from decimal import Decimal
from functools import cached_property

from billing.calculation.heat import measure
from billing.calculation.seasons import Seasons, seasons
from billing.content import Address, Envelope, Sender
from billing.deadlines import Deadlines
from billing.documents.invoice_summary import transfer_callout
from billing.runs.groups import Group, group_keys, key_batches, load_groups
from contracts.catalogue import Agreement, Catalogue
from contracts.models import Contract, Customer, Network, Supplier
from contracts.models.contracts import EFFICIENCY
from contracts.pricing.derivation import Derivation
from heatutility.blocks import Block, Text
from heatutility.errors import Missing, Refused
from heatutility.periods import DAY, Period

REASONS_SHOWN = 3


class Office:
    def __init__(self) -> None:
        self.supplier = Supplier.current()
        self.deadlines = Deadlines(self.supplier)
        self.catalogue = Catalogue(heat_sold)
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
        )

    def envelope(self, contract: Contract) -> Envelope:
        customer = contract.customer
        return Envelope(
            self.sender,
            address_of(customer),
            customer.number,
            contract.number,
            contract.supply_point.address,
            customer.is_business,
        )

    def request_payment(self, amount: Decimal, due: date, reference: str) -> Block:
        return transfer_callout(self.sender, amount, due, reference)

    def how_to_pay(self, contract: Contract) -> Block:
        return self.how_to_transfer(contract)

    def how_to_transfer(self, contract: Contract) -> Block:
        return Text(
            f"Bitte überweisen Sie auf die IBAN {self.sender.grouped_iban} mit dem "
            f"Verwendungszweck „Vertrag {contract}“."
        )


def address_of(customer: Customer) -> Address:
    return Address(
        customer.name, customer.street, customer.postcode, customer.city, customer.country
    )


def seasons_of(agreement: Agreement, period: Period) -> Seasons:
    clause = agreement.tariffs.on(period.start).versions.get(period.start)
    return seasons(clause.monthly_weights if clause else None)


def heat_sold(network: Network, year: int) -> Decimal:
    """The heat of all the network's contracts in a year: as billed, or else as it would be."""
    total, lacking, catalogue = 0, list[str](), Catalogue()
    contracts = Contract.objects.filter(supply_point__network=network).values_list("pk", flat=True)
    for keys in key_batches(group_keys(contracts)):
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
    total = 0
    closing = {i.period.end: i for member in group.members for i in member.standing}
    for member in group.members:
        if not (days := member.contract.period & year):
            continue
        billed = [issued for issued in member.standing if days.covers(issued.period)]
        total += sum(issued.kwh for issued in billed)
        for rest in days.without(issued.period for issued in billed):
            before = closing.get(rest.start - DAY)
            opening = before.calculation.closing if before else None
            efficiency = member.agreement.parameters.get(EFFICIENCY.casefold())
            total += measure(
                rest, group.metering, seasons_of(member.agreement, rest), opening, efficiency
            ).kwh
    return total
