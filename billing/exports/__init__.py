from billing.exports import accrual, audit, datev, invoices, ledger

__all__ = ["accrual", "audit", "datev", "invoices", "ledger"]
