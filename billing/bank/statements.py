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
    is_return: bool = False
    original_amount: Decimal | None = None
    parts: list["Transaction"] = field(default_factory=list)

    def __post_init__(self) -> None:
        """Raises a ValueError for figures that no bank books."""
        self.amount = checked_amount(self.amount)
        self.original_amount = self.original_amount and abs(checked_amount(self.original_amount))
        if not EARLIEST <= self.day <= LATEST:
            raise ValueError("Das Datum ist nicht möglich.")
        for name in ("name", "text", "end_to_end", "mandate", "batch"):
            setattr(self, name, " ".join(getattr(self, name).replace("\0", "").split())[:1000])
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
    compact = re.sub(r"\s|EUR$", "", account.upper())
    if match := re.fullmatch(r"DE\d\d(\d{8})(\d{10})|(\d{8})/(\d{1,10})", compact):
        code, number = filter(None, match.groups())
        return f"{code}/{number.zfill(10)}"
    return compact[:60]
