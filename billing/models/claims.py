"""What the ledger knows of a claim beyond its amount: pauses, ties, and how it is to be paid."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from django.db import models

from billing.models.ledger import Entry
from contracts.models import Contract
from heatutility.db.fields import MoneyField, positive
from heatutility.db.records import AppendOnly, MasterData
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import add_months, german_day

PLAN_GRACE = timedelta(days=7)
"""How late a rate may arrive before its plan counts as broken."""
_RELEASED_IN = "dunning"
"""Tables, admin addresses and permissions carry this label, and programs rely on them."""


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
        app_label = _RELEASED_IN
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
    by_debit = models.BooleanField("Die Raten werden eingezogen", default=False)

    class Meta:
        app_label = _RELEASED_IN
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


class Tie(AppendOnly):
    """How an entry bears on an earlier claim, other than by settling it."""

    class Kind(models.TextChoices):
        CANCELS = "cancels", "Storniert"
        """The amount is what was open of the claim, which a later invoice may take over."""
        CANCELS_LOSS = "lost", "Storniert den Verlust aus"
        """The amount is what was written off, and is again if a later invoice takes it over."""
        REOPENS = "reopens", "Öffnet wieder"
        """A cancelled credit had covered this much. The rebill ends that with a negative one."""
        REPLACES = "replaces", "Ersetzt"
        COSTS = "costs", "Kosten zu"
        """The amount is the claim's share of the interest, or its lump sum within a fee."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="ties")
    kind = models.CharField(max_length=10, choices=Kind)
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="ties")
    claim = models.ForeignKey(Entry, models.PROTECT, related_name="later_ties")
    amount = MoneyField()
    working = models.TextField(blank=True)
    """For interest: `billing.ledger.costs.Working`, frozen."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.claim}"


class PaymentRequest(AppendOnly):
    """A letter has said how a claim is to be paid. The last one counts; else a mandate does."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="payment_requests")
    claim = models.ForeignKey(Entry, models.PROTECT, related_name="payment_requests")
    debit_on = models.DateField(null=True)
    """The day announced for a debit. Empty: the letter asked for a transfer."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.claim)


class Announcement(models.Model):
    """A letter has named a mandate, an amount and a day: for a claim, or for coming instalments."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="announcements")
    date = models.DateField()
    """Of the letter."""
    mandate = models.CharField(max_length=35)
    amount = MoneyField()
    debit_on = models.DateField()
    claim = models.ForeignKey(Entry, models.PROTECT, null=True, related_name="announcements")
    first_month = models.DateField(null=True)
    returns_before = models.PositiveSmallIntegerField(default=0)
    """How often the claim had come back by then."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{euro(self.amount)} am {german_day(self.debit_on)}"
