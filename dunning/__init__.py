"""Reminders, fees, interest, payment plans, and suspending and restoring the supply."""

import heatutility  # noqa: F401  Lets programs import this app's modules by their former names.
