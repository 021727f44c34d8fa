"""Statements in, matches booked, SEPA files out."""
