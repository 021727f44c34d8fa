"""A record's history, with values as its form shows them."""

from datetime import date
from decimal import Decimal
from typing import Any

from simple_history.template_utils import HistoricalRecordContextHelper

from heatutility.values.numbers import german
from heatutility.values.periods import german_day


class GermanChanges(HistoricalRecordContextHelper):  # type: ignore[misc]
    def prepare_delta_change_value(self, change: Any, value: Any) -> Any:
        if value in (None, ""):
            return "leer"
        if isinstance(value, bool):
            return "ja" if value else "nein"
        if isinstance(value, date):
            return german_day(value)
        if isinstance(value, Decimal):
            return german(value)
        if type(value).__name__ == "DeletedObject":
            return "gelöscht"
        labels = dict(self.model._meta.get_field(change.field).flatchoices)
        return labels.get(value, value)
