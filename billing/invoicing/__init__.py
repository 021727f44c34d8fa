"""What a contract should be billed: works out invoices in memory and stores nothing."""
