"""What a run need not load of an account. See `billing.ledger.shelving`."""

from decimal import Decimal
from functools import cached_property

from django.db import models
from msgspec import Struct

from contracts.models import Contract
from heatutility.values.frozen import thaw


class Kept(Struct, frozen=True):
    """Of the rows up to the shelf's last ones: those that still count, and the journal's sums."""

    entries: list[int]
    settlements: list[int]
    rim: list[int]
    """Those of `entries` that are settled in part by rows on the shelf."""
    lots: list[tuple[Decimal, Decimal, int]]
    balances: dict[str, Decimal]


class Shelf(models.Model):
    """An index of the ledger, like `OpenItem`. Without it, an account is loaded whole."""

    contract = models.OneToOneField(
        Contract, models.CASCADE, primary_key=True, related_name="shelf"
    )
    last_entry = models.BigIntegerField()
    last_settlement = models.BigIntegerField()
    last_journal_row = models.BigIntegerField()
    content = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.contract_id)

    @cached_property
    def kept(self) -> Kept:
        return thaw(self.content, Kept)
