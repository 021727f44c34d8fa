"""One-off services, and the checks that the tariff can charge for them."""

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
        """Why the service cannot be billed under this charge, or "" if it can.

        `offered` names the tariff's services, to suggest when it has no such charge.
        """
        if not charge or not charge.is_service:
            known = f"Möglich: {', '.join(offered)}." if offered else "Er hat noch keine Entgelte."
            return f"„{self.name}“ sieht der Tarif an diesem Tag nicht vor. {known}"
        if charge.at_cost and self.cost is None:
            return f"„{charge.name}“ wird nach Aufwand berechnet. Bitte den Betrag angeben."
        flat_prices = (charge.flat, charge.flat_after_hours)
        if not charge.at_cost and self.cost and self.cost not in flat_prices:
            return (
                f"„{charge.name}“ ist eine Pauschale. "
                "Bitte keinen Betrag angeben, oder sie ermäßigen."
            )
        if charge.hours_from is not None and self.time is None:
            return f"Der Preis für „{charge.name}“ hängt von der Uhrzeit ab. Bitte angeben."
        return ""

    @classmethod
    def conflicts(cls, rows: Sequence["Service"]) -> Iterator[tuple["Service", str]]:
        contracts = Contract.objects.filter(pk__in={row.contract_id for row in rows})
        agreements = {
            agreement.contract.pk: agreement
            for agreement in Catalogue().agreements(contracts.select_related("supply_point"))
        }
        invoiced = cls._invoiced_ids(rows)
        for row in rows:
            tariff = agreements[row.contract_id].tariffs.on(row.day)
            if row.pk in invoiced:
                reason = (
                    "Die Leistung ist schon berechnet. Bitte stornieren Sie zuerst ihre Rechnung."
                )
            else:
                charge = tariff.charge(row.name, row.day)
                reason = row.objection(charge, offered=tariff.service_names(row.day))
            if reason:
                yield row, reason

    @classmethod
    def _invoiced_ids(cls, rows: Sequence["Service"]) -> set[int]:
        """The ids of those with an invoice that has not been cancelled."""
        stored = cls.objects.filter(pk__in=[row.pk for row in rows if row.pk]).annotate(
            issued=models.Count("invoices", distinct=True),
            cancelled=models.Count("invoices__amendments"),
        )
        return {service.pk for service in stored if service.issued > service.cancelled}
