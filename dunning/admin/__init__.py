"""The admin pages, panels and actions of dunning."""

from dunning.admin import arrears, letters, rules, suspensions

__all__ = ["arrears", "letters", "rules", "suspensions"]
