"""The imports of billing: payments, opening balances, transfers, services and mandates."""

from collections import Counter
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from billing.bank import importing as bank
from billing.bank import precedents, tables
from billing.bank.mandate_import import MandateResource
from billing.ledger.payments import Payment, book_openings, book_payments, not_covered
from billing.loading.billed_readings import invoice_resting_on
from billing.models import EarlierMonth, Entry, SepaOrder, Service
from contracts import billed_readings, transfers
from contracts.imports.resources import CONTRACT_TITLES, contract_column
from contracts.models import Contract, Customer, Meter, Transfer
from heatutility.db.fields import not_far_ahead
from heatutility.imports import kinds
from heatutility.imports.kinds import Kind
from heatutility.imports.resources import Column, MasterResource, Row, RowResource
from heatutility.imports.widgets import Amount, Choice, Day, Number, Reference, Time
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest
from heatutility.values.numbers import euro
from heatutility.values.periods import german_day, month_end

billed_readings.invoice_finders.append(invoice_resting_on)


class PaymentResource(RowResource):
    """A row is known by contract, day, amount and how many equal rows precede it in its file."""

    label = "Zahlungen"
    prefix = "payment"
    contract = contract_column()
    day = Column(
        "day", "Datum", Day(), required=True, also=("Zahlungsdatum", "Buchungstag", "Eingang")
    )
    amount = Column("amount", "Betrag", Amount(), required=True, also=("Betrag EUR", "Zahlung"))
    text = Column("text", "Text", also=("Verwendungszweck", "Bemerkung"))

    def __init__(self, **kwargs: object) -> None:
        super().__init__(**kwargs)
        self.occurrences: Counter[int] = Counter()
        self.payments: dict[str, Payment] = {}

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        amount = values["amount"]
        if not amount:
            raise ValidationError({"amount": "Der Betrag darf nicht 0 sein."})
        day = values["day"]
        not_far_ahead(day)
        if day > self.context.today:
            self.context.changed(f"{self.source}, Zeile {line}: Die Zahlung liegt in der Zukunft.")
        contract_id = values["contract"].pk
        key = self._next_key(contract_id, day, amount)
        self.payments[key] = Payment(
            contract_id=contract_id,
            day=day,
            amount=amount,
            text=values.get("text", ""),
            once_key=key,
            due=values.get("due"),
        )
        return True

    def _next_key(self, contract_id: int, day: date, amount: Decimal) -> str:
        """Counts the row, and returns the `once_key` that it gets whenever this file is read."""
        # One number for the three, because a million tuples would take 300 MB.
        packed = (int(amount * 100) << 64) + (contract_id << 24) + day.toordinal()
        self.occurrences[packed] += 1
        fingerprint = digest([contract_id, day, amount, self.occurrences[packed]])
        return f"{self.prefix} {fingerprint[:32]}"

    def book(self, new: list[Payment]) -> None:
        pending = SepaOrder.objects.filter(state=SepaOrder.State.PENDING).select_related("contract")
        amounts = {(payment.contract_id, payment.amount) for payment in new}
        for order in pending.filter(contract__in={payment.contract_id for payment in new}):
            if (order.contract_id, order.signed_amount) in amounts:
                self.context.changed(
                    f"Vertrag {order.contract}: Über {euro(order.amount)} liegt auch ein "
                    "SEPA-Auftrag bei der Bank. Ist es dasselbe Geld, bitte stornieren."
                )
        self._name_those_before_moving_in(new)
        for entry in book_payments(payments=new, user=self.context.user):
            if doubt := not_covered(entry):
                self.context.changed(
                    f"Vertrag {entry.contract}: {doubt} Sie ist als Forderung gebucht; "
                    "einen Irrtum bitte unter „Buchungen“ stornieren."
                )

    def _name_those_before_moving_in(self, new: list[Payment]) -> None:
        by_contract = grouped(new, lambda payment: payment.contract_id)
        first_days = {pk: min(each.day for each in own) for pk, own in by_contract.items()}
        months = EarlierMonth.objects.filter(contract__in=first_days).select_related("contract")
        concerned = (row for row in months if first_days[row.contract_id] <= row.as_of)
        for contract, rows in grouped(concerned, lambda row: row.contract).items():
            advice = "Sie wartet, bis Sie „Zahlungen vor dem Umzug“ beantwortet haben."
            if any(row.paid for row in rows):
                advice = "Steckt sie schon in den übernommenen Zahlungen, stornieren Sie sie bitte."
            self.context.changed(f"Vertrag {contract}: Eine Zahlung liegt vor dem Umzug. {advice}")

    def without_known(self, payments: list[Payment]) -> list[Payment]:
        """What a statement or a debit has booked is not booked again from a list."""
        keys = [(payment.contract_id, payment.day, payment.amount) for payment in payments]
        known = Counter(precedents.from_bank(keys))
        new = []
        for key, payment in zip(keys, payments, strict=True):
            if known[key]:
                known[key] -= 1
                self.count("schon von der Bank gebucht")
            else:
                new.append(payment)
        return new

    def write(self) -> None:
        booked = set(
            Entry.objects.filter(once_key__in=self.payments).values_list("once_key", flat=True)
        )
        new = [payment for key, payment in self.payments.items() if key not in booked]
        self.payments = {}
        new = self.without_known(new)
        if new and not self.context.faults:
            self.book(new)
        self.count("neu", len(new))
        self.count("schon gebucht", len(booked))


Kind("zahlungen", order=80, resource=PaymentResource, permission="billing.add_entry").register()


def _only_meter(contract: Contract, day: date) -> Meter:
    """The meter that a transfer's reading belongs to. Refuses if there are several, or none."""
    meters = transfers.meters_on(contract, day)
    if len(meters) != 1:
        message = (
            f"Die Abnahmestelle hat an diesem Tag {len(meters)} Zähler. "
            "Bitte als Zählerstände importieren."
        )
        raise ValidationError({"reading": message})
    return meters[0]


class TransferResource(RowResource):
    """Only records the transfers; the next run bills them."""

    label = "Eigentümerwechsel"
    contract = Column(
        "contract",
        "Vertrag",
        Reference(Contract, create=lambda key: Contract.objects.filter(number=key).first()),
        required=True,
        also=CONTRACT_TITLES,
    )
    day = Column("day", "Stichtag", Day(), required=True)
    customer = Column(
        "customer", "Neuer Kunde", Reference(Customer), required=True, also=("Käufer",)
    )
    number = Column("number", "Neuer Vertrag", required=True)
    instalment = Column("instalment", "Abschlag", Amount())
    reading = Column("reading", "Zählerstand", Number())
    kind = Column("kind", "Art", Choice(Transfer.Kind.choices))
    entry_declared_on = Column("entry_declared_on", "Eintritt erklärt am", Day())

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        recorded = Transfer.objects.filter(
            old=values["contract"],
            day=values["day"],
            new__number=values["number"],
            new__customer=values["customer"],
        )
        if recorded.exists():
            self.count("unverändert")
            return True
        readings = {}
        reading = values.pop("reading", None)
        if reading is not None:
            readings = {_only_meter(values["contract"], values["day"]): reading}
        try:
            with transaction.atomic():
                transfers.record(transfers.Handover(**values, readings=readings))
        except Refused as refusal:
            self.context.refused_keys.add((Contract, values["number"]))
            raise ValidationError(list(refusal.reasons)) from None
        self.count("neu")
        return True

    def write(self) -> None:
        """Each row is written as it is read, because the next may build on it."""


Kind(
    "eigentuemerwechsel", order=55, resource=TransferResource, permission="contracts.add_transfer"
).register()


class ServiceResource(MasterResource):
    model = Service
    key = ("contract", "day", "name", "time")
    contract = contract_column()
    day = Column("day", "Datum", Day(), required=True)
    name = Column("name", "Leistung", required=True)
    time = Column("time", "Uhrzeit", Time())
    cost = Column("cost", "Betrag", Amount(), also=("Aufwand",))
    quantity = Column("quantity", "Menge", Number())
    since = Column("since", "Entnahme seit", Day())
    reduced_to = Column("reduced_to", "Ermäßigt auf", Amount())
    reduction_reason = Column("reduction_reason", "Grund der Ermäßigung")
    remark = Column("remark", "Bemerkung")


Kind("leistungen", order=70, resource=ServiceResource).register()


class OpeningResource(PaymentResource):
    label = "Saldenvorträge"
    prefix = "opening"
    amount = Column(
        "amount", "Saldo", Amount(), required=True, also=("Saldovortrag", "Anfangssaldo")
    )
    due = Column("due", "Fällig", Day())

    def without_known(self, payments: list[Payment]) -> list[Payment]:
        return payments

    def book(self, new: list[Payment]) -> None:
        book_openings(balances=new, user=self.context.user)
        days = {balance.contract_id: balance.day for balance in new}
        for contract in Contract.objects.filter(pk__in=days, instalment__gt=0):
            if contract.billable and month_end(contract.billable.start) <= days[contract.pk]:
                self.context.changed(
                    f"Vertrag {contract}: Die Abschläge ab {german_day(contract.billable.start)} "
                    "werden zusätzlich zum Saldovortrag verlangt. Stecken sie schon darin, "
                    "tragen Sie bitte „Abgerechnet bis“ ein."
                )
        from_bank = Entry.not_reversed().filter(contract__in=days, bank_entry__isnull=False)
        for entry in from_bank.filter(date__lte=max(days.values())).select_related("contract"):
            if entry.date <= days[entry.contract_id]:
                self.context.changed(
                    f"Vertrag {entry.contract}: Die {entry} ist aus einem Kontoauszug gebucht. "
                    "Steckt sie auch im Saldovortrag, heben Sie bitte ihre Zuordnung auf."
                )


Kind("mandate", order=71, resource=MandateResource).register()
Kind(
    "saldenvortraege", order=79, resource=OpeningResource, permission="billing.add_entry"
).register()
kinds.file_readers.append(bank.file_step)
kinds.sheet_readers.append(bank.sheet_step)
kinds.options.append(bank.ACCEPT)
kinds.options.append(bank.ACCOUNT)
kinds.hints.append(tables.hint)
