"""What all statement layouts are read into."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from billing import return_reasons
from heatutility.db.formfields import checked_amount
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import EARLIEST, LATEST

RETURN_WORDS = re.compile(
    r"r(ü|ue)ck(lastschrift|belastung|buchung|gabe|(ü|ue)berweisung)|retoure|storno", re.IGNORECASE
)
BY_VALUE = "v-"
"""Begins the name of a layout that has only the value day, and not the booking day."""
DEBIT_WORDS = re.compile(r"(?<!ck)lastschr|einzug|\bLS\b", re.IGNORECASE)
_BOUNCED = re.compile("(sepa.)?(retoure|storno|r(ü|ue)ck(ü|ue)berweisung)", re.IGNORECASE)
_CALLED_BATCH = re.compile("sammel|sammler|(?<!scheck)einreichung", re.IGNORECASE)
_BATCH_WORDS = re.compile(f"{_CALLED_BATCH.pattern}|anzahl|einzug|lastschrift|batch", re.IGNORECASE)
_NO_REFERENCE = re.compile(r"not ?provided|nonref|nicht angegeben|0*", re.IGNORECASE)


def _one_line(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\0", "").split())[:1000]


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
    kind: str = ""
    """What the bank calls it, such as “Dauerauftrag”."""
    reference: str = ""
    """The bank's own."""
    reason: str = ""
    """The code of a return."""
    value_day: date | None = None

    def __post_init__(self) -> None:
        """Raises a ValueError for figures that no bank books."""
        self.amount = checked_amount(self.amount)
        if self.original_amount:
            self.original_amount = abs(checked_amount(self.original_amount))
        if not EARLIEST <= self.day <= LATEST:
            raise ValueError("Das Datum ist nicht möglich.")
        if self.value_day and not EARLIEST <= self.value_day <= LATEST:
            self.value_day = None
        for name in ("name", "text", "mandate", "kind"):
            setattr(self, name, _one_line(getattr(self, name)))
        for name in ("end_to_end", "batch", "reference"):
            written = _one_line(getattr(self, name))
            setattr(self, name, "" if _NO_REFERENCE.fullmatch(written) else written)
        iban = re.sub(r"[^0-9A-Z]", "", self.iban.upper())[:40]
        self.iban = iban if iban[:2].isalpha() else ""
        # A customer who makes up for a return may well write of one too.
        says_return = RETURN_WORDS.search if self.amount < 0 else _BOUNCED.match
        self.is_return = self.is_return or bool(says_return(self.text))
        if self.is_return and not self.reason:
            self.reason = return_reasons.found_in(f"{self.kind} {self.text}")
        self.reason = _one_line(self.reason)[:35]

    @property
    def purpose(self) -> str:
        """The text, unless the bank's word for the transaction stands in for it."""
        return "" if self.text == self.kind else self.text

    @property
    def is_called_batch(self) -> bool:
        return bool(_CALLED_BATCH.search(f"{self.kind} {self.text}"))

    @property
    def is_bare_sum(self) -> bool:
        """Whether it tells nothing of a payer, as for a batch whose details come separately."""
        if self.iban or self.name or self.end_to_end or self.mandate:
            return False
        says_batch = self.batch or _BATCH_WORDS.search(f"{self.kind} {self.text}")
        return bool(says_batch or not self.purpose) and "vertrag" not in self.text.casefold()


@dataclass
class Statement:
    account: str
    transactions: list[Transaction]
    opening: Decimal | None = None
    closing: Decimal | None = None
    pending: int = 0
    """How many transactions were left out because the bank has not booked them yet."""
    closed_on: date | None = None
    layout: str = ""
    """Files of one layout word a transaction alike, and give it the same reference."""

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
    """“Bank code/account number” for every German spelling that has both, or the number alone."""
    compact = re.sub(r"\s|EUR$", "", account.upper())
    if match := re.search(r"DE\d\d(\d{8})(\d{10})(?!\d)|^(\d{8})/0*(\d{1,10})$", compact):
        code, number = filter(None, match.groups())
        return f"{code}/{number.zfill(10)}"
    compact = re.sub(r"^[A-Z]{6}[A-Z0-9]{2,5}/", "", compact)  # a BIC
    return compact.lstrip("0").zfill(10)[:60] if compact.isdigit() else compact[:60]
