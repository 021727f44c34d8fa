"""From master data to issued invoices: load a batch, plan it, keep the drafts, issue them."""
