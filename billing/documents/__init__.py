"""Printed documents: their text, their PDF and where it is kept."""
