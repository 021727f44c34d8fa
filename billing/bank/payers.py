"""What is known of those who pay: their IBANs, and the rules that staff have made for them."""

from collections import defaultdict
from collections.abc import Collection

from billing.bank.names import Names
from billing.models import Allocation, BankEntry, Entry, FurtherContract, Mandate, PayerRule
from contracts.editing import saved
from contracts.models import Customer
from heatutility.tables.reader import simplified
from heatutility.values import ibans
from heatutility.values.errors import Refused


def customers_by_iban(wanted: Collection[str]) -> defaultdict[str, set[int]]:
    """Who has each IBAN in a mandate, for refunds, or in a past payment."""
    paid = Allocation.objects.filter(entry__kind=Entry.Kind.PAYMENT, teaches_iban=True)
    known = defaultdict(set)
    for rows, iban, customer in (
        (Mandate.objects, "iban", "contract__customer"),
        (FurtherContract.objects, "mandate__iban", "contract__customer"),
        (Customer.objects, "iban", "pk"),
        (paid, "bank_entry__iban", "entry__contract__customer"),
    ):
        pairs = rows.filter(**{f"{iban}__in": wanted}).order_by().values_list(iban, customer)
        for number, customer_id in pairs.distinct():
            if ibans.is_valid(number):
                known[number].add(customer_id)
    return known


def unlearn(row: BankEntry) -> None:
    """Other matches may rest on the one that is being undone, so they teach nothing either."""
    if row.iban:
        customers = list(row.allocations.values_list("entry__contract__customer", flat=True))
        Allocation.objects.filter(
            bank_entry__iban=row.iban, entry__contract__customer__in=customers
        ).update(teaches_iban=False)


def rule_for(row: BankEntry, rules: list[PayerRule]) -> PayerRule | None:
    return next((rule for rule in rules if _applies(rule, row)), None)


def _applies(rule: PayerRule, row: BankEntry) -> bool:
    if rule.iban and row.iban:
        return rule.iban == row.iban
    name = simplified(rule.name)
    if row.name:
        return name == simplified(row.name)
    return bool(name) and simplified(row.text).startswith(name)


def teach(row: BankEntry, kind: str) -> PayerRule:
    iban = row.iban if ibans.is_valid(row.iban) else ""
    if not (iban or row.name):
        raise Refused("Der Auszug nennt weder Name noch IBAN dieses Zahlers.")
    has_iban = iban and (Mandate.objects.filter(iban=iban) or Customer.objects.filter(iban=iban))
    if kind == PayerRule.Kind.STRANGER and (has_iban or Names().of_payer(row.name).is_full):
        raise Refused("Dieser Zahler ist ein Kunde. Wählen Sie „Betrifft keinen Vertrag“.")
    rule = rule_for(row, list(PayerRule.objects.all())) or PayerRule(name=row.name[:160], iban=iban)
    return saved(rule, kind=kind)
