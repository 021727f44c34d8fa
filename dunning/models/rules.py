"""What staff set up for dunning: levels, base rates and settings."""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from heatutility.db.fields import MoneyField, NumberField, not_negative
from heatutility.db.records import MasterData
from heatutility.values.numbers import ZERO
from heatutility.values.periods import german_day


class Level(MasterData):
    """One step in the sequence of letters. Its fee is the tariff's charge „Mahnstufe N“."""

    number = models.PositiveSmallIntegerField(
        "Stufe",
        unique=True,
        validators=[MinValueValidator(1)],
        help_text="Die Gebühr steht im Tarif, als Entgelt „Mahnstufe 2“ und so weiter.",
    )
    name = models.CharField("Betreff", max_length=80)
    wait_days = models.PositiveSmallIntegerField(
        "Wartezeit in Tagen",
        validators=[MinValueValidator(1), MaxValueValidator(365)],
        help_text="Nach der Fälligkeit oder nach dem vorigen Brief.",
    )
    needs_default = models.BooleanField("Erst im Verzug, mit Zinsen", default=True)
    threatens = models.BooleanField("Droht die Sperre an", default=False)
    text = models.TextField("Einleitung")

    class Meta:
        verbose_name = "Mahnstufe"
        verbose_name_plural = "Mahnstufen"
        ordering = ("number",)

    def __str__(self) -> str:
        return self.name


class BaseRate(MasterData):
    """The Basiszinssatz of one half-year (BGB § 247)."""

    valid_from = models.DateField("Gültig ab", unique=True, help_text="1. Januar oder 1. Juli.")
    percent = NumberField("Basiszinssatz %", help_text="Die Deutsche Bundesbank gibt ihn bekannt.")

    class Meta:
        verbose_name = "Basiszinssatz"
        verbose_name_plural = "Basiszinssätze"
        ordering = ("-valid_from",)

    def __str__(self) -> str:
        return f"Basiszinssatz ab {german_day(self.valid_from)}"

    def check_values(self) -> None:
        if (self.valid_from.month, self.valid_from.day) not in ((1, 1), (7, 1)):
            raise ValidationError(
                {"valid_from": "Der Satz gilt ab dem 1. Januar oder dem 1. Juli."}
            )
        if abs(self.percent) > 25:
            raise ValidationError({"percent": "Das ist als Basiszinssatz nicht möglich."})


class DunningSettings(MasterData):
    lump_sum = models.BooleanField(
        "40 € Verzugspauschale von Unternehmern",
        default=False,
        help_text="Je Forderung einmal; Mahngebühren werden angerechnet (§ 288 Abs. 5 BGB).",
    )
    minimum = MoneyField("Nicht mahnen unter", default=ZERO, validators=[not_negative])
    days_to_pay = models.PositiveSmallIntegerField(
        "Zahlungsfrist im Brief in Tagen", default=10, validators=[MaxValueValidator(60)]
    )

    class Meta:
        verbose_name = verbose_name_plural = "Einstellungen zum Mahnen"

    def __str__(self) -> str:
        return "Einstellungen zum Mahnen"
