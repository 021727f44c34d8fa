"""What a billing run leaves for staff: drafts to check, and contracts that it held back."""

from functools import cached_property

from django.db import models
from django.urls import reverse

from billing.content import InvoiceContent
from billing.models.invoices import Figures, Invoice
from billing.models.services import Service
from contracts.models import Contract
from heatutility.values.frozen import thaw
from heatutility.values.periods import Period


class Draft(Figures):
    """An invoice for staff to check. It has no number and books nothing."""

    key = models.CharField(max_length=100, unique=True)
    contract = models.ForeignKey(
        Contract, models.CASCADE, verbose_name="Vertrag", related_name="drafts"
    )
    original = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="+")
    service = models.ForeignKey(Service, models.CASCADE, null=True, related_name="+")
    content = models.TextField()
    digest = models.CharField(max_length=64)
    warnings = models.TextField("Hinweise", blank=True)
    doubts = models.TextField(blank=True, default="")
    """Those of the warnings that name an implausible price which nobody has confirmed."""
    deadline = models.DateField("Abzurechnen bis", null=True)
    approved = models.BooleanField("Freigegeben", default=False)
    requested_reason = models.CharField(max_length=300, blank=True)
    """Why staff asked for this cancellation."""
    frees_prices = models.BooleanField(default=False)
    replaces_cancelled = models.BooleanField(default=False)
    inputs = models.CharField(max_length=64, blank=True, default="")
    """Stands for all that it rests on. While that is the same, issuing takes it as it is."""

    class Meta:
        verbose_name = "Entwurf"
        verbose_name_plural = "Entwürfe"
        default_permissions = ("view",)
        # A row is long, so the list's order and totals come from these alone.
        indexes = (
            models.Index(fields=["contract", "start"]),
            models.Index(fields=["kind", "deadline", "kwh", "net", "gross", "prepaid"]),
        )

    def __str__(self) -> str:
        return f"Entwurf für Vertrag {self.contract}, {self.period}"

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_draft_change", args=[self.pk])

    @cached_property
    def details(self) -> InvoiceContent:
        return thaw(self.content, InvoiceContent)


class Hold(models.Model):
    """Why the last run could not bill a period."""

    contract = models.ForeignKey(
        Contract, models.CASCADE, verbose_name="Vertrag", related_name="holds"
    )
    start = models.DateField("Von")
    end = models.DateField("Bis")
    deadline = models.DateField("Abzurechnen bis", null=True)
    reasons = models.TextField("Was fehlt")

    class Meta:
        verbose_name = "Zurückgestellter Vertrag"
        verbose_name_plural = "Zurückgestellte Verträge"
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"Vertrag {self.contract}, {self.period}"

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


class PriceConfirmation(models.Model):
    """Someone has checked an implausible price and found it right."""

    doubt = models.TextField("Hinweis")
    confirmed_by = models.CharField("Bestätigt von", max_length=150)
    confirmed_at = models.DateTimeField("Bestätigt am", auto_now_add=True)

    class Meta:
        verbose_name = "Bestätigter Preis"
        verbose_name_plural = "Bestätigte Preise"
        default_permissions = ()

    def __str__(self) -> str:
        return self.doubt
