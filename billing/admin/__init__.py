from billing.admin import accounts, contract_page, documents, invoices, runs

__all__ = ["accounts", "contract_page", "documents", "invoices", "runs"]
