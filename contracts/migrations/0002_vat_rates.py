from datetime import date
from decimal import Decimal
from typing import Any

from django.db import migrations

# From, heat, standard: UStG §§ 12 and 28.
RATES = [
    (date(1998, 4, 1), 16, 16),
    (date(2007, 1, 1), 19, 19),
    (date(2020, 7, 1), 16, 16),
    (date(2021, 1, 1), 19, 19),
    (date(2022, 10, 1), 7, 19),
    (date(2024, 4, 1), 19, 19),
]


def add_rates(apps: Any, schema_editor: object) -> None:
    rate = apps.get_model("contracts", "VatRate")
    rate.objects.bulk_create(
        rate(valid_from=day, heat=Decimal(heat), standard=Decimal(standard))
        for day, heat, standard in RATES
    )


class Migration(migrations.Migration):
    dependencies = [("contracts", "0001_initial")]
    operations = [migrations.RunPython(add_rates, migrations.RunPython.noop)]
