"""What `verify` checks in billing."""

from billing.checks import accounts, books, days, invoices

__all__ = ["accounts", "books", "days", "invoices"]
