"""Index series, their published values, and the factors between their base years."""

from django.core.exceptions import ValidationError
from django.db import models

from contracts.pricing.series import parse_span, span_name
from heatutility.db.fields import NumberField, plausible_year, positive
from heatutility.db.records import MasterData, once_per_date


class IndexSeries(MasterData):
    MAX_KEY_LENGTH = 60

    key = models.CharField(
        "Reihe", max_length=MAX_KEY_LENGTH, unique=True, help_text="Der Name im Tarif."
    )
    name = models.CharField("Bezeichnung", max_length=200, blank=True)
    source = models.CharField(
        "Quelle", max_length=200, blank=True, help_text="Steht in der Preisherleitung."
    )
    destatis_code = models.CharField(
        "Destatis-Code",
        max_length=80,
        blank=True,
        help_text="Unter diesem Code findet der Import die Reihe in einem Download wieder.",
    )

    class Meta:
        verbose_name = "Indexreihe"
        verbose_name_plural = "Indexreihen"
        ordering = ("key",)

    def __str__(self) -> str:
        return self.key

    def check_values(self) -> None:
        self.key = self.key.upper()


class IndexValue(MasterData):
    series = models.ForeignKey(
        IndexSeries, models.PROTECT, verbose_name="Reihe", related_name="values"
    )
    span = models.CharField(
        "Zeitraum",
        max_length=20,
        help_text=(
            "2024, 2024-Q1, 2024-03 oder ein Datum: der Wert dieses Tages oder ab diesem Tag."
        ),
    )
    value = NumberField("Wert")
    base_year = models.PositiveSmallIntegerField(
        "Basisjahr",
        null=True,
        blank=True,
        validators=[plausible_year],
        help_text="Leer: das Basisjahr, das der Tarif nennt.",
    )

    class Meta:
        verbose_name = "Indexwert"
        verbose_name_plural = "Indexwerte"
        ordering = ("series__key", "base_year", "span")
        constraints = once_per_date("index_value", "series", "span", dated_by="base_year")

    def __str__(self) -> str:
        return f"{self.series} {self.span}"

    def check_values(self) -> None:
        try:
            self.span = span_name(parse_span(self.span))
        except ValueError as fault:
            raise ValidationError({"span": str(fault)}) from None


class ChainFactor(MasterData):
    series = models.ForeignKey(
        IndexSeries, models.CASCADE, verbose_name="Reihe", related_name="chain_factors"
    )
    old_base = models.PositiveSmallIntegerField("Altes Basisjahr", validators=[plausible_year])
    new_base = models.PositiveSmallIntegerField("Neues Basisjahr", validators=[plausible_year])
    factor = NumberField(
        "Faktor", validators=[positive], help_text="Alter Wert × Faktor = neuer Wert."
    )

    class Meta:
        verbose_name = "Verkettungsfaktor"
        verbose_name_plural = "Verkettungsfaktoren"
        constraints = (
            models.UniqueConstraint(
                fields=["series", "old_base", "new_base"], name="one_chain_factor"
            ),
        )

    def __str__(self) -> str:
        return f"{self.series} {self.old_base} auf {self.new_base}"

    def check_values(self) -> None:
        if self.new_base <= self.old_base:
            raise ValidationError({"new_base": "Das neue Basisjahr muss nach dem alten liegen."})
