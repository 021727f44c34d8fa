"""Files for accountants and auditors. Importing a module registers its exports."""

from billing.exports import accrual, audit, datev, invoices, ledger, vat

__all__ = ["accrual", "audit", "datev", "invoices", "ledger", "vat"]
