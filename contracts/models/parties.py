"""The supplier and its customers."""

from collections.abc import Iterator, Sequence

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from heatutility.db.fields import (
    require_sepa_account,
    valid_bic,
    valid_creditor_id,
    valid_iban,
    valid_postcode,
)
from heatutility.db.records import MasterData
from heatutility.values.calendars import WorkingDays
from heatutility.values.errors import Refused

STATES = {
    "BW": "Baden-Württemberg",
    "BY": "Bayern",
    "BE": "Berlin",
    "BB": "Brandenburg",
    "HB": "Bremen",
    "HH": "Hamburg",
    "HE": "Hessen",
    "MV": "Mecklenburg-Vorpommern",
    "NI": "Niedersachsen",
    "NW": "Nordrhein-Westfalen",
    "RP": "Rheinland-Pfalz",
    "SL": "Saarland",
    "SN": "Sachsen",
    "ST": "Sachsen-Anhalt",
    "SH": "Schleswig-Holstein",
    "TH": "Thüringen",
}


class Addressed(MasterData):
    street = models.CharField("Straße", max_length=100)
    postcode = models.CharField("PLZ", max_length=10)
    city = models.CharField("Ort", max_length=80)

    class Meta:
        abstract = True

    @property
    def address(self) -> str:
        return f"{self.street}, {self.postcode} {self.city}"

    @property
    def is_abroad(self) -> bool:
        return False

    def check_values(self) -> None:
        if self.is_abroad:
            return
        try:
            valid_postcode(self.postcode)
        except ValidationError as fault:
            raise ValidationError({"postcode": fault}) from None


class Supplier(Addressed):
    """The one business that this installation bills for."""

    name = models.CharField("Name", max_length=120)
    state = models.CharField(
        "Bundesland", max_length=2, choices=STATES, help_text="Bestimmt die Feiertage."
    )
    vat_id = models.CharField(
        "USt-IdNr.",
        max_length=11,
        blank=True,
        validators=[RegexValidator(r"^DE\d{9}$", "Erwartet wird DE und neun Ziffern.")],
    )
    tax_number = models.CharField("Steuernummer", max_length=20, blank=True)
    iban = models.CharField("IBAN", max_length=42, validators=[valid_iban])
    creditor_id = models.CharField(
        "Gläubiger-ID", max_length=35, blank=True, validators=[valid_creditor_id]
    )
    bic = models.CharField(
        "BIC",
        max_length=11,
        blank=True,
        help_text="Leer: nach der IBAN.",
        validators=[valid_bic],
    )
    email = models.EmailField("E-Mail", blank=True)
    phone = models.CharField("Telefon", max_length=40, blank=True)
    consultant_number = models.PositiveIntegerField("Beraternummer", null=True, blank=True)
    client_number = models.PositiveIntegerField("Mandantennummer", null=True, blank=True)
    postal_days = models.PositiveSmallIntegerField(
        "Postlaufzeit in Tagen",
        default=4,
        validators=[MaxValueValidator(30)],
        help_text="So viele Tage nach seinem Datum gilt ein Brief als zugegangen.",
    )
    debit_notice_days = models.PositiveSmallIntegerField(
        "Vorabankündigung in Tagen",
        default=14,
        validators=[MinValueValidator(1), MaxValueValidator(14)],
        help_text=(
            "So viele Tage liegen mindestens zwischen Brief und Lastschrift. "
            "Weniger als 14 nur, wenn es mit allen Zahlern vereinbart ist."
        ),
    )
    only = models.BooleanField(default=True, editable=False, unique=True)
    """Always true and unique, so that the database refuses a second supplier."""

    class Meta:
        verbose_name = verbose_name_plural = "Versorger"

    def __str__(self) -> str:
        return self.name

    @classmethod
    def current(cls) -> "Supplier":
        if not (supplier := cls.objects.first()):
            raise Refused(
                "Der Versorger ist noch nicht angelegt. Bitte unter „Versorger“ erfassen."
            )
        return supplier

    @property
    def working_days(self) -> WorkingDays:
        return WorkingDays(self.state)

    def check_values(self) -> None:
        super().check_values()
        self.iban = self.iban.replace(" ", "").upper()
        if not (self.vat_id or self.tax_number):
            raise ValidationError("Rechnungen brauchen die USt-IdNr. oder die Steuernummer.")


class Customer(Addressed):
    class Kind(models.TextChoices):
        CONSUMER = "consumer", "Verbraucher"
        BUSINESS = "business", "Unternehmer"

    number = models.CharField("Kundennummer", max_length=30, unique=True)
    name = models.CharField("Name", max_length=160)
    country = models.CharField(
        "Land",
        max_length=2,
        default="DE",
        validators=[RegexValidator("^[A-Z]{2}$", "Erwartet wird ein Kürzel wie DE oder AT.")],
    )
    kind = models.CharField("Kundenart", max_length=10, choices=Kind, default=Kind.CONSUMER)
    email = models.EmailField("E-Mail", blank=True)
    phone = models.CharField("Telefon", max_length=40, blank=True)
    salutation = models.CharField(
        "Briefanrede",
        max_length=200,
        blank=True,
        help_text="Etwa: Liebe Frau Muster, lieber Herr Muster. Leer: passend zum Namen.",
    )
    leitweg_id = models.CharField(
        "Leitweg-ID",
        max_length=46,
        blank=True,
        validators=[
            RegexValidator(
                r"^\d{2,12}(-[0-9A-Za-z]{1,30})?-\d\d$", "Erwartet wird etwa 991-12345-73."
            )
        ],
        help_text="Nur bei Behörden. Ihre Rechnungen sind dann XRechnungen.",
    )

    iban = models.CharField(
        "IBAN für Erstattungen",
        max_length=42,
        blank=True,
        validators=[valid_iban],
        help_text="Leer: die des SEPA-Mandats.",
    )
    account_holder = models.CharField(
        "Kontoinhaber",
        max_length=160,
        blank=True,
        help_text="Leer: der Kunde. Die Bank gleicht den Namen mit der IBAN ab.",
    )
    bic = models.CharField(
        "BIC", max_length=11, blank=True, validators=[valid_bic], help_text="Nur außerhalb des EWR."
    )
    debtor_account = models.PositiveIntegerField(
        "Debitorenkonto",
        null=True,
        blank=True,
        unique=True,
        help_text="Leer: wird fortlaufend vergeben.",
    )
    email_consent_on = models.DateField(
        "Einwilligung in E-Mail am",
        null=True,
        blank=True,
        help_text="Nur damit gehen Briefe per E-Mail. E-Rechnungen brauchen sie nicht.",
    )
    member_since = models.DateField("Mitglied seit", null=True, blank=True)
    member_until = models.DateField("Mitglied bis", null=True, blank=True)
    shares = models.PositiveSmallIntegerField("Geschäftsanteile", default=0)

    class Meta:
        verbose_name = "Kunde"
        verbose_name_plural = "Kunden"
        ordering = ("number",)

    def __str__(self) -> str:
        return f"{self.name} ({self.number})"

    @property
    def is_abroad(self) -> bool:
        return self.country != "DE"

    def check_values(self) -> None:
        super().check_values()
        self.iban = self.iban.replace(" ", "").upper()
        require_sepa_account(self.iban, self.bic)

    @classmethod
    def conflicts(cls, rows: Sequence["Customer"]) -> Iterator[tuple["Customer", str]]:
        numbers = {row.debtor_account for row in rows if row.debtor_account}
        holders: dict[int, Customer] = {}
        for row in cls.merged(rows, debtor_account__in=numbers):
            if not row.debtor_account:
                continue
            holder = holders.setdefault(row.debtor_account, row)
            if holder is not row:
                yield row, f"Das Debitorenkonto „{row.debtor_account}“ gehört schon zu {holder}."

    @property
    def is_business(self) -> bool:
        return self.kind == self.Kind.BUSINESS

    @property
    def takes_e_invoices(self) -> bool:
        return self.is_business or bool(self.leitweg_id)
