from django.db import models

from contracts.models.parties import Addressed, Customer
from heatutility.fields import MoneyField, NumberField, not_negative, plausible_year, positive
from heatutility.records import MasterData, once_per_date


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


class NetworkYear(MasterData):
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

    class Meta:
        verbose_name = "Abnahmestelle"
        verbose_name_plural = "Abnahmestellen"
        ordering = ("number",)

    def __str__(self) -> str:
        return f"{self.number}, {self.street}"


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
