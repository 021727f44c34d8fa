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
from contracts.models import Customer, Supplier
from heatutility.values import ibans
from heatutility.values.errors import Refused

DEBIT = "pain.008.001.08"
TRANSFER = "pain.001.001.09"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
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
    bic: str = ""
    holder: Customer | None = None
    """Whose address goes with an account outside the EEA (Regulation (EU) 2023/1113)."""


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

    if not (bic := supplier.bic or ibans.bic_of(supplier.iban)):
        raise Refused("Für SEPA-Dateien fehlt die BIC. Bitte beim Versorger eintragen.")
    if debit and not supplier.creditor_id:
        raise Refused("Für Lastschriften fehlt die Gläubiger-ID. Bitte beim Versorger eintragen.")
    schema_name = DEBIT if debit else TRANSFER
    config: dict[str, object] = {
        "name": sepa_text(supplier.name, length=70),
        "IBAN": supplier.iban,
        "BIC": bic,
        "batch": True,
        "currency": "EUR",
        "creditor_id": supplier.creditor_id,
    }
    if not all(ibans.is_in_eea(item.iban) for item in items):
        config["address"] = _address(supplier, "DE")
    document_class = sepaxml.SepaDD if debit else sepaxml.SepaTransfer
    document = document_class(config, schema=schema_name, clean=False)
    for item in items:
        document.add_payment(_payment(item, day))
    tree = etree.fromstring(document.export(validate=False))
    _declare_new_accounts(tree, items)
    schema(schema_name).assertValid(tree)
    xml = etree.tostring(tree, encoding="UTF-8", xml_declaration=False)
    return _DECLARATION + xml.decode(), str(tree.findtext(".//{*}PmtInfId"))


def _declare_new_accounts(tree: Any, items: Sequence[Item]) -> None:
    """sepaxml knows no amendments. SMNDA is “same mandate, new debtor account”."""
    amended = {item.end_to_end for item in items if item.mandate and item.mandate.is_amended}
    for debit in tree.iterfind(".//{*}DrctDbtTxInf") if amended else ():
        if debit.findtext("{*}PmtId/{*}EndToEndId") in amended:
            mandate = debit.find("{*}DrctDbtTx/{*}MndtRltdInf")
            _append(mandate, "AmdmntInd", "true")
            _append(mandate, "AmdmntInfDtls/OrgnlDbtrAcct/Id/Othr/Id", "SMNDA")


def _append(node: Any, path: str, text: str) -> None:
    from lxml import etree

    for name in path.split("/"):
        node = etree.SubElement(node, etree.QName(etree.QName(node).namespace, name))
    node.text = text


def _address(party: Supplier | Customer, country: str) -> dict[str, str]:
    return {
        "street_name": sepa_text(party.street, length=70),
        "postcode": sepa_text(party.postcode, length=16),
        "town": sepa_text(party.city, length=35),
        "country": country,
    }


def _payment(item: Item, day: date) -> dict[str, object]:
    """The item as sepaxml takes it."""
    payment: dict[str, object] = {
        "name": sepa_text(item.name, length=70),
        "IBAN": item.iban,
        "amount": int(item.amount * 100),
        "description": sepa_text(item.text, length=140),
        "endtoend_id": item.end_to_end,
    }
    if not ibans.is_in_eea(item.iban) and item.holder:
        payment["BIC"] = item.bic or ibans.bic_of(item.iban)
        payment["address"] = _address(item.holder, item.holder.country)
    if not item.mandate:
        return payment | {"execution_date": day}
    return payment | {
        "type": "RCUR",
        "collection_date": day,
        "mandate_id": item.mandate.reference,
        "mandate_date": item.mandate.signed_on,
    }
