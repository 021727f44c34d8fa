"""Reads MT940."""

import io
import logging
import re
from datetime import date
from decimal import Decimal
from typing import Any

from billing.bank.statements import BY_VALUE, RETURN_WORDS, Statement, Transaction, require_euros
from heatutility.db.formfields import checked_amount
from heatutility.tables.files import File
from heatutility.values.errors import Refused

RETURN_CODES = {"108", "109", "159"}
_REASONS = {
    "901": "AC01",
    "902": "AC04",
    "903": "AC06",
    "904": "AG01",
    "905": "AG02",
    "906": "AM04",
    "907": "AM05",
    "909": "MD01",
    "910": "MD02",
    "911": "FF01",
    "912": "MD06",
    "913": "MD07",
    "914": "MS03",
    "915": "RC01",
    "918": "SL01",
}
"""By the Textschlüsselergänzung in subfield 34."""
# The library logs the lines that it cannot read, and those name customers.
logging.getLogger("mt940").setLevel(logging.CRITICAL)


def recognises(file: File) -> bool:
    head = file.data[:2000].replace(b"\0", b"")
    return b":20:" in head and bool(re.search(rb"[\r\n@]:25:", head))


def read(file: File) -> list[Statement]:
    import mt940

    text = re.sub(r"\r\n?|@@", "\n", file.text())
    if ":34F:" in text:
        raise Refused(f"{file.name}: Die Datei enthält nur vorgemerkte Umsätze (MT942).")
    try:
        # A stream, because the library would take a short text for the name of a file.
        blocks = mt940.parse_statements(io.StringIO(text), options=mt940.Options.all())
        return [_statement(file.name, block) for block in blocks]
    except Refused:
        raise
    except Exception:  # the library raises all sorts of things for a damaged file
        raise Refused(f"{file.name}: Der MT940-Auszug ist beschädigt oder unvollständig.") from None


def _statement(source: str, block: Any) -> Statement:
    def field(which: str) -> Any:
        final = block.data.get(f"final_{which}_balance")
        return final or block.data[f"intermediate_{which}_balance"]

    def balance(which: str) -> Decimal:
        money = field(which).amount
        require_euros(source, money.currency or "")
        return checked_amount(money.amount)

    transactions = [_transaction(transaction.data) for transaction in block.transactions]
    has_booking_days = all("entry_date" in each.data for each in block.transactions)
    return Statement(
        account=block.data["account_identification"],
        transactions=transactions,
        opening=balance("opening"),
        closing=balance("closing"),
        closed_on=_plain(field("closing").date),
        layout="mt940" if has_booking_days else f"{BY_VALUE}mt940",
    )


def _plain(day: date) -> date:
    """The library has a class of its own."""
    return date(day.year, day.month, day.day)


def _transaction(data: dict[str, Any]) -> Transaction:
    def text(name: str) -> str:
        return str(data.get(name) or "").strip()

    day = data.get("guessed_entry_date") or data["date"]
    purpose = text("purpose") + text("additional_purpose")
    purpose = purpose or text("transaction_details").replace("\n", "")
    is_return = (
        text("status").upper().startswith("R")
        or text("transaction_code") in RETURN_CODES
        or bool(RETURN_WORDS.search(text("posting_text")))
    )
    return Transaction(
        day=_plain(day),
        amount=data["amount"].amount,
        name=text("applicant_name"),
        iban=text("applicant_iban"),
        text=purpose or text("posting_text"),
        end_to_end=text("end_to_end_reference"),
        mandate=text("additional_position_reference"),
        batch=text("customer_reference").split("\n")[-1],
        is_return=is_return,
        original_amount=_original_amount(text("original_amount"), text("extra_details")),
        kind=text("posting_text"),
        reference=text("bank_reference"),
        reason=_REASONS.get(text("return_debit_notes"), "") if is_return else "",
        value_day=_plain(data["date"]),
    )


def _original_amount(field: str, extra_details: str) -> Decimal | None:
    match = re.search(r"(\d+,\d\d)", field) or re.search(r"/OCMT/EUR(\d+,\d\d)", extra_details)
    return Decimal(match[1].replace(",", ".")) if match else None
