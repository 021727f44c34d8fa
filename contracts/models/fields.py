"""Fields that tariffs, contracts and their changes share."""

from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from heatutility.values.periods import parse_months


def between(lowest: int, highest: int) -> list[Any]:
    return [MinValueValidator(lowest), MaxValueValidator(highest)]


def readable_months(text: str) -> None:
    try:
        parse_months(text)
    except ValueError as fault:
        raise ValidationError(str(fault)) from None


def day_of_month(label: str, help_text: str = "") -> "models.Field[Any, int | None]":
    return models.PositiveSmallIntegerField(
        label, null=True, blank=True, validators=between(1, 31), help_text=help_text
    )


def months_of_year(label: str, help_text: str = "") -> "models.Field[str, str]":
    return models.CharField(
        label,
        max_length=50,
        blank=True,
        validators=[readable_months],
        help_text=f"Etwa „2 bis 12“ oder „3, 6, 9, 12“. {help_text}".strip(),
    )
