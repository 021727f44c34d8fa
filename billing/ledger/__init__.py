"""The append-only accounts of the contracts: claims, credits and what settles what."""
