"""What an IBAN says about its account."""

from functools import lru_cache

_EEA = frozenset(
    "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK".split()  # noqa: E501, SIM905
)
_FURTHER_SEPA = frozenset(("AD", "AL", "CH", "GB", "GI", "MC", "MD", "ME", "MK", "RS", "SM", "VA"))
"""schwifty's own list lacks the countries that have joined since 2024."""


@lru_cache(maxsize=4096)
def is_valid(iban: str) -> bool:
    from schwifty import IBAN

    return IBAN(iban, allow_invalid=True).is_valid


def is_in_eea(iban: str) -> bool:
    return iban[:2] in _EEA


def bic_of(iban: str) -> str:
    """Empty if the bank is not in schwifty's directory."""
    from schwifty import IBAN

    return str(IBAN(iban).bic or "") if is_valid(iban) else ""


def why_unusable(iban: str, bic: str) -> str:
    """What keeps this account out of a SEPA file; empty if nothing does."""
    if is_in_eea(iban):
        return ""
    if iban[:2] not in _FURTHER_SEPA:
        return f"Das Konto „{iban}“ liegt außerhalb des SEPA-Raums."
    if not (bic or bic_of(iban)):
        return f"Für das Konto „{iban}“ außerhalb des EWR fehlt die BIC."
    return ""
