"""What letters carry besides their content, and how they reach their readers."""

from pathlib import Path

from django.conf import settings
from django.db import models
from django.urls import reverse

from billing.models.documents import Document
from heatutility.db.fields import NumberField, plausible_year, positive
from heatutility.db.records import AppendOnly, MasterData
from heatutility.values.numbers import counted

ADVICE = (
    "Unabhängigen Rat zum Energiesparen, Vergleichswerte und Daten zu Geräten erhalten Sie bei der "
    "Verbraucherzentrale (www.verbraucherzentrale-energieberatung.de) und der Deutschen "
    "Energie-Agentur (www.dena.de)."
)


class Logo(AppendOnly):
    """Kept for good, because issued documents refer to it."""

    digest = models.CharField(max_length=64, primary_key=True)
    png = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return "Logo"


class Letterhead(MasterData):
    logo = models.ForeignKey(Logo, models.PROTECT, null=True, blank=True, editable=False)
    footer = models.CharField(
        "Zusatz in der Fußzeile",
        max_length=250,
        blank=True,
        help_text="Etwa Vorstand, Registergericht und Registernummer.",
    )
    greeting = models.CharField("Anrede", max_length=60, default="Guten Tag")
    closing = models.CharField("Grußformel", max_length=100, default="Mit freundlichen Grüßen")
    invoice_note = models.TextField("Mitteilung auf jeder Abrechnung", max_length=600, blank=True)
    advice = models.TextField("Beratungsstellen", max_length=1000, default=ADVICE, blank=True)
    disputes = models.TextField(
        "Beschwerden und Schlichtung",
        max_length=1000,
        blank=True,
        help_text=(
            "Wohin sich Kunden wenden, und ob Sie an einer Verbraucherschlichtung teilnehmen "
            "(§ 5 FFVAV)."
        ),
    )
    mail_text = models.TextField(
        "Text der E-Mail",
        max_length=1000,
        default="anbei erhalten Sie ein Schreiben zu Ihrer Wärmeversorgung.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "Briefkopf und Texte"

    def __str__(self) -> str:
        return "Briefkopf und Texte"

    @classmethod
    def current(cls) -> "Letterhead":
        """The stored letterhead, or an unsaved one with the defaults."""
        return cls.objects.first() or cls()


class Co2Price(MasterData):
    """What invoices disclose (CO2KostAufG § 4). A tariff's own CO2 price is an index series."""

    year = models.PositiveSmallIntegerField("Jahr", unique=True, validators=[plausible_year])
    euros = NumberField(
        "EUR je Tonne",
        validators=[positive],
        help_text="Ab 2027 gibt das Umweltbundesamt den Wert bekannt.",
    )

    class Meta:
        verbose_name = "Gesetzlicher CO2-Preis"
        verbose_name_plural = "Gesetzliche CO2-Preise"
        ordering = ("-year",)

    def __str__(self) -> str:
        return f"CO2-Preis {self.year}"


class PrintFile(models.Model):
    """Letters for the post, merged into one PDF."""

    name = models.CharField(max_length=100)
    letters = models.PositiveIntegerField("Briefe")
    sheets = models.PositiveIntegerField("Blatt")
    created_at = models.DateTimeField("Erstellt", auto_now_add=True)
    fetched_at = models.DateTimeField("Heruntergeladen", null=True)

    class Meta:
        verbose_name = "Druckdatei"
        verbose_name_plural = "Druckdateien"
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"Druckdatei mit {counted(self.letters, 'Brief', 'Briefen')}"

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_printfile_change", args=[self.pk])

    @property
    def path(self) -> Path:
        return Path(settings.DOCUMENT_DIR) / "druck" / self.name


class Delivery(models.Model):
    """One attempt to get a document to its reader. Sending again adds another."""

    personal = ("email", "postcode", "problem")
    contract_path = "document__contract"

    class State(models.TextChoices):
        TO_PRINT = "to_print", "wartet auf den Druck"
        PRINTED = "printed", "in einer Druckdatei"
        TO_MAIL = "to_mail", "wartet auf den Versand"
        SENDING = "sending", "Versand begonnen, Ausgang unklar"
        MAILED = "mailed", "per E-Mail versandt"
        FILED = "filed", "als E-Mail im Datenordner abgelegt"
        FAILED = "failed", "Versand fehlgeschlagen"
        BOUNCED = "bounced", "E-Mail unzustellbar, geht per Post"
        REPLACED = "replaced", "durch neuen Versand ersetzt"

    document = models.ForeignKey(
        Document, models.PROTECT, verbose_name="Dokument", related_name="deliveries"
    )
    state = models.CharField("Stand", max_length=10, choices=State, db_index=True)
    email = models.EmailField("E-Mail", blank=True)
    postcode = models.CharField(max_length=10, blank=True)
    print_file = models.ForeignKey(PrintFile, models.PROTECT, null=True, related_name="deliveries")
    problem = models.CharField("Fehler", max_length=300, blank=True)
    changed_at = models.DateTimeField("Seit", auto_now=True)
    tried_at = models.DateTimeField(null=True)
    """When it was last put off, because the mail server did not take it."""

    class Meta:
        verbose_name = "Versand"
        verbose_name_plural = "Versand"
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return self.get_state_display()
