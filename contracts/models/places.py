"""Networks with their yearly figures, and supply points with their owners."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from contracts.models.parties import Addressed, Customer
from heatutility.db.fields import (
    MoneyField,
    NumberField,
    not_negative,
    percentage,
    plausible_year,
    positive,
)
from heatutility.db.records import MasterData, once_per_date
from heatutility.values.numbers import parse_number


class Network(MasterData):
    """A network stands for its plant; in contracting that may be one building's boiler."""

    name = models.CharField("Name", max_length=80, unique=True)
    ends_on = models.DateField("In Betrieb bis", null=True, blank=True, editable=False)

    class Meta:
        verbose_name = "Netz"
        verbose_name_plural = "Netze"
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name


def shares_add_up(text: str) -> None:
    """Refuses a text whose percentages miss 100 by more than one point."""
    percentages = re.findall(r"([0-9][0-9,]*) ?%", text)
    try:
        total = sum(map(parse_number, percentages), Decimal(0))
    except ValueError as fault:
        raise ValidationError(str(fault)) from None
    if abs(total - 100) > 1:
        raise ValidationError("Die Anteile müssen 100 % ergeben, etwa: Holz 85 %, Heizöl 15 %.")


class NetworkYear(MasterData):
    class Fuel(models.TextChoices):
        GAS = "gas", "Erdgas"
        OIL = "oil", "Heizöl"
        LPG = "lpg", "Flüssiggas"
        NONE = "none", "keiner"

    network = models.ForeignKey(Network, models.PROTECT, verbose_name="Netz", related_name="years")
    year = models.PositiveSmallIntegerField("Jahr", validators=[plausible_year])
    fuel_cost = MoneyField("Brennstoffkosten EUR", null=True, blank=True, validators=[not_negative])
    fuel_kwh = NumberField("Brennstoffmenge kWh", null=True, blank=True, validators=[positive])
    power_cost = MoneyField("Stromkosten EUR", null=True, blank=True, validators=[not_negative])
    heat_sold_kwh = NumberField(
        "Wärmeabsatz kWh",
        null=True,
        blank=True,
        validators=[positive],
        help_text="Ohne Angabe gilt die Summe aller Verträge des Netzes.",
    )

    energy_mix = models.CharField(
        "Energieträger",
        max_length=300,
        blank=True,
        validators=[shares_add_up],
        help_text="Etwa: Holz 85 %, Heizöl 15 %.",
    )
    technology_mix = models.CharField(
        "Erzeugung",
        max_length=300,
        blank=True,
        validators=[shares_add_up],
        help_text="Etwa: Heizkessel 70 %, Kraft-Wärme-Kopplung 30 %.",
    )
    greenhouse_tonnes = NumberField(
        "Treibhausgase t", null=True, blank=True, validators=[not_negative]
    )
    levies = models.CharField(
        "Steuern und Abgaben",
        max_length=300,
        blank=True,
        help_text="Was außer der Umsatzsteuer im Preis steckt, oder „keine“.",
    )
    primary_energy_factor = NumberField(
        "Primärenergiefaktor", null=True, blank=True, validators=[not_negative]
    )
    renewable_percent = NumberField("Erneuerbare %", null=True, blank=True, validators=[percentage])
    origin_proof = models.CharField(
        "Herkunftsnachweis",
        max_length=300,
        blank=True,
        help_text="Nur wenn Sie einen Anteil zugesagt haben.",
    )
    heat_made_kwh = NumberField("Erzeugte Wärme kWh", null=True, blank=True, validators=[positive])
    losses_mwh = NumberField("Netzverluste MWh", null=True, blank=True, validators=[not_negative])
    degree_days = NumberField(
        "Gradtagzahl",
        null=True,
        blank=True,
        validators=[positive],
        help_text="Der gemessene Wert des Jahres, etwa vom Deutschen Wetterdienst.",
    )
    average_consumer_kwh = NumberField(
        "Durchschnitt Verbraucher kWh",
        null=True,
        blank=True,
        validators=[positive],
        help_text="Leer: aus den Zählerständen des Netzes.",
    )
    average_business_kwh = NumberField(
        "Durchschnitt Unternehmer kWh", null=True, blank=True, validators=[positive]
    )
    fuel = models.CharField("Brennstoff mit CO2-Preis", max_length=5, choices=Fuel, blank=True)
    fossil_kwh = NumberField(
        "Davon verbrannt kWh",
        null=True,
        blank=True,
        validators=[positive],
        help_text="Erdgas nach Brennwert, sonst nach Heizwert. Leer: die ganze Brennstoffmenge.",
    )
    emission_factor = NumberField(
        "Emissionsfaktor kg/kWh",
        null=True,
        blank=True,
        validators=[positive],
        help_text="Auf den Heizwert. Leer: der Standardwert des Brennstoffs.",
    )
    green_fuel_ct = NumberField(
        "Grüner Brennstoff ct/kWh",
        null=True,
        blank=True,
        validators=[not_negative],
        help_text="Nur bei Anlagen nach § 43 Abs. 1 GModG.",
    )

    class Meta:
        verbose_name = "Netzjahr"
        verbose_name_plural = "Netzjahre"
        ordering = ("network", "-year")
        constraints = (
            models.UniqueConstraint(fields=["network", "year"], name="one_network_year"),
        )

    def __str__(self) -> str:
        return f"{self.network} {self.year}"


class SupplyPoint(Addressed):
    number = models.CharField("Abnahmestelle", max_length=30, unique=True)
    network = models.ForeignKey(
        Network, models.PROTECT, verbose_name="Netz", related_name="supply_points"
    )
    area = NumberField("Fläche m²", null=True, blank=True, validators=[positive])
    building = models.ForeignKey(
        "self",
        models.PROTECT,
        verbose_name="Gebäude",
        null=True,
        blank=True,
        related_name="flats",
        limit_choices_to={"as_building__isnull": False},
        help_text="Nur für eine Wohnung, die nach der HeizkostenV abgerechnet wird.",
    )
    station_removed_on = models.DateField("Übergabestation ausgebaut am", null=True, blank=True)

    class Meta:
        verbose_name = "Abnahmestelle"
        verbose_name_plural = "Abnahmestellen"
        ordering = ("number",)

    def __str__(self) -> str:
        return f"{self.number}, {self.street}"

    @classmethod
    def conflicts(cls, rows: Sequence["SupplyPoint"]) -> Iterator[tuple["SupplyPoint", str]]:
        if flats := [row for row in rows if row.building_id]:
            houses = set(cls.objects.exclude(as_building=None).values_list("pk", flat=True))
            for flat in flats:
                if flat.building_id not in houses or flat.pk in houses:
                    yield flat, f"{flat.building} ist kein Gebäude, oder {flat} ist selbst eines."


class Ownership(MasterData):
    supply_point = models.ForeignKey(
        SupplyPoint, models.CASCADE, verbose_name="Abnahmestelle", related_name="ownerships"
    )
    owner = models.ForeignKey(
        Customer, models.PROTECT, verbose_name="Eigentümer", related_name="ownerships"
    )
    valid_from = models.DateField(
        "Gültig ab", null=True, blank=True, help_text="Leer: von Anfang an."
    )

    class Meta:
        verbose_name = verbose_name_plural = "Eigentümer"
        ordering = ("supply_point", "valid_from")
        constraints = once_per_date("owner", "supply_point")

    def __str__(self) -> str:
        return f"Eigentümer von {self.supply_point.number}"
