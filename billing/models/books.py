"""The accountant's side: ledger accounts, settings, and what has been exported or reported."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from heatutility.db.fields import NumberField, percentage
from heatutility.db.records import AppendOnly, MasterData, once_per_date
from heatutility.values.numbers import percent
from heatutility.values.periods import MONTH_NAMES, Period, billing_year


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
    SHARES = "shares", "Geschäftsguthaben"
    CLEARING = "clearing", "Verrechnung offener Posten"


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


CHARTS = [("03", "SKR03"), ("04", "SKR04")]


class BookSettings(MasterData):
    chart = models.CharField("Kontenrahmen", max_length=2, choices=CHARTS, default="03")
    digits = models.PositiveSmallIntegerField(
        "Länge der Sachkonten",
        default=4,
        validators=[MinValueValidator(4), MaxValueValidator(8)],
        help_text="Debitoren haben eine Stelle mehr. Vier Stellen reichen für 60.000 Kunden.",
    )
    year_starts_in = models.PositiveSmallIntegerField(
        "Wirtschaftsjahr ab", choices=list(enumerate(MONTH_NAMES, 1)), default=1
    )
    taxes_by_invoice_date = models.BooleanField(
        "Umsatzsteuer und Erlöse nach dem Rechnungsdatum",
        default=False,
        help_text=(
            "Sonst zählt der Monat, in dem der abgerechnete Zeitraum endet. "
            "Gilt für Rechnungen, die Sie von jetzt an ausstellen."
        ),
    )

    class Meta:
        verbose_name = verbose_name_plural = "Einstellungen für DATEV"

    def __str__(self) -> str:
        return "Einstellungen für DATEV"

    @classmethod
    def current(cls) -> "BookSettings":
        return cls.objects.first() or cls()

    @classmethod
    def conflicts(cls, rows: Sequence["BookSettings"]) -> Iterator[tuple["BookSettings", str]]:
        """A fiscal year keeps the account numbers with which its first days were exported."""
        stored = cls.current()
        last = ExportedPeriod.standing().order_by("end").last()
        if not last or last.end == billing_year(last.end, stored.year_starts_in).end:
            return
        for row in rows:
            if (row.chart, row.digits) not in (last.numbering, (stored.chart, stored.digits)):
                reason = (
                    f"Die Tage {last} sind mit SKR{last.chart} und {last.digits} Stellen "
                    "exportiert. Nehmen Sie zuerst die Exporte dieses Wirtschaftsjahrs unter "
                    "„DATEV-Exporte“ zurück, oder stellen Sie nach dessen letztem Export um."
                )
                yield row, reason


class ExportedPeriod(AppendOnly):
    """Days whose DATEV rows are fixed."""

    start = models.DateField("Von")
    end = models.DateField("Bis")
    marks = models.TextField()
    """The journal's last id at the time, which tells later rows from these."""
    created_at = models.DateTimeField("Exportiert am", auto_now_add=True)
    chart = models.CharField("Kontenrahmen", max_length=2, choices=CHARTS, default="03")
    digits = models.PositiveSmallIntegerField("Länge der Sachkonten", default=4)

    class Meta:
        verbose_name = "DATEV-Export"
        verbose_name_plural = "DATEV-Exporte"
        default_permissions = ("view",)
        permissions = (("withdraw_exportedperiod", "Kann einen DATEV-Export zurücknehmen"),)

    def __str__(self) -> str:
        return str(self.period)

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def numbering(self) -> tuple[str, int]:
        return self.chart, self.digits

    @classmethod
    def standing(cls) -> models.QuerySet["ExportedPeriod"]:
        return cls.objects.filter(withdrawal=None)


class ExportWithdrawal(AppendOnly):
    """An export was taken back, so its days are open again."""

    period = models.OneToOneField(ExportedPeriod, models.PROTECT, related_name="withdrawal")
    reason = models.CharField(max_length=300)
    done_by = models.CharField(max_length=150, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.period)


class ExportedRows(AppendOnly):
    period = models.ForeignKey(ExportedPeriod, models.PROTECT, related_name="chunks")
    content = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.period)
