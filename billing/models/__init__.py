"""The tables of billing: invoices, the ledger, the bank, the books and the post."""

from billing.models.bank import Allocation, Assignment, BankAccount, BankEntry
from billing.models.books import (
    BookSettings,
    ExportedPeriod,
    ExportedRows,
    ExportWithdrawal,
    LedgerAccount,
)
from billing.models.claims import Announcement, PaymentPlan, PaymentRequest, Stop, Tie
from billing.models.documents import Derivation, Document, DocumentFile
from billing.models.drafts import Draft, Hold, PriceConfirmation
from billing.models.enclosures import Enclosure, StoredPdf
from billing.models.invoices import BilledPeriod, InterimRequest, Invoice
from billing.models.journal import JournalRow, VatReport
from billing.models.ledger import EarlierMonth, Entry, InstalmentPlan, OpenItem, Settlement
from billing.models.mail import MailServer
from billing.models.mandates import AccountBlock, FurtherContract, Mandate
from billing.models.marks import Mark, Review
from billing.models.moving_in import UploadedSheet
from billing.models.post import Co2Price, Delivery, Letterhead, Logo, PrintFile
from billing.models.privacy import Anonymisation
from billing.models.sepa import SepaFile, SepaOrder
from billing.models.services import Service
from billing.models.shelves import Shelf
from billing.models.statements import BankStatement, PayerRule, StatementLayout

__all__ = [
    "AccountBlock",
    "Allocation",
    "Announcement",
    "Anonymisation",
    "Assignment",
    "BankAccount",
    "BankEntry",
    "BankStatement",
    "BilledPeriod",
    "BookSettings",
    "Co2Price",
    "Delivery",
    "Derivation",
    "Document",
    "DocumentFile",
    "Draft",
    "EarlierMonth",
    "Enclosure",
    "Entry",
    "ExportWithdrawal",
    "ExportedPeriod",
    "ExportedRows",
    "FurtherContract",
    "Hold",
    "InstalmentPlan",
    "InterimRequest",
    "Invoice",
    "JournalRow",
    "LedgerAccount",
    "Letterhead",
    "Logo",
    "MailServer",
    "Mandate",
    "Mark",
    "OpenItem",
    "PayerRule",
    "PaymentPlan",
    "PaymentRequest",
    "PriceConfirmation",
    "PrintFile",
    "Review",
    "SepaFile",
    "SepaOrder",
    "Service",
    "Settlement",
    "Shelf",
    "StatementLayout",
    "Stop",
    "StoredPdf",
    "Tie",
    "UploadedSheet",
    "VatReport",
]
