"""What the DATEV export needs: ledger accounts, settings, and the periods already exported."""

from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from heatutility.db.fields import NumberField, percentage
from heatutility.db.records import AppendOnly, MasterData, once_per_date
from heatutility.values.numbers import percent
from heatutility.values.periods import MONTH_NAMES, Period


class Purpose(models.TextChoices):
    REVENUE = "revenue", "Erlöse"
    ADVANCE = "advance", "Erhaltene Anzahlungen"
    BAD_DEBT = "bad_debt", "Forderungsverluste"
    FEE = "fee", "Mahnkosten"
    INTEREST = "interest", "Verzugszinsen"
    BANK = "bank", "Bank"
    OPENING = "opening", "Saldenvorträge"
    DEPOSIT = "deposit", "Erhaltene Sicherheiten"
    DEPOSIT_INTEREST = "deposit_interest", "Zinsaufwand"


def purpose_name(purpose: str, rate: Decimal | None) -> str:
    label = Purpose(purpose).label
    return label if rate is None else f"{label} {percent(rate)}"


class LedgerAccount(MasterData):
    """The account (Sachkonto) for one purpose, in both charts.

    With a VAT rate, it must be one from which DATEV splits off the tax by itself.
    """

    purpose = models.CharField("Zweck", max_length=20, choices=Purpose)
    percent = NumberField(
        "USt %",
        null=True,
        blank=True,
        validators=[percentage],
        help_text="Mit Satz muss es ein Automatikkonto sein.",
    )
    skr03 = models.PositiveIntegerField("SKR03", null=True, blank=True)
    skr04 = models.PositiveIntegerField("SKR04", null=True, blank=True)

    class Meta:
        verbose_name = "Sachkonto"
        verbose_name_plural = "Sachkonten"
        ordering = ("purpose", "pk")
        constraints = once_per_date("ledger_account", "purpose", dated_by="percent")

    def __str__(self) -> str:
        return purpose_name(self.purpose, self.percent)


class BookSettings(MasterData):
    chart = models.CharField(
        "Kontenrahmen", max_length=2, choices=[("03", "SKR03"), ("04", "SKR04")], default="03"
    )
    digits = models.PositiveSmallIntegerField(
        "Länge der Sachkonten",
        default=4,
        validators=[MinValueValidator(4), MaxValueValidator(8)],
        help_text="Debitoren haben eine Stelle mehr. Vier Stellen reichen für 60.000 Kunden.",
    )
    year_starts_in = models.PositiveSmallIntegerField(
        "Wirtschaftsjahr ab", choices=list(enumerate(MONTH_NAMES, 1)), default=1
    )

    class Meta:
        verbose_name = verbose_name_plural = "Einstellungen für DATEV"

    def __str__(self) -> str:
        return "Einstellungen für DATEV"


class ExportedPeriod(AppendOnly):
    """Days whose DATEV rows are fixed."""

    start = models.DateField(unique=True)
    end = models.DateField()
    marks = models.TextField()
    """The last id of each kind of record at the time, which tells later records from these."""
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.period)

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


class ExportedRows(AppendOnly):
    period = models.ForeignKey(ExportedPeriod, models.PROTECT, related_name="chunks")
    content = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.period)
