"""Who may do what: roles and the second factor."""
