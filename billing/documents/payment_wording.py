"""How a letter asks for money."""

from datetime import date
from decimal import Decimal

from billing.documents.invoice_summary import transfer_callout
from billing.ledger.account import Account
from billing.loading.stationery import Stationery
from contracts.models import Contract
from heatutility.printing.blocks import Block, Text


def request_payment(stationery: Stationery, amount: Decimal, due: date, reference: str) -> Block:
    return transfer_callout(stationery.sender, amount, due, reference)


def how_to_pay(stationery: Stationery, account: Account, day: date) -> Block:
    """For instalments: by direct debit where a mandate holds on this day, else by transfer."""
    if debit := stationery.debit(account, day):
        return Text(f"Wir buchen die Abschläge an diesen Tagen per SEPA-Lastschrift ab: {debit}.")
    return how_to_transfer(stationery, account.contract)


def how_to_transfer(stationery: Stationery, contract: Contract) -> Block:
    return Text(
        f"Bitte überweisen Sie auf die IBAN {stationery.sender.grouped_iban} mit dem "
        f"Verwendungszweck „Vertrag {contract}“."
    )
