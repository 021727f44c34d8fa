"""The balances of statements, and what staff have taught the import and the matching."""

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from billing.models.bank import BankAccount
from heatutility.db.fields import MoneyField, valid_iban
from heatutility.db.records import MasterData
from heatutility.values.numbers import euro
from heatutility.values.periods import german_day


class BankStatement(models.Model):
    """A statement that gave its opening and closing balance."""

    account = models.ForeignKey(
        BankAccount, models.PROTECT, verbose_name="Konto", related_name="statements"
    )
    first_day = models.DateField("Von")
    last_day = models.DateField("Bis")
    opening = MoneyField("Anfangssaldo")
    closing = MoneyField("Endsaldo")
    gap_after = models.ForeignKey("self", models.SET_NULL, null=True, related_name="+")
    """The statement before, as long as the stored entries do not lead from that one to this."""
    gap_explained = models.CharField("Lücke geklärt", max_length=400, blank=True)

    class Meta:
        verbose_name = "Kontoauszug"
        verbose_name_plural = "Kontoauszüge"
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"Kontoauszug bis {german_day(self.last_day)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_bankstatement_change", args=[self.pk])

    @property
    def gap(self) -> str:
        if not (before := self.gap_after):
            return ""
        return (
            f"Konto {self.account}: Ein Auszug endet am {german_day(before.last_day)} mit "
            f"{euro(before.closing)}, der nächste beginnt am {german_day(self.first_day)} mit "
            f"{euro(self.opening)}. Bitte lesen Sie die Umsätze dazwischen ein."
        )


def _title(label: str, *, required: bool = False, hint: str = "") -> models.CharField[str, str]:
    return models.CharField(label, max_length=100, blank=not required, help_text=hint)


class StatementLayout(MasterData):
    """The titles of a bank's CSV columns, where they are not recognised."""

    COLUMNS = ("day", "amount", "debit", "credit", "text", "name", "iban", "account")

    label = models.CharField("Bank oder Programm", max_length=80, unique=True)
    day = _title("Buchungstag", required=True)
    amount = _title("Betrag", hint="Mit Vorzeichen. Sonst bitte Ausgang und Eingang angeben.")
    debit = _title("Ausgang")
    credit = _title("Eingang")
    text = _title("Verwendungszweck", required=True)
    name = _title("Name des Zahlers")
    iban = _title("IBAN des Zahlers")
    account = _title("Eigenes Konto")

    class Meta:
        verbose_name = "Auszugsformat"
        verbose_name_plural = "Auszugsformate"

    def __str__(self) -> str:
        return self.label

    @property
    def titles(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in self.COLUMNS if getattr(self, name)}

    def check_values(self) -> None:
        if not (self.amount or (self.debit and self.credit)):
            raise ValidationError("Bitte nennen Sie den Betrag, oder Ausgang und Eingang.")
        if len(set(self.titles.values())) < len(self.titles):
            raise ValidationError("Jede Spalte kann nur eine Bedeutung haben.")


class PayerRule(MasterData):
    class Kind(models.TextChoices):
        STRANGER = "stranger", "ist nie ein Kunde"
        SEVERAL = "several", "zahlt für mehrere Kunden"

    name = models.CharField("Name", max_length=160, blank=True)
    iban = models.CharField(
        "IBAN",
        max_length=42,
        blank=True,
        validators=[valid_iban],
        help_text="Der Name zählt nur, wo hier oder im Auszug die IBAN fehlt.",
    )
    kind = models.CharField("Regel", max_length=10, choices=Kind)

    class Meta:
        verbose_name = "Zahlerregel"
        verbose_name_plural = "Zahlerregeln"
        ordering = ("name", "iban")

    def __str__(self) -> str:
        return f"{self.name or self.iban} {self.get_kind_display()}"

    def check_values(self) -> None:
        self.iban = self.iban.replace(" ", "").upper()
        if not (self.name or self.iban):
            raise ValidationError("Bitte nennen Sie den Namen oder die IBAN.")
