"""The supplier as its letters and invoices present it."""

from datetime import date
from functools import cached_property

from billing.content import Address, Debit, Envelope, Sender
from billing.deadlines import Deadlines
from billing.ledger.account import Account
from billing.models import Letterhead
from contracts.models import Contract, Customer, Supplier


class Stationery:
    """Load it once for a batch of letters. Refuses while no supplier is entered."""

    def __init__(self) -> None:
        self.supplier = Supplier.current()
        self.letterhead = Letterhead.current()
        self.deadlines = Deadlines(self.supplier)

    @cached_property
    def sender(self) -> Sender:
        supplier = self.supplier
        return Sender(
            address=Address(supplier.name, supplier.street, supplier.postcode, supplier.city),
            iban=supplier.iban,
            vat_id=supplier.vat_id,
            tax_number=supplier.tax_number,
            email=supplier.email,
            phone=supplier.phone,
            footer=self.letterhead.footer,
            logo=self.letterhead.logo_id or "",
            greeting=self.letterhead.greeting,
            closing=self.letterhead.closing,
        )

    def envelope(self, contract: Contract) -> Envelope:
        customer = contract.customer
        return Envelope(
            sender=self.sender,
            customer=address_of(customer),
            customer_number=customer.number,
            contract_number=contract.number,
            supply_address=contract.supply_point.address,
            is_business=customer.is_business,
            recipient=address_of(contract.recipient) if contract.recipient else None,
        )

    def debit(self, account: Account, day: date) -> Debit | None:
        """None unless the customer has a mandate on this day and the supplier a creditor id."""
        mandate = account.mandate_on(day)
        if not mandate or not self.supplier.creditor_id:
            return None
        return Debit(self.supplier.creditor_id, mandate.reference, iban_ending=mandate.iban[-4:])


def address_of(customer: Customer) -> Address:
    return Address(
        customer.name, customer.street, customer.postcode, customer.city, customer.country
    )
