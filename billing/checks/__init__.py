"""What `verify` checks in billing."""

from billing.checks import accounts, books, invoices

__all__ = ["accounts", "books", "invoices"]
