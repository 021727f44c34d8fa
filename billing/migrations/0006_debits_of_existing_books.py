"""Fills in what earlier debits, and the letters that announced them, did not record."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db import migrations
from django.db.models import F, OuterRef, Subquery

from heatutility.values.batches import batched, grouped


def complete_orders(apps: Any, _: Any) -> None:
    mandates = apps.get_model("billing", "Mandate").objects
    orders = apps.get_model("billing", "SepaOrder").objects
    files = apps.get_model("billing", "SepaFile").objects
    contract = apps.get_model("contracts", "Contract").objects.filter(pk=OuterRef("contract"))
    mandates.update(known_iban=F("iban"), signed_for=Subquery(contract.values("customer")))
    # The IBAN of a mandate could not change once it had been used.
    mandate = mandates.filter(pk=OuterRef("mandate"))
    day = Subquery(files.filter(pk=OuterRef("file")).values("date"))
    debits = orders.exclude(mandate=None)
    debits.update(iban=Subquery(mandate.values("iban")), mandate_used_before=day)
    orders.filter(state="returned").update(returned_on=day)


def doubt_weak_matches(apps: Any, _: Any) -> None:
    """A bare number or an IBAN alone was enough to book, so such a match proves no payer."""
    weak = apps.get_model("billing", "Allocation").objects.filter(
        bank_entry__assignment__reason__in=("Vertragsnummer", "IBAN", "IBAN, Vertragsnummer")
    )
    weak.exclude(bank_entry__text__icontains="vertrag").update(teaches_iban=False)


def record_announcements(apps: Any, _: Any) -> None:
    announcement = apps.get_model("billing", "Announcement")
    for mandates in batched(apps.get_model("billing", "Mandate").objects.order_by("pk"), 200):
        announcement.objects.bulk_create(announcement(**row) for row in _announced(apps, mandates))


def _announced(apps: Any, mandates: list[Any]) -> Iterator[dict[str, Any]]:
    """The instalment plans and open invoices from the days on which a letter named the mandate."""

    def by_contract(model: str, **conditions: object) -> Any:
        rows = apps.get_model("billing", model).objects.filter(
            contract__in=[mandate.contract_id for mandate in mandates], **conditions
        )
        return grouped(rows, lambda row: row.contract_id)

    letters = by_contract("Document", kind__in=("invoice", "plan", "confirmation", "prepayment"))
    plans = by_contract("InstalmentPlan", amount__gt=0)
    claims = by_contract("Entry", kind="invoice", open_item__amount__gt=0)
    for mandate in mandates:
        key = mandate.contract_id
        spellings = (f'"mandate":"{mandate.reference}"', f"Mandat {mandate.reference},")
        days: set[date] = {
            letter.date
            for letter in letters[key]
            if any(each in letter.content for each in spellings)
        }
        for row in (*plans[key], *claims[key]):
            if row.date in days:
                what = (
                    {"first_month": row.first_month, "debit_on": row.first_month}
                    if hasattr(row, "first_month")
                    else {"claim_id": row.pk, "debit_on": row.due or row.date}
                )
                yield {
                    "contract_id": key,
                    "date": row.date,
                    "mandate": mandate.reference,
                    "amount": row.amount,
                    **what,
                }


class Migration(migrations.Migration):
    dependencies = (("billing", "0005_bank"),)
    operations = (
        migrations.RunPython(complete_orders, migrations.RunPython.noop),
        migrations.RunPython(doubt_weak_matches, migrations.RunPython.noop),
        migrations.RunPython(record_announcements, migrations.RunPython.noop),
    )
