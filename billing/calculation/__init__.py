"""Plain values in, an invoice's lines out. No Django, no clock."""
