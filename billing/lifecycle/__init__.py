"""What happens to a contract between its invoices: sales, corrections, estimates, endings."""
