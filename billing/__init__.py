"""Invoices, instalments, the ledger, documents and exports."""
