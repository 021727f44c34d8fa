from billing.admin import (
    accounts,
    contract_page,
    corrections,
    documents,
    endings,
    handovers,
    invoices,
    plans,
    runs,
    services,
)

__all__ = [
    "accounts",
    "contract_page",
    "corrections",
    "documents",
    "endings",
    "handovers",
    "invoices",
    "plans",
    "runs",
    "services",
]
