from datetime import date
from decimal import Decimal
from typing import Any

from django.db import migrations


def lower_rate(apps: Any, schema_editor: object) -> None:
    """UStG § 28 (2): in the second half of 2020 it was 5 %."""
    rates = apps.get_model("contracts", "VatRate").objects
    second_half = (date(2020, 7, 1), date(2020, 12, 31))
    rates.filter(valid_from__range=second_half).update(reduced=Decimal(5))


class Migration(migrations.Migration):
    dependencies = [("contracts", "0005_terms")]
    operations = [migrations.RunPython(lower_rate, migrations.RunPython.noop)]
