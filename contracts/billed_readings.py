"""Whoever only reads meters cannot change a reading that an invoice rests on."""

from collections.abc import Callable

from contracts.models import Reading

MAY_OVERWRITE = "contracts.delete_reading"
invoice_finders: list[Callable[[Reading], str]] = []
"""Billing adds the function that gives the number of such an invoice, or an empty text."""


def objection(stored: Reading, allowed: Callable[[str], bool]) -> str:
    """Empty if the reading may be changed. `allowed` checks a permission."""
    if allowed(MAY_OVERWRITE):
        return ""
    number = next(filter(None, (find(stored) for find in invoice_finders)), "")
    return number and (
        f"Der Stand von {stored} ist mit der Rechnung {number} abgerechnet. "
        "Ändern kann ihn nur die Sachbearbeitung."
    )
