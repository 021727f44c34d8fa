"""Files for accountants and auditors. Importing a module registers its exports."""

from billing.exports import accrual, audit, datev, einvoices, invoices, ledger, vat, year_figures

__all__ = ["accrual", "audit", "datev", "einvoices", "invoices", "ledger", "vat", "year_figures"]
