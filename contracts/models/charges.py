"""The fees and credits that a tariff's terms allow."""

from datetime import date
from decimal import ROUND_CEILING, Decimal

from django.core.exceptions import ValidationError
from django.db import models

from contracts.models.tariffs import FROM_THE_START, Tariff, dated
from contracts.pricing import wording
from contracts.pricing.formula import parse_formula
from heatutility.db.fields import MoneyField, NumberField, not_negative, positive
from heatutility.db.records import MasterData, once_per_date
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro, german

CENT = Decimal("0.01")


class Charge(MasterData):
    """A fee that the terms allow, from a date on."""

    class Vat(models.TextChoices):
        NONE = "none", "keine"
        STANDARD = "standard", "Regelsatz"
        REDUCED = "reduced", "ermäßigt"
        HEAT = "heat", "wie Wärme"

    EXTRA_INVOICE = "Zusatzabrechnung"
    DUNNING_LEVEL = "Mahnstufe"
    RETURNED_DEBIT = "Rücklastschrift"
    INTERIM_READING = "Zwischenablesung"
    METER_TEST = "Zählerprüfung"
    COST = "Aufwand"
    QUANTITY = "Menge"
    USUAL_LETTER_COST = Decimal("1.50")

    tariff = models.ForeignKey(Tariff, models.CASCADE, verbose_name="Tarif", related_name="charges")
    name = models.CharField("Leistung", max_length=80)
    valid_from = models.DateField("Gültig ab", null=True, blank=True, help_text=FROM_THE_START)
    flat = MoneyField("Pauschale", default=ZERO, help_text="Unter 0: eine Vergütung.")
    per = models.CharField(
        "Dazu je",
        max_length=60,
        blank=True,
        help_text="Etwa m oder Stunde. Bei kW gilt ohne andere Angabe die Leistung des Vertrags.",
    )
    rate = NumberField("Satz je Einheit", null=True, blank=True)
    included = NumberField(
        "In der Pauschale enthaltene Einheiten", default=Decimal(0), validators=[not_negative]
    )
    counts_started = models.BooleanField("Angefangene Einheiten zählen ganz", default=False)
    at_cost = models.BooleanField("Zuzüglich Aufwand", default=False)
    formula = models.CharField(
        "Statt alledem: Formel",
        max_length=500,
        blank=True,
        help_text="Über Aufwand, Menge und die Angaben des Vertrags, etwa max(265; Aufwand).",
    )
    at_cost_after = models.CharField(
        "Nur nach Aufwand, wenn vorausging",
        max_length=80,
        blank=True,
        help_text="Der Name einer anderen Leistung, etwa „Trennung“.",
    )
    vat = models.CharField("Umsatzsteuer", max_length=10, choices=Vat, default=Vat.STANDARD)
    is_gross = models.BooleanField(
        "Die Beträge enthalten die Umsatzsteuer", default=False, help_text="Sonst sind sie netto."
    )
    hours_from = models.TimeField("Geschäftszeit von", null=True, blank=True)
    hours_until = models.TimeField("Geschäftszeit bis", null=True, blank=True)
    flat_after_hours = MoneyField(
        "Pauschale außerhalb der Geschäftszeit",
        null=True,
        blank=True,
        validators=[not_negative],
        help_text="Gilt auch samstags, sonntags und an Feiertagen.",
    )
    signed_after = models.DateField(
        "Vorschlagen bei Vertragsschluss nach dem", null=True, blank=True
    )
    up_to_term_years = models.PositiveSmallIntegerField(
        "Vorschlagen bei einer Laufzeit bis Jahre",
        null=True,
        blank=True,
        help_text="Für Kosten, die nur bei kurzer Laufzeit anfallen.",
    )
    with_connection = models.BooleanField("Bei jedem neuen Anschluss vorschlagen", default=False)
    is_building_work = models.BooleanField(
        "Arbeit am Grundstück",
        default=False,
        help_text="Die Rechnung nennt dann die Pflicht, sie aufzubewahren.",
    )
    cap_factor = NumberField(
        "Höchstens das Vielfache des Höchstverbrauchs",
        null=True,
        blank=True,
        validators=[positive],
        help_text="Für eine Vertragsstrafe (§ 23 AVBFernwärmeV): 2.",
    )

    class Meta:
        verbose_name = "Entgelt"
        verbose_name_plural = "Entgelte"
        ordering = ("tariff", "name", "valid_from")
        constraints = once_per_date("charge", "tariff", "name")

    def __str__(self) -> str:
        return f"{self.name}{dated(self.valid_from)}"

    @property
    def in_words(self) -> str:
        if self.formula:
            amount = f"{wording.in_words(parse_formula(self.formula))}, in €"
        elif not self.at_cost:
            amount = euro(self.flat)
        elif self.flat:
            amount = f"nach Aufwand + {euro(self.flat)}"
        else:
            amount = "nach Aufwand"
        if self.rate is not None:
            each = f"{german(self.rate, None if self.rate % CENT else 2)}\N{NO-BREAK SPACE}€"
            each += f" je {'angefangene ' if self.counts_started else ''}{self.per}"
            each += f" über {german(self.included)} {self.per}" if self.included else ""
            amount = f"{amount} + {each}" if self.flat or self.at_cost else each
        if self.at_cost_after:
            amount += f", nach „{self.at_cost_after}“ nach Aufwand"
        if self.flat_after_hours:
            amount += f", außerhalb der Geschäftszeit {euro(self.flat_after_hours)}"
        untaxed = self.vat == self.Vat.NONE or self.is_dunning_fee
        vat = "einschließlich" if self.is_gross else "zuzüglich"
        return f"{amount}, {'ohne' if untaxed else vat} Umsatzsteuer"

    @property
    def _names(self) -> tuple[str, ...]:
        return parse_formula(self.formula).names if self.formula else ()

    @property
    def needs_cost(self) -> bool:
        return self.at_cost or self.COST in self._names

    @property
    def needs_quantity(self) -> bool:
        return bool(self.per) or self.QUANTITY in self._names

    @property
    def is_for_connection(self) -> bool:
        return bool(self.with_connection or self.signed_after or self.up_to_term_years)

    def comes_with(self, signed_on: date | None, term_years: int | None) -> bool:
        """Whether a new connection with this signing date and own term owes it."""
        signed_late = signed_on and self.signed_after and signed_on > self.signed_after
        is_short = term_years and self.up_to_term_years and term_years <= self.up_to_term_years
        return bool(self.with_connection or signed_late or is_short)

    def units_beyond(self, quantity: Decimal) -> Decimal:
        """Those that the flat sum does not include."""
        units = max(quantity - self.included, Decimal(0))
        return units.to_integral_value(ROUND_CEILING) if self.counts_started else units

    @property
    def is_dunning_fee(self) -> bool:
        return self.name.casefold().startswith(self.DUNNING_LEVEL.casefold())

    @property
    def is_service(self) -> bool:
        return not self.is_dunning_fee and self.name != self.EXTRA_INVOICE

    @property
    def warning(self) -> str:
        if not self.is_dunning_fee or self.flat <= self.USUAL_LETTER_COST:
            return ""
        return (
            f"{self}: {euro(self.flat)} sind mehr, als Papier und Porto üblicherweise kosten. Eine "
            "Pauschale von 2,50 € hat der BGH verworfen (VIII ZR 95/18)."
        )

    def _check_formula(self) -> None:
        if self.flat or self.per or self.at_cost or self.flat_after_hours:
            raise ValidationError("Eine Formel ersetzt Pauschale, Satz und „Zuzüglich Aufwand“.")
        try:
            parse_formula(self.formula)
        except Refused as refusal:
            raise ValidationError({"formula": list(refusal.reasons)}) from None

    def check_values(self) -> None:
        if self.formula:
            self._check_formula()
        if bool(self.per) != (self.rate is not None):
            raise ValidationError("Die Einheit („je“) und ihr Satz gehören zusammen.")
        if (self.included or self.counts_started) and not self.per:
            raise ValidationError("Enthaltene und angefangene Einheiten brauchen „je“.")
        is_automatic = not self.is_service or self.name in (
            self.RETURNED_DEBIT,
            self.INTERIM_READING,
        )
        if is_automatic and (self.flat < 0 or self.per or self.formula):
            raise ValidationError(
                f"„{self.name}“ wird von selbst berechnet, also ohne Menge oder Formel "
                "und nicht unter 0."
            )
        if self.is_gross and (
            is_automatic or self.needs_cost or self.at_cost_after or self.cap_factor
        ):
            raise ValidationError(
                "Nur netto geht, was von selbst oder nach Aufwand berechnet wird oder einen "
                "Höchstbetrag hat."
            )
        together = (self.hours_from, self.hours_until, self.flat_after_hours)
        given = [value is not None for value in together]
        if any(given) and not all(given):
            raise ValidationError("Geschäftszeit und Pauschale außerhalb gehören zusammen.")
        if self.hours_from and self.hours_until and self.hours_until <= self.hours_from:
            raise ValidationError({"hours_until": "Die Geschäftszeit endet vor ihrem Beginn."})
