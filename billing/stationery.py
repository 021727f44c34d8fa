"""The supplier as its letters present it: the sender, the envelope, and how to pay."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property

from billing.content import Address, Debit, Envelope, NewInstalment, Sender
from billing.deadlines import Deadlines
from billing.ledger import announcements
from billing.ledger.account import Account
from billing.models import Letterhead
from billing.salutations import salutation
from contracts.models import Contract, Customer, Supplier
from heatutility.printing.blocks import Block, Callout, GiroCode, Text
from heatutility.values.numbers import euro
from heatutility.values.periods import german_day, german_month, german_months, month_start

MAX_GIROCODE = 10**9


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
        point, reader = contract.supply_point, contract.recipient or customer
        greeting = self.letterhead.greeting
        is_firm = reader.takes_e_invoices
        own = reader.salutation or salutation(greeting, reader.name, is_business=is_firm)
        return Envelope(
            sender=self.sender,
            customer=address_of(customer),
            customer_number=customer.number,
            contract_number=contract.number,
            supply_address=f"Wohnung {point.number}, {point.address}"
            if point.building_id
            else point.address,
            is_business=customer.is_business,
            recipient=address_of(contract.recipient) if contract.recipient else None,
            salutation="" if own == f"{greeting} {reader.name}" else own.rstrip(","),
            leitweg_id=customer.leitweg_id,
            email=reader.email if customer.leitweg_id else "",
        )

    def debit(self, account: Account, day: date) -> Debit | None:
        """None unless the customer has a mandate on this day and the supplier a creditor id."""
        mandate = account.mandate_on(day)
        if not mandate or not self.supplier.creditor_id:
            return None
        holder = account.holder_of(mandate)
        is_own = holder.casefold() == account.contract.customer.name.casefold()
        return Debit(
            self.supplier.creditor_id,
            mandate.reference,
            iban_ending=mandate.iban[-4:],
            other_holder="" if is_own else holder,
            iban=mandate.iban if account.contract.customer.takes_e_invoices else "",
        )

    def request_payment(self, amount: Decimal, due: date, reference: str) -> Block:
        return transfer_callout(self.sender, amount, due, reference)

    def how_to_pay(self, account: Account, day: date) -> Block:
        """For instalments: by direct debit where a mandate holds on this day, else by transfer."""
        if debit := self.debit(account, day):
            return Text(
                f"Wir buchen die Abschläge an diesen Tagen per SEPA-Lastschrift ab: {debit}."
            )
        return self.how_to_transfer(account.contract)

    def announce_instalments(self, account: Account, new: NewInstalment, day: date) -> Block:
        """Says how to pay them, and notes a debit on the account, which the caller saves."""
        debit = self.debit(account, day)
        announcements.record_instalments(account, debit, day, new)
        how = self.how_to_pay(account, day)
        if isinstance(how, Text) and not debit:
            return Text(f"{how.text} {standing_order_advice(new)}".strip())
        return how

    def how_to_transfer(self, contract: Contract) -> Block:
        return Text(
            f"Bitte überweisen Sie auf die IBAN {self.sender.grouped_iban} mit dem "
            f"Verwendungszweck „Vertrag {contract}“."
        )


def standing_order_advice(new: NewInstalment, covered: Sequence[date] = ()) -> str:
    """`covered` are the coming months for which less is asked, or nothing."""
    steps = [f"setzen Sie ihn bitte für {german_months(covered)} aus"] if covered else []
    if new.previous not in (0, new.amount):
        first = max([new.first_month, *(month_start(month, 1) for month in covered)])
        steps.append(f"ändern Sie ihn {'' if covered else 'bitte '}ab {german_month(first)}")
    return f"Haben Sie einen Dauerauftrag, {' und '.join(steps)}." if steps else ""


def transfer_callout(sender: Sender, amount: Decimal, due: date, reference: str) -> Callout:
    payee = sender.address.name
    code = GiroCode(payee, sender.iban, amount, reference) if amount < MAX_GIROCODE else None
    return Callout(
        f"Bitte überweisen Sie bis zum {german_day(due)}",
        euro(amount),
        f"Empfänger: {payee}\nIBAN {sender.grouped_iban}\nVerwendungszweck: {reference}",
        code,
    )


def address_of(customer: Customer) -> Address:
    return Address(
        customer.name, customer.street, customer.postcode, customer.city, customer.country
    )
