"""Dunning letters, proposed and issued."""

from functools import cached_property

from django.db import models
from django.urls import reverse

from billing.content import Letter
from billing.models import Document, Entry
from contracts.models import Contract
from heatutility.db.fields import MoneyField
from heatutility.db.records import AppendOnly
from heatutility.values.frozen import thaw
from heatutility.values.numbers import ZERO
from heatutility.values.periods import german_day


class Demand(models.Model):
    """The figures that a proposed and an issued letter have in common."""

    date = models.DateField("Datum")
    level = models.PositiveSmallIntegerField("Stufe")
    principal = MoneyField("Hauptforderung", default=ZERO)
    fee = MoneyField("Gebühr", default=ZERO)
    interest = MoneyField("Zinsen", default=ZERO)
    """All that has accrued on the claims listed, whichever letter posted it."""

    class Meta:
        abstract = True


class Proposal(Demand):
    """A letter that waits for a person to release it, or the reason why there is none."""

    contract = models.OneToOneField(
        Contract, models.CASCADE, verbose_name="Vertrag", related_name="dunning_proposal"
    )
    content = models.TextField(blank=True)
    digest = models.CharField(max_length=64, blank=True)
    held_because = models.TextField("Zurückgestellt, weil", blank=True)
    approved = models.BooleanField(default=False)

    class Meta:
        verbose_name = "Mahnvorschlag"
        verbose_name_plural = "Mahnvorschläge"
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"Mahnvorschlag für Vertrag {self.contract}"

    def get_absolute_url(self) -> str:
        return reverse("admin:dunning_proposal_change", args=[self.pk])

    @cached_property
    def letter(self) -> Letter:
        return thaw(self.content, Letter)


class Notice(Demand, AppendOnly):
    """A dunning letter that has been issued."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="notices"
    )
    document = models.OneToOneField(Document, models.PROTECT, related_name="notice")
    level_fee = MoneyField(default=ZERO)
    """The tariff's fee, before it is set against the lump sum for businesses."""

    class Meta:
        verbose_name = "Mahnung"
        verbose_name_plural = "Mahnungen"
        default_permissions = ("view", "add")
        constraints = (
            models.UniqueConstraint(fields=["contract", "date"], name="one_notice_a_day"),
        )

    def __str__(self) -> str:
        return f"Stufe {self.level} vom {german_day(self.date)}"


class NoticeItem(AppendOnly):
    """A claim that a letter lists, and what that letter posted on it."""

    notice = models.ForeignKey(Notice, models.PROTECT, related_name="items")
    entry = models.ForeignKey(Entry, models.PROTECT, related_name="notice_items")
    interest = MoneyField()
    lump_sum = MoneyField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.entry)
