"""Writes the journal that the first release derived afresh for each export, with the same rows."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db import migrations
from django.db.models import Max, Q, Sum

from heatutility.db import bulk
from heatutility.db.records import seal_of
from heatutility.values.batches import batched
from heatutility.values.numbers import ZERO, cents, vat_in
from heatutility.values.periods import german_month, month_end

Row = dict[str, Any]
Tax = tuple[Decimal | None, Decimal, Decimal]
"""Rate, gross amount and VAT."""

OPPOSITE = {
    "payment": "bank",
    "payout": "bank",
    "fee": "fee",
    "interest": "interest",
    "opening": "opening",
    "deposit": "deposit",
    "deposit_interest": "deposit_interest",
}
# Purpose, VAT rate, SKR03, SKR04.
NEW_ACCOUNTS = [("clearing", None, 1590, 1370), ("bad_debt", Decimal(16), 2405, None)]
COUNTED = "Anonymisation BankEntry Document Entry ExportedPeriod ExportedRows InstalmentPlan Invoice Logo SepaFile Settlement"


def _tax(stored: dict[str, Any], sign: int = 1) -> Tax:
    rate = None if stored["percent"] is None else Decimal(stored["percent"])
    vat = Decimal(stored["vat"])
    return rate, sign * (Decimal(stored["net"]) + vat), sign * vat


def _revenue(content: dict[str, Any]) -> list[Tax]:
    own = [_tax(tax) for tax in content["taxes"]]
    if content["kind"] != "correction":
        return own
    earlier = content["earlier"]["taxes"]
    both = [*map(_tax, earlier), *own]
    corrected = []
    for rate in sorted(dict.fromkeys(rate for rate, _, _ in both), key=lambda rate: rate or 0):
        at_rate = [tax for tax in both if tax[0] == rate]
        gross = sum((gross for _, gross, _ in at_rate), ZERO)
        corrected.append((rate, gross, sum((vat for _, _, vat in at_rate), ZERO)))
    return [*(_tax(tax, -1) for tax in earlier), *corrected]


def _invoices(apps: Any, keys: Q) -> Iterator[Row]:
    invoices = apps.get_model("billing", "Invoice").objects.filter(keys).order_by("pk")
    for invoice in invoices.select_related("document", "original").iterator(500):
        content = json.loads(invoice.document.content)
        cleared = invoice.original if invoice.kind == "cancellation" else invoice
        title = f"{content['title']} {invoice.number}"
        lines = [("revenue", tax, title, invoice.due) for tax in _revenue(content)]
        for advance in content.get("advances", []):
            text = f"Abschlag {german_month(date.fromisoformat(advance['month']))} angerechnet"
            lines.append(("advance", _tax(advance["tax"], -1), text, None))
        for purpose, (rate, gross, vat), text, due in lines:
            yield {
                "source": 1,
                "contract_id": invoice.contract_id,
                "invoice_id": invoice.pk,
                "day": invoice.date,
                "purpose": purpose,
                "amount": gross,
                "percent": rate,
                "vat": vat,
                "reference": cleared.number,
                "text": text,
                "due": due,
            }


def _entries(apps: Any, keys: Q) -> Iterator[Row]:
    model = apps.get_model("billing", "Entry")
    labels = dict(model._meta.get_field("kind").choices)
    entries = model.objects.filter(keys, kind__in=OPPOSITE).order_by("pk")
    columns = ("pk", "date", "kind", "amount", "contract", "contract__number")
    for batch in batched(entries.values_list(*columns).iterator(), 2000):
        shares = _invoice_shares(apps, [key for key, *_ in batch])
        for key, day, kind, amount, contract_id, number in batch:
            parts = [(invoice, share.copy_sign(amount)) for invoice, share in shares[key]]
            parts.append((f"V{number}", amount - sum(part for _, part in parts)))
            for reference, part in parts:
                yield {
                    "source": 2,
                    "contract_id": contract_id,
                    "entry_id": key,
                    "day": day,
                    "purpose": OPPOSITE[kind],
                    "amount": part,
                    "reference": reference,
                    "text": f"{labels[kind]} Vertrag {number}",
                }


def _invoice_shares(apps: Any, keys: list[int]) -> defaultdict[int, list[tuple[str, Decimal]]]:
    shares = defaultdict(list)
    for own_side, other_side in (("credit", "claim"), ("claim", "credit")):
        settlements = apps.get_model("billing", "Settlement").objects.filter(
            **{f"{own_side}__in": keys, f"{other_side}__kind": "invoice"}
        )
        pairs = settlements.values_list(own_side, f"{other_side}__invoice__number")
        for key, number, share in pairs.annotate(size=Sum("amount")).order_by():
            shares[key].append((number, share))
    return shares


def _advances(apps: Any, keys: Q) -> Iterator[Row]:
    taxed = apps.get_model("billing", "Settlement").objects.filter(keys).exclude(taxed_on=None)
    columns = ("taxed_on", "contract", "contract__number", "amount", "vat_percent", "claim__month")
    rows = taxed.order_by("pk").values_list(*columns)
    for day, contract_id, number, amount, rate, month in rows.iterator():
        yield {
            "source": 3,
            "contract_id": contract_id,
            "day": day,
            "purpose": "advance",
            "amount": amount,
            "percent": rate,
            "vat": vat_in(amount, rate),
            "reference": f"V{number}",
            "text": f"Abschlag {german_month(month)} Vertrag {number}",
        }


def _losses(apps: Any, keys: Q) -> Iterator[Row]:
    settlements = apps.get_model("billing", "Settlement").objects.filter(keys)
    lost = settlements.filter(credit__kind="write_off")
    for settlement in lost.exclude(claim__kind__in=("write_off", "instalment")).order_by("pk"):
        claim = settlement.claim
        row = {"source": 4, "contract_id": claim.contract_id, "day": settlement.date}
        if not (invoice := claim.invoice):
            has_own_account = claim.kind in ("fee", "interest", "deposit")
            label = claim.get_kind_display() + (" (Storno)" if claim.reverses_id else "")
            yield row | {
                "purpose": claim.kind if has_own_account else "bad_debt",
                "amount": -settlement.amount,
                "reference": f"V{claim.contract.number}",
                "text": f"Ausbuchung {label}",
            }
            continue
        taxes = map(_tax, json.loads(invoice.document.content)["taxes"])
        parts = [(rate, gross) for rate, gross, _ in taxes if gross > 0] or [(None, claim.amount)]
        total = Fraction(sum(gross for _, gross in parts))
        gross_so_far = booked = ZERO
        for rate, gross in parts:
            gross_so_far += gross
            share = cents(-Fraction(settlement.amount * gross_so_far) / total) - booked
            booked += share
            yield row | {
                "purpose": "bad_debt",
                "amount": share,
                "percent": rate,
                "vat": vat_in(share, rate or ZERO),
                "reference": invoice.number,
                "text": f"Ausbuchung {invoice.get_kind_display()} {invoice.number}",
            }


SOURCES = [
    ("invoices", _invoices),
    ("entries", _entries),
    ("settlements", _advances),
    ("settlements", _losses),
]


def _write_between(apps: Any, after: dict[str, int], until: dict[str, int] | None) -> int:
    """Writes the rows of the records between two marks, and returns the journal's last id."""
    model = apps.get_model("billing", "JournalRow")
    for name, source in SOURCES:
        keys = Q(pk__gt=after.get(name, 0)) & (Q(pk__lte=until[name]) if until else Q())
        rows = (row for row in source(apps, keys) if row["amount"])
        for batch in batched(rows, 5000):
            bulk.insert(model(**{"taxed_on": row["day"], "vat": ZERO} | row) for row in batch)
    return int(model.objects.aggregate(last=Max("pk"))["last"] or 0)


def _numbering_at(apps: Any, export: Any) -> tuple[str, int]:
    """The chart and the length of accounts that were set when the export was made."""
    history = apps.get_model("billing", "HistoricalBookSettings").objects.order_by("history_date")
    if not history.filter(history_date__gt=export.created_at).exists():
        settings = apps.get_model("billing", "BookSettings").objects.first()
    else:
        settings = history.filter(history_date__lte=export.created_at).last()
    return (settings.chart, settings.digits) if settings else ("03", 4)


def write_journal(apps: Any, schema_editor: object) -> None:
    """Goes from export to export, so that one id of the journal marks where each of them ended."""
    marks: dict[str, int] = {}
    for export in apps.get_model("billing", "ExportedPeriod").objects.order_by("pk"):
        before = marks
        marks = json.loads(export.marks)
        export.chart, export.digits = "", 0  # The stored seal was made without these.
        was_intact = export.seal == seal_of(export)
        export.marks = json.dumps(marks | {"journal": _write_between(apps, before, marks)})
        export.chart, export.digits = _numbering_at(apps, export)
        type(export).objects.filter(pk=export.pk).update(
            marks=export.marks,
            chart=export.chart,
            digits=export.digits,
            seal=seal_of(export) if was_intact else export.seal,
        )
    if last_row := _write_between(apps, marks, None):
        # These figures may have been filed already, so what follows must get rows of its own.
        rows = apps.get_model("billing", "JournalRow").objects
        end = month_end(rows.aggregate(last=Max("taxed_on"))["last"])
        report = apps.get_model("billing", "VatReport")
        bulk.insert([report(start=date(1900, 1, 1), end=end, last_row=last_row)])


def note_what_is_there(apps: Any, schema_editor: object) -> None:
    counts = apps.get_model("heatutility", "RowCount").objects
    for name in COUNTED.split():
        model = apps.get_model("billing", name)
        if count := model.objects.count():
            counts.create(table=model._meta.db_table, added=count)
    if last := apps.get_model("billing", "Entry").objects.aggregate(last=Max("pk"))["last"]:
        counter = apps.get_model("heatutility", "Counter")
        counter.objects.create(name="entries before the journal", last=last)


def add_accounts(apps: Any, schema_editor: object) -> None:
    model = apps.get_model("billing", "LedgerAccount")
    existing = set(model.objects.values_list("purpose", "percent"))
    for purpose, rate, skr03, skr04 in NEW_ACCOUNTS:
        if (purpose, rate) not in existing:
            model.objects.create(purpose=purpose, percent=rate, skr03=skr03, skr04=skr04)


class Migration(migrations.Migration):
    dependencies = [("billing", "0003_journal"), ("heatutility", "0002_row_counts")]
    operations = [
        migrations.RunPython(note_what_is_there),
        migrations.RunPython(write_journal),
        migrations.RunPython(add_accounts),
    ]
