"""What customers and the public are told between invoices."""
