"""What all statement layouts are read into."""

import re
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from heatutility.db.formfields import checked_amount
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import EARLIEST, LATEST

RETURN_WORDS = re.compile(
    r"r(ü|ue)ck(lastschrift|belastung|buchung|gabe)|retoure|storno", re.IGNORECASE
)


def _one_line(text: str) -> str:
    return " ".join(text.replace("\0", "").split())[:1000]


@dataclass
class Transaction:
    day: date
    amount: Decimal
    name: str = ""
    iban: str = ""
    text: str = ""
    end_to_end: str = ""
    mandate: str = ""
    batch: str = ""
    """The reference of the SEPA file that the bank booked here as one sum."""
    is_return: bool = False
    original_amount: Decimal | None = None
    """Of a returned debit: without the banks' charges."""
    parts: list["Transaction"] = field(default_factory=list)
    """The single payments of a batch, if the statement lists them and they add up."""

    def __post_init__(self) -> None:
        """Raises a ValueError for figures that no bank books."""
        self.amount = checked_amount(self.amount)
        if self.original_amount:
            self.original_amount = abs(checked_amount(self.original_amount))
        if not EARLIEST <= self.day <= LATEST:
            raise ValueError("Das Datum ist nicht möglich.")
        for name in ("name", "text", "end_to_end", "mandate", "batch"):
            setattr(self, name, _one_line(getattr(self, name)))
        self.iban = re.sub(r"[^0-9A-Z]", "", self.iban.upper())[:40]
        if self.end_to_end in ("NOTPROVIDED", "NONREF"):
            self.end_to_end = ""


@dataclass
class Statement:
    account: str
    transactions: list[Transaction]
    opening: Decimal | None = None
    closing: Decimal | None = None
    pending: int = 0
    """How many transactions were left out because the bank has not booked them yet."""

    @property
    def calculated_closing(self) -> Decimal:
        return sum((transaction.amount for transaction in self.transactions), self.opening or ZERO)

    @property
    def is_balanced(self) -> bool:
        return self.opening is None or self.closing in (None, self.calculated_closing)


def require_euros(source: str, currency: str) -> None:
    if currency.upper() not in ("", "EUR", "€"):
        raise Refused(
            f"{source}: Der Auszug enthält die Währung „{currency}“. Möglich ist nur EUR."
        )


def account_key(account: str) -> str:
    """The same key for a German IBAN as for its “bank code/account number”."""
    compact = re.sub(r"\s|EUR$", "", account.upper())
    if match := re.fullmatch(r"DE\d\d(\d{8})(\d{10})|(\d{8})/(\d{1,10})", compact):
        code, number = filter(None, match.groups())
        return f"{code}/{number.zfill(10)}"
    return compact[:60]
