from billing.exports import invoices

__all__ = ["invoices"]
