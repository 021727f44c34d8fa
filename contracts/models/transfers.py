"""The record of a sale or a move, which links the old contract to the new one."""

from django.db import models
from django.urls import reverse

from contracts.models.contracts import Contract
from heatutility.db.records import MasterData
from heatutility.values.periods import german_day


class Transfer(MasterData):
    """One contract ends the day before, and another takes over its terms."""

    personal = ("before",)
    contract_path = "old"

    class Kind(models.TextChoices):
        SALE = "sale", "Verkauf"
        MOVE = "move", "Mieterwechsel"

    old = models.OneToOneField(
        Contract, models.PROTECT, verbose_name="Bisheriger Vertrag", related_name="transfer_out"
    )
    new = models.OneToOneField(
        Contract, models.PROTECT, verbose_name="Neuer Vertrag", related_name="transfer_in"
    )
    day = models.DateField("Stichtag")
    kind = models.CharField("Art", max_length=10, choices=Kind, default=Kind.SALE)
    entry_declared_on = models.DateField(
        "Eintritt erklärt am",
        null=True,
        blank=True,
        help_text="Der Tag der schriftlichen Erklärung des Käufers.",
    )
    before = models.TextField(editable=False, default="{}")
    """What it takes to undo the transfer."""

    class Meta:
        verbose_name = verbose_name_plural = "Kundenwechsel"

    def __str__(self) -> str:
        return f"{self.get_kind_display()} zum {german_day(self.day)}, Vertrag {self.old}"

    def get_absolute_url(self) -> str:
        return reverse("admin:contracts_transfer_change", args=[self.pk])

    @property
    def letter_key(self) -> str:
        return f"transfer {self.pk}"
