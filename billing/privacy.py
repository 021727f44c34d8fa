"""All data on one customer: handed out (GDPR Art. 15), and anonymised once it may be (Art. 17).

A model takes part by naming its `personal` fields, and its `contract_path` unless that is a
foreign key `contract`. It may have a `further_contract_path`.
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
from heatutility.db.records import update_without_history
from heatutility.printing.blocks import Text
from heatutility.tables.writer import write_csv
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze, thaw
from heatutility.values.periods import german_day

YEARS_KEPT = 10
"""AO § 147 (3): books, counted from the end of the year of the last entry."""
_OF_THE_CUSTOMER = (
    "street", "postcode", "city", "email", "phone", "salutation", "leitweg_id", "iban",
    "account_holder", "bic",
)  # fmt: skip
NOBODY = "Anonymisiert"


def _related(customer: Customer) -> Iterator[QuerySet[Any]]:
    """For each model that leads to a contract, its rows on this customer's contracts."""
    for model in apps.get_models():
        has_contract = any(field.name == "contract" for field in model._meta.fields)
        path = getattr(model, "contract_path", "contract" if has_contract else "")
        is_history = hasattr(model, "instance_type")
        if path and not is_history:
            rows = model._default_manager
            related = Q()
            for each in {path, getattr(model, "further_contract_path", path)}:
                # A path across a to-many relation would give a row more than once.
                related |= Q(pk__in=rows.filter(**{f"{each}__customer": customer}).values("pk"))
            yield rows.filter(related)


def extract(customer: Customer, stream: IO[bytes]) -> None:
    """Writes a zip with a table for each kind of record, and every document."""
    contracts = customer.contracts.all()
    tables = _tables(customer, contracts)
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, rows in tables.items():
            if content := _as_csv(rows):
                bundle.writestr(f"{name}.csv", content)
        for document in Document.objects.filter(contract__in=contracts):
            name = f"Dokumente/{document.date}-{document.pk}-{archive.file_name(document)}"
            bundle.writestr(name, archive.pdf_of(document))


def _tables(customer: Customer, contracts: QuerySet[Contract]) -> dict[str, QuerySet[Any]]:
    """The rows to hand out, by the name of their file."""
    tables: dict[str, QuerySet[Any]] = {
        "Kunde": Customer.objects.filter(pk=customer.pk),
        "Frühere Kundendaten": customer.history.all(),
        "Verträge": contracts,
        "Eigentum": customer.ownerships.all(),
        "Abnahmestellen": SupplyPoint.objects.filter(contracts__in=contracts).distinct(),
        "Zähler": Meter.objects.filter(supply_point__contracts__in=contracts).distinct(),
        "Zählerstände": _readings_during(contracts),
    }
    for rows in _related(customer):
        has_german_name = "verbose_name" in rows.model._meta.original_attrs
        if has_german_name and not getattr(rows.model, "names_others", False):
            tables[str(rows.model._meta.verbose_name_plural)] = rows
    return tables


def _readings_during(contracts: QuerySet[Contract]) -> QuerySet[Reading]:
    during = Q(pk__in=[])  # Without contracts, an empty Q() would match every reading.
    for contract in contracts:
        days = (contract.start, contract.period.end)
        during |= Q(meter__supply_point=contract.supply_point_id, day__range=days)
    return Reading.objects.filter(during)


def _as_csv(rows: QuerySet[Any]) -> bytes | None:
    """None if there are no rows."""
    # A field without a German name is internal, and Django names it in lower case.
    fields = [field for field in rows.model._meta.fields if str(field.verbose_name)[0].isupper()]
    cells = [[_cell(row, field) for field in fields] for row in rows]
    if not cells:
        return None
    table = io.BytesIO()
    write_csv(table, [str(field.verbose_name) for field in fields], cells)
    return table.getvalue()


def _cell(row: Model, field: Any) -> Any:
    value = getattr(row, field.name)
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%d.%m.%Y %H:%M}"
    if field.is_relation and value:
        return str(value)
    choice_labels = dict(field.flatchoices)
    return choice_labels.get(value, value)


def obstacles(customer: Customer, today: date) -> Iterator[str]:
    """The reasons why the customer cannot be anonymised yet, in German."""
    contracts = customer.contracts.all()
    running = [contract for contract in contracts if not contract.end and not contract.is_void]
    if running:
        yield f"Vertrag {running[0]} läuft noch."
    if Contract.objects.filter(recipient=customer).exclude(end__lt=today).exists():
        yield "Der Kunde erhält noch die Post zu einem laufenden Vertrag."
    shared = Contract.objects.filter(shared_mandates__mandate__contract__customer=customer)
    if paid_for := shared.exclude(customer=customer).exclude(end__lt=today).first():
        yield f"Ein Mandat des Kunden gilt noch für Vertrag {paid_for}."
    for account in store.load(contracts):
        if account.balance:
            yield f"Das Konto von Vertrag {account.contract} ist nicht ausgeglichen."
    if last_day := _last_day_on_record(contracts):
        kept_until = date(last_day.year + YEARS_KEPT, 12, 31)
        if today <= kept_until:
            yield f"Die Aufbewahrungsfrist läuft bis zum {german_day(kept_until)}."


def _last_day_on_record(contracts: QuerySet[Contract]) -> date | None:
    """The latest of the contracts' ends and of the dates of their documents and entries."""
    days = [
        _last_date(Document.objects.filter(contract__in=contracts)),
        _last_date(Entry.objects.filter(contract__in=contracts)),
        *(contract.end for contract in contracts),
    ]
    return max((day for day in days if day), default=None)


def _last_date(rows: QuerySet[Any]) -> date | None:
    last: date | None = rows.aggregate(last=Max("date"))["last"]
    return last


def anonymise(*, customer: Customer, today: date, user: str) -> None:
    """Removes the person from records and documents. Refuses while there are `obstacles`.

    Amounts, numbers and dates stay, so that the books still add up.
    """
    with books_locked():
        if reasons := list(obstacles(customer, today)):
            raise Refused(*reasons)
        documents = Document.objects.filter(contract__customer=customer)
        with triggers.lifted():
            _drop_files(documents)
            for document in documents:
                update_without_history(document, content=_without_person(document))
            for rows in _related(customer):
                _blank_personal_fields(rows)
            for name in set(customer.history.values_list("name", flat=True)):
                _blank_in_exports(name, documents)
        blank = dict.fromkeys(_OF_THE_CUSTOMER, "")
        Customer.objects.filter(pk=customer.pk).update(name=NOBODY, email_consent_on=None, **blank)
        _forget_history(Customer, [customer.pk])
        Anonymisation.objects.create(customer=customer, date=today, done_by=user)


def _drop_files(documents: QuerySet[Document]) -> None:
    """Deletes the PDFs and print files. A PDF is rendered anew from what is left."""
    files = DocumentFile.objects.filter(document__in=documents)
    merged = PrintFile.objects.filter(deliveries__document__in=documents)
    paths = [*(file.path for file in files), *(file.path for file in merged)]
    files.delete()
    for path in paths:
        transaction.on_commit(partial(path.unlink, missing_ok=True))


def _without_person(document: Document) -> str:
    """The document's frozen content: an invoice keeps its figures, a letter loses its text."""

    def anonymous(envelope: Envelope) -> Envelope:
        nobody = Address(name=NOBODY, street="", postcode="", city="")
        return replace(envelope, customer=nobody, recipient=None, is_business=False)

    if document.kind == Document.INVOICE:
        content = thaw(document.content, InvoiceContent)
        return freeze(replace(content, envelope=anonymous(content.envelope), debit=None, reason=""))
    letter = thaw(document.content, Letter)
    text = Text("Der Inhalt wurde nach Ablauf der Aufbewahrungsfrist gelöscht.")
    return freeze(replace(letter, envelope=anonymous(letter.envelope), blocks=[text]))


def _blank_personal_fields(rows: QuerySet[Any]) -> None:
    names = getattr(rows.model, "personal", ())
    if not names:
        return
    defaults = {name: rows.model._meta.get_field(name).get_default() for name in names}
    for row in rows:
        update_without_history(row, **defaults)
    _forget_history(rows.model, [row.pk for row in rows])


def _blank_in_exports(name: str, documents: QuerySet[Document]) -> None:
    """Replaces the name in the stored DATEV rows, up to the year of the last document."""
    if last := _last_date(documents):
        old = ExportedRows.objects.filter(period__start__lte=date(last.year, 12, 31))
        for chunk in old.filter(content__contains=name):
            update_without_history(chunk, content=chunk.content.replace(name, NOBODY))


def _forget_history(model: Any, keys: list[int]) -> None:
    """Deletes the earlier versions of these rows, and the admin's log entries on them."""
    if hasattr(model, "history"):
        model.history.filter(id__in=keys).delete()
    kind = ContentType.objects.get_for_model(model)
    LogEntry.objects.filter(content_type=kind, object_id__in=[str(key) for key in keys]).delete()
