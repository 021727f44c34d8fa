"""Reads a batch of contracts into memory, with all that billing needs to know of them."""
