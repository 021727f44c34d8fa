"""What `verify` checks in billing."""

from billing.checks import accounts, invoices

__all__ = ["accounts", "invoices"]
