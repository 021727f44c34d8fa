"""The tables of billing: invoices, the ledger, the bank, the books and the post."""

from billing.models.bank import Allocation, Assignment, BankAccount, BankEntry
from billing.models.books import (
    BookSettings,
    ExportedPeriod,
    ExportedRows,
    ExportWithdrawal,
    LedgerAccount,
)
from billing.models.claims import PaymentPlan, PaymentRequest, Stop, Tie
from billing.models.documents import Derivation, Document, DocumentFile
from billing.models.drafts import Draft, Hold
from billing.models.invoices import BilledPeriod, InterimRequest, Invoice
from billing.models.journal import JournalRow, VatReport
from billing.models.ledger import Entry, InstalmentPlan, OpenItem, Settlement
from billing.models.post import Co2Price, Delivery, Letterhead, Logo, PrintFile
from billing.models.privacy import Anonymisation
from billing.models.sepa import Mandate, SepaFile, SepaOrder
from billing.models.services import Service

__all__ = [
    "Allocation",
    "Anonymisation",
    "Assignment",
    "BankAccount",
    "BankEntry",
    "BilledPeriod",
    "BookSettings",
    "Co2Price",
    "Delivery",
    "Derivation",
    "Document",
    "DocumentFile",
    "Draft",
    "Entry",
    "ExportWithdrawal",
    "ExportedPeriod",
    "ExportedRows",
    "Hold",
    "InstalmentPlan",
    "InterimRequest",
    "Invoice",
    "JournalRow",
    "LedgerAccount",
    "Letterhead",
    "Logo",
    "Mandate",
    "OpenItem",
    "PaymentPlan",
    "PaymentRequest",
    "PrintFile",
    "SepaFile",
    "SepaOrder",
    "Service",
    "Settlement",
    "Stop",
    "Tie",
    "VatReport",
]
