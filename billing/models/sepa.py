"""SEPA mandates, and the files of debits and refunds that go to the bank."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from contracts.models import Contract
from heatutility.db.fields import MoneyField, not_far_ahead, valid_iban
from heatutility.db.records import AppendOnly, MasterData
from heatutility.values.batches import grouped
from heatutility.values.numbers import euro
from heatutility.values.periods import Period, add_months, german_day

MONTHS_UNTIL_LAPSE = 36
_REFERENCE = re.compile(r"(?!/)(?!.*//)[A-Za-z0-9+?/:().,' -]+(?<!/)")
"""SEPA's characters, with no slash at either end and no two in a row."""


class Mandate(MasterData):
    personal = ("holder", "iban")

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="mandates"
    )
    reference = models.CharField("Mandatsreferenz", max_length=35, unique=True)
    holder = models.CharField(
        "Kontoinhaber", max_length=160, blank=True, help_text="Leer: der Kunde."
    )
    iban = models.CharField("IBAN", max_length=42, validators=[valid_iban], db_index=True)
    signed_on = models.DateField("Unterschrieben am", validators=[not_far_ahead])
    ended_on = models.DateField(
        "Gilt bis",
        null=True,
        blank=True,
        help_text="Für ein neues Konto beenden Sie das Mandat und legen ein neues an.",
    )
    last_used = models.DateField(
        "Letzter Einzug",
        null=True,
        blank=True,
        help_text="Nach 36 Monaten ohne Einzug verfällt das Mandat.",
    )

    class Meta:
        verbose_name = "SEPA-Mandat"
        verbose_name_plural = "SEPA-Mandate"
        ordering = ("reference",)

    def __str__(self) -> str:
        return self.reference

    @property
    def lapses_after(self) -> date:
        return add_months(self.last_used or self.signed_on, MONTHS_UNTIL_LAPSE)

    @property
    def period(self) -> Period:
        return Period.open(self.signed_on, self.ended_on)

    def is_valid_on(self, day: date) -> bool:
        return day in self.period and day <= self.lapses_after

    def check_values(self) -> None:
        self.iban = self.iban.replace(" ", "").upper()
        if not _REFERENCE.fullmatch(self.reference):
            allowed = (
                "Erlaubt sind Buchstaben ohne Umlaute, Ziffern und + ? / - : ( ) . , "
                "ohne / am Rand."
            )
            raise ValidationError({"reference": allowed})
        if self.ended_on and self.ended_on < self.signed_on:
            raise ValidationError({"ended_on": "Das Ende liegt vor der Unterschrift."})

    @classmethod
    def conflicts(cls, rows: Sequence["Mandate"]) -> Iterator[tuple["Mandate", str]]:
        by_contract = grouped(
            cls.merged(rows, contract__in={row.contract_id for row in rows}),
            lambda mandate: mandate.contract_id,
        )
        stored = cls.objects.filter(pk__in=[row.pk for row in rows if row.pk])
        used_for_debits = stored.exclude(orders=None).in_bulk()
        for row in rows:
            if other := row._first_overlapping(by_contract[row.contract_id]):
                yield row, f"Vertrag {row.contract} hat in dieser Zeit schon das Mandat {other}."
            old = used_for_debits.get(row.pk)
            if old and old._fixed_once_used() != row._fixed_once_used():
                reason = (
                    f"Mit dem Mandat {old} wurde schon eingezogen. "
                    "Bitte beenden Sie es und legen ein neues an."
                )
                yield row, reason

    def _first_overlapping(self, mandates: Sequence["Mandate"]) -> "Mandate | None":
        for other in mandates:
            if other is not self and other.period & self.period:
                return other
        return None

    def _fixed_once_used(self) -> tuple[str, str, int]:
        return self.iban, self.reference, self.contract_id


class SepaFile(AppendOnly):
    personal = ("xml",)
    contract_path = "orders__contract"
    names_others = True
    """A file holds other customers' data too, so it is left out of a customer's extract."""

    class Kind(models.TextChoices):
        DEBIT = "debit", "Lastschriften"
        REFUND = "refund", "Erstattungen"

    kind = models.CharField("Art", max_length=10, choices=Kind)
    date = models.DateField("Ausführung am")
    count = models.PositiveIntegerField("Posten")
    total = MoneyField("Summe")
    batch = models.CharField(max_length=35)
    xml = models.TextField()
    created_by = models.CharField("Erstellt von", max_length=150, blank=True)

    class Meta:
        verbose_name = "SEPA-Datei"
        verbose_name_plural = "SEPA-Dateien"
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"{self.get_kind_display()} zum {german_day(self.date)}, {euro(self.total)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:billing_sepafile_change", args=[self.pk])


class SepaOrder(models.Model):
    """One debit of one claim, or one refund."""

    class State(models.TextChoices):
        PENDING = "pending", "bei der Bank"
        DONE = "done", "ausgeführt"
        RETURNED = "returned", "zurückgekommen"
        VOID = "void", "verworfen"

    file = models.ForeignKey(SepaFile, models.PROTECT, related_name="orders")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="sepa_orders")
    mandate = models.ForeignKey(Mandate, models.PROTECT, null=True, related_name="orders")
    claim = models.ForeignKey("billing.Entry", models.PROTECT, null=True, related_name="debits")
    payment = models.ForeignKey("billing.Entry", models.PROTECT, null=True, related_name="+")
    amount = MoneyField()
    end_to_end = models.CharField(max_length=35, unique=True)
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)

    class Meta:
        default_permissions = ()
        constraints = (
            models.UniqueConstraint(
                fields=["claim"], condition=models.Q(state="pending"), name="collected_once"
            ),
        )

    def __str__(self) -> str:
        return self.end_to_end
