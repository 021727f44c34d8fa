"""The parts that the apps build their admin pages from, and the pages that belong to no app."""

from heatutility.admin import backups, exchange, jobs, restoring, users

__all__ = ["backups", "exchange", "jobs", "restoring", "users"]
