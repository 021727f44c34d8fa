"""Draft, approve and issue: batches, locks and invoice numbers."""
