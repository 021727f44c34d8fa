from billing.models.documents import Derivation, Document, DocumentFile
from billing.models.drafts import Draft, Hold
from billing.models.invoices import BilledPeriod, InterimRequest, Invoice
from billing.models.ledger import Entry, InstalmentPlan, OpenItem, Settlement
from billing.models.services import Service

__all__ = [
    "BilledPeriod",
    "Derivation",
    "Document",
    "DocumentFile",
    "Draft",
    "Entry",
    "Hold",
    "InstalmentPlan",
    "InterimRequest",
    "Invoice",
    "OpenItem",
    "Service",
    "Settlement",
]
