"""The files of debits and refunds that go to the bank."""

from decimal import Decimal

from django.db import models
from django.urls import reverse

from billing import return_reasons
from billing.models.mandates import Mandate
from contracts.models import Contract
from heatutility.db.fields import MoneyField
from heatutility.db.records import AppendOnly
from heatutility.values.numbers import euro
from heatutility.values.periods import german_day


class SepaFile(AppendOnly):
    personal = ("xml",)
    contract_path = "orders__contract"
    names_others = True
    """A file holds other customers' data too, so it is left out of a customer's extract."""

    class Kind(models.TextChoices):
        DEBIT = "debit", "Lastschriften"
        REFUND = "refund", "Erstattungen"

    kind = models.CharField("Art", max_length=10, choices=Kind)
    date = models.DateField("Ausführung am")
    count = models.PositiveIntegerField("Posten")
    total = MoneyField("Summe")
    batch = models.CharField(max_length=35)
    xml = models.TextField()
    created_by = models.CharField("Erstellt von", max_length=150, blank=True)

    class Meta:
        verbose_name = "SEPA-Datei"
        verbose_name_plural = "SEPA-Dateien"
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"{self.get_kind_display()} zum {german_day(self.date)}, {euro(self.total)}"

    @property
    def is_debit(self) -> bool:
        return self.kind == self.Kind.DEBIT

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_sepafile_change", args=[self.pk])


class SepaOrder(models.Model):
    """One debit of one claim, or one refund."""

    personal = ("iban",)

    class State(models.TextChoices):
        PENDING = "pending", "bei der Bank"
        DONE = "done", "ausgeführt"
        RETURNED = "returned", "zurückgekommen"
        VOID = "void", "verworfen"
        REJECTED = "rejected", "von der Bank abgelehnt"

    file = models.ForeignKey(SepaFile, models.PROTECT, related_name="orders")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="sepa_orders")
    mandate = models.ForeignKey(Mandate, models.PROTECT, null=True, related_name="orders")
    claim = models.ForeignKey("billing.Entry", models.PROTECT, null=True, related_name="debits")
    payment = models.ForeignKey("billing.Entry", models.PROTECT, null=True, related_name="+")
    amount = MoneyField()
    end_to_end = models.CharField(max_length=35, unique=True)
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    iban = models.CharField(max_length=42, blank=True, default="")
    reason = models.CharField(max_length=35, blank=True, default="")
    """The bank's code for why it was returned or rejected."""
    returned_on = models.DateField(null=True)
    mandate_used_before = models.DateField(null=True)
    """The mandate's last use until this order, in case the bank never gets it."""

    class Meta:
        default_permissions = ()
        constraints = (
            models.UniqueConstraint(
                fields=["claim"], condition=models.Q(state="pending"), name="collected_once"
            ),
        )

    def __str__(self) -> str:
        return self.end_to_end

    @property
    def state_and_reason(self) -> str:
        state = self.get_state_display()
        return f"{state}: {return_reasons.in_words(self.reason)}" if self.returned_on else state

    @property
    def signed_amount(self) -> Decimal:
        """As the statement shows it."""
        return self.amount if self.claim_id else -self.amount

    @property
    def purpose(self) -> str:
        """What the order's text says before “Vertrag” and its number."""
        return self.claim.label if self.claim else "Guthaben"
