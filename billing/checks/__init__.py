"""What `verify` checks in billing."""

from billing.checks import accounts, days, invoices

__all__ = ["accounts", "days", "invoices"]
