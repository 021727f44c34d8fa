"""Prices from escalation clauses. Plain values in, prices and their derivation out; no Django."""
