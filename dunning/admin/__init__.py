"""The admin pages, panels and actions of dunning."""

from dunning.admin import arrears, late_refunds, letters, rules, suspensions

__all__ = ["arrears", "late_refunds", "letters", "rules", "suspensions"]
