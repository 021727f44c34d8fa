from collections.abc import Iterator, Sequence

from django.core.exceptions import ValidationError
from django.db import models

from contracts.catalogue import Catalogue
from contracts.models import Charge, Contract
from heatutility.db.fields import MoneyField, not_negative
from heatutility.db.records import MasterData
from heatutility.values.periods import german_day


class Service(MasterData):
    """A one-off event for which the tariff has a charge."""

    personal = ("remark", "reduction_reason")

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="services"
    )
    name = models.CharField("Leistung", max_length=80)
    day = models.DateField("Datum")
    time = models.TimeField(
        "Uhrzeit",
        null=True,
        blank=True,
        help_text="Nötig, wo der Preis von der Geschäftszeit abhängt.",
    )
    cost = MoneyField(
        "Aufwand netto",
        null=True,
        blank=True,
        validators=[not_negative],
        help_text="Nur wo nach Aufwand berechnet wird.",
    )
    since = models.DateField(
        "Unbefugte Entnahme seit",
        null=True,
        blank=True,
        help_text="Nur für eine Vertragsstrafe. Leer: ein Jahr.",
    )
    reduced_to = MoneyField(
        "Ermäßigt auf netto",
        null=True,
        blank=True,
        validators=[not_negative],
        help_text="0 erlässt das Entgelt.",
    )
    reduction_reason = models.CharField("Grund der Ermäßigung", max_length=200, blank=True)
    remark = models.CharField("Bemerkung auf der Rechnung", max_length=300, blank=True)

    class Meta:
        verbose_name = "Leistung"
        verbose_name_plural = "Leistungen"

    def __str__(self) -> str:
        return f"{self.name} am {german_day(self.day)}"

    def check_values(self) -> None:
        if self.reduced_to is not None and not self.reduction_reason:
            raise ValidationError({"reduction_reason": "Eine Ermäßigung braucht einen Grund."})
        if self.since and self.since > self.day:
            raise ValidationError({"since": "Der Beginn liegt nach dem Datum der Leistung."})

    def objection(self, charge: Charge | None, offered: list[str]) -> str:
        if not charge or not charge.is_service:
            known = f"Möglich: {', '.join(offered)}." if offered else "Er hat noch keine Entgelte."
            return f"„{self.name}“ sieht der Tarif an diesem Tag nicht vor. {known}"
        if charge.at_cost and self.cost is None:
            return f"„{charge.name}“ wird nach Aufwand berechnet. Bitte den Betrag angeben."
        if (
            not charge.at_cost
            and self.cost
            and self.cost not in (charge.flat, charge.flat_after_hours)
        ):
            return (
                f"„{charge.name}“ ist eine Pauschale. Bitte keinen Betrag angeben, oder sie "
                "ermäßigen."
            )
        if charge.hours_from is not None and self.time is None:
            return f"Der Preis für „{charge.name}“ hängt von der Uhrzeit ab. Bitte angeben."
        return ""

    @classmethod
    def conflicts(cls, rows: Sequence["Service"]) -> Iterator[tuple["Service", str]]:
        contracts = Contract.objects.filter(pk__in={row.contract_id for row in rows})
        agreements = {
            a.contract.pk: a
            for a in Catalogue().agreements(contracts.select_related("supply_point"))
        }
        counts = cls.objects.filter(pk__in=[row.pk for row in rows if row.pk]).annotate(
            issued=models.Count("invoices", distinct=True),
            cancelled=models.Count("invoices__amendments"),
        )
        invoiced = {row.pk for row in counts if row.issued > row.cancelled}
        for row in rows:
            tariff = agreements[row.contract_id].tariffs.on(row.day)
            if row.pk in invoiced:
                yield (
                    row,
                    "Die Leistung ist schon berechnet. Bitte stornieren Sie zuerst ihre Rechnung.",
                )
            elif text := row.objection(
                tariff.charge(row.name, row.day), tariff.service_names(row.day)
            ):
                yield row, text
