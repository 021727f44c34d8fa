"""Keeping an installation going: its data folder, server, logs, health and backups."""
