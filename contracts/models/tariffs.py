"""Tariffs with their versions and price decisions, and the VAT rates."""

from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import F

from contracts.models.fields import between, day_of_month, months_of_year
from contracts.pricing.clause import Clause
from contracts.pricing.notation import parse_clause
from heatutility.db.fields import MoneyField, NumberField, percentage, positive
from heatutility.db.records import MasterData, once_per_date
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, EARLIEST, LATEST, Timeline, german_day

FROM_THE_START = "Leer: von Anfang an."


def dated(day: date | None) -> str:
    return f" ab {german_day(day)}" if day else ""


class Tariff(MasterData):
    """One set of supply terms. Its prices are in its versions, its fees in its charges."""

    class Start(models.TextChoices):
        RECEIPT = "receipt", "Zugang"
        DATE = "date", "Rechnungsdatum"

    key = models.CharField(
        "Kurzname", max_length=60, unique=True, help_text="Der Name in Importdateien."
    )
    name = models.CharField("Name", max_length=120, help_text="Steht auf der Rechnung.")
    description = models.TextField("Beschreibung", blank=True)

    due_days = models.PositiveSmallIntegerField(
        "Zahlungsziel in Tagen",
        default=14,
        validators=between(0, 365),
        help_text="Fällig wird eine Rechnung frühestens 14 Tage nach Zugang.",
    )
    due_from = models.CharField(
        "Zahlungsziel ab", max_length=10, choices=Start, default=Start.RECEIPT
    )
    refund_days = models.PositiveSmallIntegerField(
        "Erstattung binnen Tagen", default=14, validators=between(0, 365)
    )
    refund_from = models.CharField(
        "Erstattungsfrist ab", max_length=10, choices=Start, default=Start.RECEIPT
    )
    invoice_within_months = models.PositiveSmallIntegerField(
        "Abrechnung binnen Monaten",
        null=True,
        blank=True,
        validators=between(1, 60),
        help_text="Für Unternehmer gelten höchstens sechs Monate.",
    )
    settled_prices_stay = models.BooleanField(
        "Abgerechnete Preise bleiben",
        default=False,
        help_text="Ein zu endgültigen Preisen abgerechnetes Jahr wird nie neu bepreist.",
    )
    charges_extra_invoices = models.BooleanField(
        "Zusatzabrechnungen berechnen",
        default=True,
        help_text=(
            "Gilt, wenn es das Entgelt „Zusatzabrechnung“ gibt. § 4 Abs. 1 FFVAV kann es verbieten."
        ),
    )

    instalment_working_day = models.PositiveSmallIntegerField(
        "Abschlag fällig am Werktag des Folgemonats",
        null=True,
        blank=True,
        validators=between(1, 18),
        help_text="Leer: am letzten Tag des Monats.",
    )
    instalment_day = day_of_month(
        "Oder: Abschlag fällig am Tag des Monats", "Fällt er auf keinen Werktag, am nächsten."
    )
    instalment_months = months_of_year("Monate mit Abschlag", "Leer: alle zwölf.")
    instalment_threshold = NumberField(
        "Abschlag anpassen bei mehr als %", default=Decimal(0), validators=[percentage]
    )
    instalment_in_first_part_year = models.BooleanField(
        "Abschlag für das erste Teiljahr vorschlagen", default=True
    )

    oldest_item_first = models.BooleanField(
        "Zahlungen immer auf die älteste Forderung",
        default=False,
        help_text="Sonst gilt, was der Zahlende angibt (§ 366 BGB).",
    )
    grace_days = models.PositiveSmallIntegerField(
        "Karenztage bis zum Verzug", default=0, validators=between(0, 365)
    )
    consumer_interest_points = NumberField(
        "Zinspunkte für Verbraucher", default=Decimal(5), validators=[percentage]
    )
    business_interest_points = NumberField(
        "Zinspunkte für Unternehmer", default=Decimal(9), validators=[percentage]
    )

    refund_interest_points = NumberField(
        "Zinspunkte bei später Erstattung",
        default=Decimal(5),
        validators=[percentage],
        help_text="Für den Kunden, wenn er sie verlangt.",
    )

    term_years = models.PositiveSmallIntegerField(
        "Laufzeit in Jahren", default=10, validators=between(1, 50)
    )
    term_ends = models.DateField(
        "Laufzeit bis", null=True, blank=True, help_text="Ein festes Ende statt der Jahre."
    )
    renewal_years = models.PositiveSmallIntegerField(
        "Verlängerung in Jahren", default=5, validators=between(1, 50)
    )
    notice_months = models.PositiveSmallIntegerField(
        "Kündigungsfrist in Monaten", default=9, validators=between(0, 60)
    )
    seller_stays_liable = models.BooleanField(
        "Verkäufer haftet bis zum schriftlichen Eintritt des Käufers", default=False
    )
    above_kw = NumberField("Gedacht für mehr als kW", null=True, blank=True, validators=[positive])
    minimum_shares = models.PositiveSmallIntegerField("Mindestzahl an Geschäftsanteilen", default=0)
    share_value = MoneyField("Wert eines Anteils", null=True, blank=True, validators=[positive])
    review_threshold = NumberField(
        "Klausel prüfen ab Abweichung in %",
        null=True,
        blank=True,
        validators=[positive],
        help_text="Meldet einen Faktor, der sich weiter von seinem Basiswert entfernt hat.",
    )
    outage_notice_days = models.PositiveSmallIntegerField(
        "Vorlauf geplanter Abschaltungen in Tagen", default=0, validators=between(0, 365)
    )

    removes_station = models.BooleanField(
        "Nach Vertragsende an den Ausbau der Station erinnern", default=False
    )

    DATED = (
        "due_days", "due_from", "refund_days", "refund_from", "invoice_within_months",
        "instalment_working_day", "instalment_day", "instalment_months", "instalment_threshold",
        "instalment_in_first_part_year", "oldest_item_first", "grace_days",
        "consumer_interest_points", "business_interest_points", "refund_interest_points",
        "term_years", "term_ends", "renewal_years", "notice_months", "seller_stays_liable",
        "minimum_shares", "share_value", "outage_notice_days",
    )  # fmt: skip
    """These fields hold the newest terms; `on` gives those of any day."""

    class Meta:
        verbose_name = "Tarif"
        verbose_name_plural = "Tarife"
        ordering = ("key",)

    def __str__(self) -> str:
        return self.name

    @cached_property
    def through_time(self) -> Timeline["Tariff"]:
        """A copy for each earlier set of terms, which must not be saved, and then itself."""
        states: list[tuple[date | None, Tariff]] = []
        since = None
        for former in self.former_terms.all() if self.pk else ():
            then = copy(self)
            for name in self.DATED:
                setattr(then, name, former.value_of(name))
            states.append((since, then))
            since = former.valid_until + DAY
        timeline = Timeline([*states, (since, self)])
        for _, then in states:
            then.through_time = timeline
        return timeline

    def on(self, day: date) -> "Tariff":
        return self.through_time.on(day)

    def check_values(self) -> None:
        if self.instalment_day and self.instalment_working_day:
            raise ValidationError(
                {"instalment_day": "Bitte entweder einen Tag oder einen Werktag."}
            )


class FormerTerms(MasterData):
    """A tariff's dated fields as they were up to a day."""

    tariff = models.ForeignKey(
        Tariff, models.CASCADE, verbose_name="Tarif", related_name="former_terms"
    )
    valid_until = models.DateField("Gültig bis")
    values = models.JSONField("Bedingungen", encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = verbose_name_plural = "Frühere Bedingungen"
        ordering = ("valid_until",)
        default_permissions = ()
        constraints = (
            models.UniqueConstraint(fields=["tariff", "valid_until"], name="one_former_terms"),
        )

    def __str__(self) -> str:
        return f"{self.tariff} bis {german_day(self.valid_until)}"

    def value_of(self, name: str) -> Any:
        field: Any = Tariff._meta.get_field(name)
        return field.to_python(self.values[name]) if name in self.values else field.get_default()


class TariffVersion(MasterData):
    LOCKED = (
        "Nach dieser Fassung wurde schon abgerechnet. Legen Sie für eine Änderung eine neue "
        "Fassung mit eigenem Datum an."
    )

    tariff = models.ForeignKey(
        Tariff, models.CASCADE, verbose_name="Tarif", related_name="versions"
    )
    valid_from = models.DateField("Gültig ab", null=True, blank=True, help_text=FROM_THE_START)
    text = models.TextField("Preisklausel")
    is_draft = models.BooleanField(
        "Entwurf", default=False, help_text="Ein Entwurf gilt nur in „Was wäre, wenn“."
    )

    class Meta:
        verbose_name = "Tariffassung"
        verbose_name_plural = "Tariffassungen"
        ordering = ("tariff", F("valid_from").asc(nulls_first=True))
        constraints = once_per_date("tariff_version", "tariff")

    def __str__(self) -> str:
        draft = " (Entwurf)" if self.is_draft else ""
        return f"{self.tariff}{dated(self.valid_from)}{draft}"

    @property
    def clause(self) -> Clause:
        return parse_clause(self.text)

    @property
    def is_billed(self) -> bool:
        if self.is_draft or not self.pk:
            return False
        since = self.valid_from or EARLIEST
        later = self.tariff.versions.filter(valid_from__gt=since, is_draft=False).first()
        until = later.valid_from if later else None
        return self.tariff.billed_periods.filter(end__gte=since, start__lt=until or LATEST).exists()

    @classmethod
    def conflicts(cls, rows: Sequence["TariffVersion"]) -> Iterator[tuple["TariffVersion", str]]:
        for row in rows:
            stored = cls.objects.filter(pk=row.pk).first()
            if stored and stored.is_billed:
                yield row, cls.LOCKED

    def check_values(self) -> None:
        try:
            parse_clause(self.text)
        except Refused as refusal:
            raise ValidationError(list(refusal.reasons)) from None


class PriceDecision(MasterData):
    """The supplier waives an adjustment, or sets a price other than the formula's."""

    tariff = models.ForeignKey(
        Tariff, models.CASCADE, verbose_name="Tarif", related_name="decisions"
    )
    change_date = models.DateField("Änderungstermin")
    price_name = models.CharField(
        "Preis", max_length=120, blank=True, help_text="Leer: alle Preise."
    )
    value = NumberField(
        "Festgesetzter Wert", null=True, blank=True, help_text="Leer: Der bisherige Preis bleibt."
    )
    reason = models.CharField("Grund", max_length=200, help_text="Steht auf der Rechnung.")

    class Meta:
        verbose_name = "Verzicht auf eine Anpassung"
        verbose_name_plural = "Verzichte und festgesetzte Preise"
        constraints = (
            models.UniqueConstraint(
                fields=["tariff", "change_date", "price_name"], name="one_price_decision"
            ),
        )

    def __str__(self) -> str:
        return f"{self.price_name or 'Alle Preise'}{dated(self.change_date)}"

    def check_values(self) -> None:
        if self.value is not None and not self.price_name:
            raise ValidationError({"price_name": "Ein festgesetzter Wert braucht seinen Preis."})

    @classmethod
    def conflicts(cls, rows: Sequence["PriceDecision"]) -> Iterator[tuple["PriceDecision", str]]:
        for row in rows:
            month_and_day = (row.change_date.month, row.change_date.day)
            clauses = [version.clause for version in row.tariff.versions.all()]
            affected = [
                each
                for clause in clauses
                for rule in clause.prices
                if row.price_name in ("", rule.name)
                for each in (rule, *clause.named_prices[rule])
            ]
            if not any(month_and_day in rule.changes_on for rule in affected):
                yield row, f"„{row.price_name or row.tariff}“ ändert sich an diesem Tag nicht."


class VatRate(MasterData):
    valid_from = models.DateField("Gültig ab", unique=True)
    heat = NumberField("Wärme %", validators=[percentage])
    standard = NumberField("Regelsatz %", validators=[percentage])
    reduced = NumberField("Ermäßigter Satz %", default=Decimal(7), validators=[percentage])
    last_day_covers_period = models.BooleanField(
        "Stichtagsmodell",
        default=False,
        help_text="Fällt dieser Wechsel in einen Abrechnungszeitraum, gilt für den ganzen Zeitraum "
        "der Satz seines letzten Tages. Sonst wird nach Zeitabschnitten geteilt.",
    )

    class Meta:
        verbose_name = "Umsatzsteuersatz"
        verbose_name_plural = "Umsatzsteuersätze"
        ordering = ("valid_from",)

    def __str__(self) -> str:
        return f"Umsatzsteuer{dated(self.valid_from)}"
