"""Writing, keeping and restoring backups, and what waits after a restore."""
