"""Issued invoices, the days that they have billed, and requests for an interim invoice."""

from decimal import Decimal
from functools import cached_property

from django.db import models
from django.urls import reverse

from billing.content import InvoiceContent
from billing.models.documents import Document
from billing.models.services import Service
from contracts.models import Contract, Tariff
from heatutility.db.fields import MoneyField
from heatutility.db.records import AppendOnly, MasterData
from heatutility.values.frozen import thaw
from heatutility.values.periods import Period, german_day, shared_period


class Figures(models.Model):
    """The part of an invoice's content that lists, exports and checks query."""

    class Kind(models.TextChoices):
        PERIOD = "period", "Abrechnung"
        SERVICE = "service", "Leistung"
        CORRECTION = "correction", "Korrektur"
        CANCELLATION = "cancellation", "Storno"

    kind = models.CharField("Art", max_length=15, choices=Kind)
    date = models.DateField("Datum")
    start = models.DateField("Von")
    end = models.DateField("Bis")
    kwh = models.BigIntegerField("Verbrauch kWh")
    net = MoneyField("Netto")
    vat = MoneyField("USt")
    gross = MoneyField("Brutto")
    prepaid = MoneyField("Abschläge")
    due = models.DateField("Fällig", null=True)
    new_instalment = MoneyField("Neuer Abschlag", null=True)
    provisional = models.BooleanField("Vorläufig")

    class Meta:
        abstract = True

    @staticmethod
    def of(content: InvoiceContent) -> dict[str, object]:
        """The values of these fields, as keyword arguments for a draft or an invoice."""
        return {
            "kind": content.kind,
            "date": content.date,
            "start": content.period.start,
            "end": content.period.end,
            "kwh": content.kwh,
            "net": content.net,
            "vat": content.vat,
            "gross": content.gross,
            "prepaid": content.prepaid,
            "due": content.due,
            "new_instalment": content.new_instalment.amount if content.new_instalment else None,
            "provisional": content.calculation.provisional,
        }

    @property
    def period(self) -> Period:
        return shared_period(self.start, self.end)

    @property
    def balance(self) -> Decimal:
        return self.gross - self.prepaid


class Invoice(Figures, AppendOnly):
    number = models.CharField("Rechnung", max_length=20, unique=True)
    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="invoices"
    )
    document = models.OneToOneField(Document, models.PROTECT, related_name="invoice")
    original = models.ForeignKey(
        "self", models.PROTECT, verbose_name="Zu Rechnung", null=True, related_name="amendments"
    )
    service = models.ForeignKey(Service, models.PROTECT, null=True, related_name="invoices")
    frees_prices = models.BooleanField(default=False)
    """A cancellation after which even settled prices are worked out anew."""

    class Meta:
        verbose_name = "Rechnung"
        verbose_name_plural = "Rechnungen"
        default_permissions = ("view",)
        permissions = (("issue_invoice", "Kann abrechnen und Rechnungen ausstellen"),)
        indexes = (models.Index(fields=["date"]), models.Index(fields=["end", "kwh", "net"]))
        constraints = (
            models.UniqueConstraint(
                fields=["original"], condition=models.Q(kind="cancellation"), name="cancelled_once"
            ),
        )

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_invoice_change", args=[self.pk])

    @property
    def is_cancelled(self) -> bool:
        return self.amendments.filter(kind=self.Kind.CANCELLATION).exists()

    def attach(self, document: Document) -> None:
        """Sets it without the link back, so that the two are freed as soon as they are done."""
        self.document_id = document.pk
        self._state.fields_cache["document"] = document

    @cached_property
    def details(self) -> InvoiceContent:
        return thaw(self.document.content, InvoiceContent)


class BilledPeriod(models.Model):
    """The days that an invoice has billed. Cancelling the invoice removes the row."""

    refuse_insert = (
        "EXISTS (SELECT 1 FROM billing_billedperiod AS other "
        'WHERE other.contract_id = NEW.contract_id AND other.start <= NEW."end" '
        'AND NEW.start <= other."end")',
        "Ein Tag dieses Zeitraums ist schon abgerechnet.",
    )

    invoice = models.OneToOneField(
        Invoice, models.PROTECT, primary_key=True, related_name="billed_period"
    )
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="billed_periods")
    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="billed_periods")
    start = models.DateField()
    end = models.DateField()

    class Meta:
        default_permissions = ()
        constraints = (models.UniqueConstraint(fields=["contract", "start"], name="billed_once"),)

    def __str__(self) -> str:
        return str(self.period)

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


class InterimRequest(MasterData):
    """The customer has asked for an invoice up to this day."""

    contract = models.ForeignKey(
        Contract, models.CASCADE, verbose_name="Vertrag", related_name="interim_requests"
    )
    day = models.DateField("Zwischenabrechnung zum")

    class Meta:
        verbose_name = "Gewünschte Zwischenabrechnung"
        verbose_name_plural = "Gewünschte Zwischenabrechnungen"
        constraints = (
            models.UniqueConstraint(fields=["contract", "day"], name="one_interim_request"),
        )

    def __str__(self) -> str:
        return f"Zwischenabrechnung zum {german_day(self.day)}"
