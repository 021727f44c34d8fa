"""Tells the ledger what the first release's letters had charged and asked for."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db import migrations
from django.db.models import Exists, OuterRef, Q

from heatutility.db import bulk
from heatutility.values.frozen import freeze


def _cost_ties(apps: Any) -> Iterator[Any]:
    tie = apps.get_model("billing", "Tie")
    costs = apps.get_model("billing", "Entry").objects.filter(kind__in=("fee", "interest"))
    cost_ids = dict(costs.exclude(once_key=None).values_list("once_key", "pk"))
    interest_so_far: defaultdict[int, Decimal] = defaultdict(Decimal)
    items = apps.get_model("dunning", "NoticeItem").objects.select_related("notice", "entry")
    for item in items.order_by("notice__date", "pk").iterator():
        claim = item.entry
        letter = f"{claim.contract_id} {item.notice.date}"
        common = {"contract_id": claim.contract_id, "kind": "costs", "claim_id": claim.pk}
        if fee_id := cost_ids.get(f"fee {letter}"):
            yield tie(entry_id=fee_id, amount=item.lump_sum, **common)
        if item.interest and (interest_id := cost_ids.get(f"interest {letter}")):
            # The stretches were not stored, so a correction reduces this interest in proportion.
            interest_so_far[claim.pk] += item.interest
            rate = Fraction(interest_so_far[claim.pk]) / Fraction(claim.amount)
            working = freeze([(claim.amount, rate)])
            yield tie(entry_id=interest_id, amount=item.interest, working=working, **common)


def _cancelled_ties(apps: Any) -> Iterator[Any]:
    """For paused invoices that are cancelled and not yet billed again."""
    tie = apps.get_model("billing", "Tie")
    rebilled = apps.get_model("billing", "BilledPeriod").objects.filter(
        contract=OuterRef("contract"),
        start__lte=OuterRef("invoice__end"),
        end__gte=OuterRef("invoice__start"),
    )
    entries = apps.get_model("billing", "Entry").objects.filter(~Exists(rebilled))
    paused = Q(stops__isnull=False) | Q(payment_plans__isnull=False)
    for claim in entries.filter(paused, invoice__kind="period", reversal__isnull=False).distinct():
        amount = min([claim.amount, *claim.payment_plans.values_list("total", flat=True)])
        yield tie(
            contract_id=claim.contract_id,
            kind="cancels",
            entry_id=claim.reversal.pk,
            claim_id=claim.pk,
            amount=amount,
        )


def _transfer_requests(apps: Any) -> Iterator[Any]:
    request = apps.get_model("billing", "PaymentRequest")
    is_dunned = Exists(apps.get_model("dunning", "NoticeItem").objects.filter(entry=OuterRef("pk")))
    without_debit = Q(kind="invoice", reverses=None) & ~Q(
        invoice__document__content__contains='"debit":{'
    )
    claims = apps.get_model("billing", "Entry").objects.filter(
        Q(is_dunned) | Q(kind__in=("fee", "interest", "deposit")) | without_debit,
        open_item__amount__gt=0,
    )
    for claim_id, contract_id in claims.order_by("pk").values_list("pk", "contract"):
        yield request(contract_id=contract_id, claim_id=claim_id)


def tell_the_ledger(apps: Any, schema_editor: object) -> None:
    bulk.insert(_cost_ties(apps))
    bulk.insert(_cancelled_ties(apps))
    bulk.insert(_transfer_requests(apps))
    counts = apps.get_model("heatutility", "RowCount").objects
    for name in ("Notice", "NoticeItem"):
        model = apps.get_model("dunning", name)
        if count := model.objects.count():
            counts.create(table=model._meta.db_table, added=count)


class Migration(migrations.Migration):
    dependencies = [
        ("dunning", "0003_plans_by_debit"),
        ("billing", "0004_journal_of_existing_books"),
    ]
    operations = [migrations.RunPython(tell_the_ledger)]
