"""All data on one customer: handed out (GDPR Art. 15), and anonymised once it may be (Art. 17).

A model takes part by naming its `personal` fields, and its `contract_path` unless that is a
foreign key `contract`.
"""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from typing import IO, Any

from django.apps import apps
from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db import transaction
from django.db.models import Max, Model, Q, QuerySet
from django.utils import timezone
from msgspec.structs import replace

from billing.content import Address, Envelope, InvoiceContent, Letter
from billing.documents import archive
from billing.ledger import store
from billing.models import (
    Anonymisation,
    Document,
    DocumentFile,
    Entry,
    ExportedRows,
    PrintFile,
)
from contracts.models import Contract, Customer, Meter, Reading, SupplyPoint
from heatutility.db import triggers
from heatutility.db.locks import books_locked
from heatutility.db.records import rewrite
from heatutility.printing.blocks import Text
from heatutility.tables.writer import write_csv
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze, thaw
from heatutility.values.periods import german_day

YEARS_KEPT = 10
"""AO § 147 (3): books, counted from the end of the year of the last entry."""
NOBODY = "Anonymisiert"


def _related(customer: Customer) -> Iterator[QuerySet[Any]]:
    for model in apps.get_models():
        has_contract = any(field.name == "contract" for field in model._meta.fields)
        path = getattr(model, "contract_path", "contract" if has_contract else "")
        if path and not hasattr(model, "instance_type"):
            rows = model._default_manager.filter(**{f"{path}__customer": customer})
            yield model._default_manager.filter(pk__in=rows.values("pk"))


def _cell(row: Model, field: Any) -> Any:
    value = getattr(row, field.name)
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%d.%m.%Y %H:%M}"
    return str(value) if field.is_relation and value else dict(field.flatchoices).get(value, value)


def extract(customer: Customer, stream: IO[bytes]) -> None:
    """A zip with a table for each kind of record, and every document."""
    contracts = customer.contracts.all()
    during = Q(pk__in=[])
    for contract in contracts:
        days = (contract.start, contract.period.end)
        during |= Q(meter__supply_point=contract.supply_point_id, day__range=days)
    tables = {
        "Kunde": Customer.objects.filter(pk=customer.pk),
        "Frühere Kundendaten": customer.history.all(),
        "Verträge": contracts,
        "Eigentum": customer.ownerships.all(),
        "Abnahmestellen": SupplyPoint.objects.filter(contracts__in=contracts).distinct(),
        "Zähler": Meter.objects.filter(supply_point__contracts__in=contracts).distinct(),
        "Zählerstände": Reading.objects.filter(during),
    } | {
        str(rows.model._meta.verbose_name_plural): rows
        for rows in _related(customer)
        if "verbose_name" in rows.model._meta.original_attrs
        and not getattr(rows.model, "names_others", False)
    }
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, rows in tables.items():
            # A field without a German name is internal.
            fields = [f for f in rows.model._meta.fields if str(f.verbose_name)[0].isupper()]
            if cells := [[_cell(row, field) for field in fields] for row in rows]:
                write_csv(table := io.BytesIO(), [str(f.verbose_name) for f in fields], cells)
                bundle.writestr(f"{name}.csv", table.getvalue())
        for document in Document.objects.filter(contract__in=contracts):
            name = f"Dokumente/{document.date}-{document.pk}-{archive.file_name(document)}"
            bundle.writestr(name, archive.pdf_of(document))


def obstacles(customer: Customer, today: date) -> Iterator[str]:
    contracts = customer.contracts.all()
    if running := [c for c in contracts if not c.end and not c.is_void]:
        yield f"Vertrag {running[0]} läuft noch."
    if Contract.objects.filter(recipient=customer).exclude(end__lt=today).exists():
        yield "Der Kunde erhält noch die Post zu einem laufenden Vertrag."
    for account in store.load(contracts):
        if account.balance:
            yield f"Das Konto von Vertrag {account.contract} ist nicht ausgeglichen."
    days = [
        model.objects.filter(contract__in=contracts).aggregate(last=Max("date"))["last"]
        for model in (Document, Entry)
    ]
    if last := max(filter(None, [*days, *(c.end for c in contracts)]), default=None):
        kept_until = date(last.year + YEARS_KEPT, 12, 31)
        if today <= kept_until:
            yield f"Die Aufbewahrungsfrist läuft bis zum {german_day(kept_until)}."


def anonymise(*, customer: Customer, today: date, user: str) -> None:
    """Amounts, numbers and dates stay, so that the books still add up."""
    with books_locked():
        if reasons := list(obstacles(customer, today)):
            raise Refused(*reasons)
        documents = Document.objects.filter(contract__customer=customer)
        with triggers.lifted():
            _drop_files(documents)
            for document in documents:
                rewrite(document, content=_without_person(document))
            for rows in _related(customer):
                _blank(rows)
            for name in set(customer.history.values_list("name", flat=True)):
                _blank_in_exports(name, documents)
        blank = dict.fromkeys(("street", "postcode", "city", "email", "phone", "iban"), "")
        Customer.objects.filter(pk=customer.pk).update(name=NOBODY, email_consent_on=None, **blank)
        _forget_history(Customer, [customer.pk])
        Anonymisation.objects.create(customer=customer, date=today, done_by=user)


def _drop_files(documents: QuerySet[Document]) -> None:
    """The PDFs are rendered anew from what is left."""
    files = DocumentFile.objects.filter(document__in=documents)
    merged = PrintFile.objects.filter(deliveries__document__in=documents)
    paths = [*(file.path for file in files), *(file.path for file in merged)]
    files.delete()
    for path in paths:
        transaction.on_commit(partial(path.unlink, missing_ok=True))


def _without_person(document: Document) -> str:
    def anonymous(envelope: Envelope) -> Envelope:
        return replace(
            envelope, customer=Address(NOBODY, "", "", ""), recipient=None, is_business=False
        )

    if document.kind == Document.INVOICE:
        content = thaw(document.content, InvoiceContent)
        return freeze(replace(content, envelope=anonymous(content.envelope), debit=None, reason=""))
    letter = thaw(document.content, Letter)
    text = Text("Der Inhalt wurde nach Ablauf der Aufbewahrungsfrist gelöscht.")
    return freeze(replace(letter, envelope=anonymous(letter.envelope), blocks=[text]))


def _blank(rows: QuerySet[Any]) -> None:
    if names := getattr(rows.model, "personal", ()):
        keys = [row.pk for row in rows]
        for row in rows:
            rewrite(row, **{name: rows.model._meta.get_field(name).get_default() for name in names})
        _forget_history(rows.model, keys)


def _blank_in_exports(name: str, documents: QuerySet[Document]) -> None:
    if last := documents.aggregate(last=Max("date"))["last"]:
        old = ExportedRows.objects.filter(period__start__lte=date(last.year, 12, 31))
        for chunk in old.filter(content__contains=name):
            rewrite(chunk, content=chunk.content.replace(name, NOBODY))


def _forget_history(model: Any, keys: list[int]) -> None:
    if hasattr(model, "history"):
        model.history.filter(id__in=keys).delete()
    kind = ContentType.objects.get_for_model(model)
    LogEntry.objects.filter(content_type=kind, object_id__in=[str(key) for key in keys]).delete()
