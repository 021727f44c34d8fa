from datetime import date
from decimal import Decimal
from typing import Any

from django.db import migrations

# The Deutsche Bundesbank's base rate (BGB § 247) for each half-year from January 2002.
BASE_RATES = """
2.57 2.47 1.97 1.22 1.14 1.13 1.21 1.17 1.37 1.95
2.70 3.19 3.32 3.19 1.62 0.12 0.12 0.12 0.12 0.37
0.12 0.12 -0.13 -0.38 -0.63 -0.73 -0.83 -0.83 -0.83 -0.88
-0.88 -0.88 -0.88 -0.88 -0.88 -0.88 -0.88 -0.88 -0.88 -0.88
-0.88 -0.88 1.62 3.12 3.62 3.37 2.27 1.27 1.27 1.52
"""
LEVELS = [
    (
        1,
        "Zahlungserinnerung",
        7,
        False,
        False,
        "sicher ist es Ihnen nur entgangen: Für diese Beträge haben wir noch keine Zahlung erhalten.",
    ),
    (
        2,
        "Mahnung",
        14,
        True,
        False,
        "trotz unserer Erinnerung sind diese Beträge noch offen. Wenn Sie nicht alles auf einmal zahlen können, sprechen Sie bitte mit uns.",
    ),
    (
        3,
        "Mahnung mit Sperrandrohung",
        14,
        True,
        True,
        "auch nach unserer Mahnung sind diese Beträge noch offen. Bitte zahlen Sie jetzt, oder sprechen Sie mit uns über Raten.",
    ),
]


def add_defaults(apps: Any, schema_editor: object) -> None:
    rate, level = apps.get_model("dunning", "BaseRate"), apps.get_model("dunning", "Level")
    rate.objects.bulk_create(
        rate(valid_from=date(2002 + n // 2, 1 + 6 * (n % 2), 1), percent=Decimal(percent))
        for n, percent in enumerate(BASE_RATES.split())
    )
    names = ("number", "name", "wait_days", "needs_default", "threatens", "text")
    level.objects.bulk_create(level(**dict(zip(names, values, strict=True))) for values in LEVELS)
    apps.get_model("dunning", "DunningSettings").objects.create()


class Migration(migrations.Migration):
    dependencies = [("dunning", "0001_initial")]
    operations = [migrations.RunPython(add_defaults, migrations.RunPython.noop)]
