"""Reminders, fees, interest, payment plans, and suspending and restoring the supply."""
