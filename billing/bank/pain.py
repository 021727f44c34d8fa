"""Writes pain.008.001.08 and pain.001.001.09, and checks them against their schemas."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from billing.models import Mandate
from contracts.models import Supplier
from heatutility.values.errors import Refused

DEBIT = "pain.008.001.08"
TRANSFER = "pain.001.001.09"
_SPELT_OUT = str.maketrans(
    {"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "ß": "ss", "&": "+"}
)


@dataclass(frozen=True)
class Item:
    """A debit if it has a mandate, otherwise a transfer."""

    name: str
    iban: str
    amount: Decimal
    text: str
    end_to_end: str
    mandate: Mandate | None = None


def sepa_text(text: str, length: int) -> str:
    """Converted to the characters that every bank takes, and only then cut."""
    from text_unidecode import unidecode

    plain = re.sub(r"[^A-Za-z0-9/?:().,'+ -]", " ", unidecode(text.translate(_SPELT_OUT)))
    return " ".join(plain.split())[:length].strip() or "NOTPROVIDED"


@cache
def schema(name: str) -> Any:
    import sepaxml
    from lxml import etree

    return etree.XMLSchema(file=Path(sepaxml.__file__).parent / "schemas" / f"{name}.xsd")


def write(supplier: Supplier, items: Sequence[Item], day: date, *, debit: bool) -> tuple[str, str]:
    """The XML, and the reference under which the bank will book the batch."""
    import sepaxml
    from lxml import etree
    from schwifty import IBAN

    if not (bic := supplier.bic or IBAN(supplier.iban).bic):
        raise Refused("Für SEPA-Dateien fehlt die BIC. Bitte beim Versorger eintragen.")
    if debit and not supplier.creditor_id:
        raise Refused("Für Lastschriften fehlt die Gläubiger-ID. Bitte beim Versorger eintragen.")
    schema_name = DEBIT if debit else TRANSFER
    config = {
        "name": sepa_text(supplier.name, length=70),
        "IBAN": supplier.iban,
        "BIC": str(bic),
        "batch": True,
        "currency": "EUR",
        "creditor_id": supplier.creditor_id,
    }
    document_class = sepaxml.SepaDD if debit else sepaxml.SepaTransfer
    document = document_class(config, schema=schema_name, clean=False)
    for item in items:
        document.add_payment(_payment(item, day))
    xml = document.export(validate=False)
    tree = etree.fromstring(xml)
    schema(schema_name).assertValid(tree)
    return xml.decode(), str(tree.findtext(".//{*}PmtInfId"))


def _payment(item: Item, day: date) -> dict[str, object]:
    """The item as sepaxml takes it."""
    payment: dict[str, object] = {
        "name": sepa_text(item.name, length=70),
        "IBAN": item.iban,
        "amount": int(item.amount * 100),
        "description": sepa_text(item.text, length=140),
        "endtoend_id": item.end_to_end,
    }
    if not item.mandate:
        return payment | {"execution_date": day}
    return payment | {
        "type": "RCUR",
        "collection_date": day,
        "mandate_id": item.mandate.reference,
        "mandate_date": item.mandate.signed_on,
    }
