"""Cash deposits."""

from django.db import models

from billing.models import Entry
from contracts.models import Contract
from heatutility.db.records import MasterData
from heatutility.values.numbers import euro


class Deposit(MasterData):
    """A cash security (AVBFernwärmeV § 29). Its claim and its return are ledger entries."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, verbose_name="Vertrag", related_name="deposits"
    )
    claim = models.OneToOneField(Entry, models.PROTECT, related_name="deposit")
    released_on = models.DateField("Aufgelöst am", null=True, blank=True)

    class Meta:
        verbose_name = "Sicherheit"
        verbose_name_plural = "Sicherheiten"

    def __str__(self) -> str:
        return f"Sicherheit über {euro(self.claim.amount)}"
