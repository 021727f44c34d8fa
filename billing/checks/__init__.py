"""What `verify` checks in billing."""

from billing.checks import accounts, books, days, invoices, shortcuts

__all__ = ["accounts", "books", "days", "invoices", "shortcuts"]
