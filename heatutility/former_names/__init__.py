"""Keeps every released name working after it has moved or changed."""
