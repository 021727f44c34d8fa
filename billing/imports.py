"""Imports that book something."""

from collections import Counter
from typing import Any

from django.core.exceptions import ValidationError

from billing.ledger.payments import Payment, book_payments
from billing.models import Entry
from contracts.resources import contract_column
from heatutility.frozen import digest
from heatutility.imports.kinds import Kind
from heatutility.imports.resources import Column, Row, RowResource
from heatutility.imports.widgets import Amount, Day


class PaymentResource(RowResource):
    """A row is known by contract, day, amount and how many equal rows precede it in its file."""

    label = "Zahlungen"
    contract = contract_column()
    day = Column(
        "day", "Datum", Day(), required=True, also=("Zahlungsdatum", "Buchungstag", "Eingang")
    )
    amount = Column("amount", "Betrag", Amount(), required=True, also=("Betrag EUR", "Zahlung"))
    text = Column("text", "Text", also=("Verwendungszweck", "Bemerkung"))

    def __init__(self, **kwargs: object) -> None:
        super().__init__(**kwargs)
        self.occurrences: Counter[tuple[object, ...]] = Counter()
        self.payments: dict[str, Payment] = {}

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        if not values["amount"]:
            raise ValidationError({"amount": "Der Betrag darf nicht 0 sein."})
        if values["day"] > self.context.today:
            raise ValidationError({"day": "Der Tag der Zahlung liegt in der Zukunft."})
        identity = (values["contract"].pk, values["day"], values["amount"])
        self.occurrences[identity] += 1
        key = f"payment {digest([*identity, self.occurrences[identity]])[:32]}"
        self.payments[key] = Payment(*identity, values.get("text", ""), key)
        return True

    def write(self) -> None:
        booked = set(
            Entry.objects.filter(once_key__in=self.payments).values_list("once_key", flat=True)
        )
        new = [payment for key, payment in self.payments.items() if key not in booked]
        self.payments = {}
        if new and not self.context.faults:
            book_payments(payments=new, user=self.context.user)
        self.count("neu", len(new))
        self.count("schon gebucht", len(booked))


Kind("zahlungen", 80, PaymentResource, "billing.add_entry").register()
