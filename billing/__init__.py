"""Invoices, instalments, the ledger, documents and exports."""

import heatutility  # noqa: F401  Lets programs import this app's modules by their former names.
