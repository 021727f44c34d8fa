"""What is arranged with a customer in arrears: stops, payment plans and deposits."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from django.db import models

from billing.models import Entry
from contracts.models import Contract
from heatutility.db.fields import MoneyField, positive
from heatutility.db.records import MasterData
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import add_months, german_day

PLAN_GRACE = timedelta(days=7)
"""How late a rate may arrive before its plan counts as broken."""


class Stop(MasterData):
    """Keeps one claim out of dunning and direct debits."""

    personal = ("reason",)
    contract_path = "entry__contract"

    class Kind(models.TextChoices):
        DISPUTED = "disputed", "bestritten"
        DEFERRED = "deferred", "gestundet"
        COLLECTOR = "collector", "beim Inkasso"

    entry = models.ForeignKey(Entry, models.PROTECT, verbose_name="Forderung", related_name="stops")
    kind = models.CharField("Art", max_length=10, choices=Kind)
    until = models.DateField(
        "Bis", null=True, blank=True, help_text="Leer: bis Sie den Eintrag löschen."
    )
    reason = models.CharField("Grund", max_length=300)

    class Meta:
        verbose_name = "Mahnstopp"
        verbose_name_plural = "Mahnstopps"

    def __str__(self) -> str:
        return f"{self.entry.label}: {self.get_kind_display()}"

    def applies_on(self, day: date) -> bool:
        return self.until is None or day <= self.until


class PaymentPlan(MasterData):
    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="payment_plans"
    )
    claims = models.ManyToManyField(Entry, related_name="payment_plans", editable=False)
    total = MoneyField("Rückstand", validators=[positive])
    rate = MoneyField("Monatliche Rate", validators=[positive])
    first_due = models.DateField("Erste Rate am")
    ended_on = models.DateField("Aufgehoben am", null=True, blank=True)

    class Meta:
        verbose_name = "Ratenplan"
        verbose_name_plural = "Ratenpläne"

    def __str__(self) -> str:
        return f"Ratenplan über {euro(self.total)} ab {german_day(self.first_due)}"

    def rates(self) -> Iterator[tuple[date, Decimal]]:
        """The due date and amount of each monthly rate. The last one takes what is left."""
        rest = self.total
        months = 0
        while rest > 0:
            yield add_months(self.first_due, months), min(self.rate, rest)
            rest -= self.rate
            months += 1

    def is_kept(self, still_open: Decimal, day: date) -> bool:
        """Whether the plan still runs and every rate whose grace has run out is paid."""
        owed = sum((amount for due, amount in self.rates() if due + PLAN_GRACE < day), ZERO)
        paid = self.total - still_open
        return not self.ended_on and paid >= owed


class Deposit(MasterData):
    """A cash security (AVBFernwärmeV § 29). Its claim and its return are ledger entries."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="deposits"
    )
    claim = models.OneToOneField(Entry, models.PROTECT, related_name="deposit")
    released_on = models.DateField("Aufgelöst am", null=True, blank=True)

    class Meta:
        verbose_name = "Sicherheit"
        verbose_name_plural = "Sicherheiten"

    def __str__(self) -> str:
        return f"Sicherheit über {euro(self.claim.amount)}"
