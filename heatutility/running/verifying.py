"""Runs the checks that the apps have registered, on the data as it is at one moment."""

from typing import NamedTuple

from django.db import transaction

from heatutility import registry
from heatutility.db import state
from heatutility.values.errors import Refused
from heatutility.values.troubles import explained


class Finding(NamedTuple):
    title: str
    faults: list[str]

    @property
    def damage(self) -> list[str]:
        """Without the faults that an earlier release left in whole data."""
        return [fault for fault in self.faults if not isinstance(fault, registry.Inherited)]

    def lines(self) -> list[str]:
        verdict = "FEHLER" if self.damage else "zu berichtigen" if self.faults else "in Ordnung"
        return [f"{self.title}: {verdict}", *(f"  {fault}" for fault in self.faults)]


def findings(*, thorough: bool = False) -> list[Finding]:
    checks = [*registry.checks, *(registry.thorough_checks if thorough else ())]
    with state.snapshot():
        return [Finding(title, _faults_of(title, check)) for title, check in checks]


def _faults_of(title: str, check: registry.Check) -> list[str]:
    """Damaged data can stop a check in any way, and that is a fault too."""
    try:
        with transaction.atomic():
            return list(check())
    except Exception as fault:
        cause = str(fault) if isinstance(fault, Refused) else explained(fault)
        cause = cause or f"Ein Wert ist nicht lesbar ({type(fault).__name__})."
        return [f"Die Prüfung „{title}“ brach ab. {cause}"]


def damage() -> list[str]:
    return [fault for finding in findings() for fault in finding.damage]
