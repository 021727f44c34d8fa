from decimal import Decimal
from typing import Any

from django.db import migrations

# Purpose, VAT rate, SKR03, SKR04.
ACCOUNTS = [
    ("revenue", 19, 8400, 4400),
    ("revenue", 7, 8300, 4300),
    ("revenue", 16, 8340, 4340),
    ("revenue", None, 2700, 4830),
    ("advance", 19, 1718, 3272),
    ("advance", 7, 1711, 3260),
    ("advance", 16, 1717, 3270),
    ("bad_debt", 19, 2406, 6936),
    ("bad_debt", 7, 2401, 6931),
    ("bad_debt", None, 2400, 6930),
    ("fee", None, 2700, 4830),
    ("interest", None, 2650, 7100),
    ("bank", None, 1200, 1800),
    ("opening", None, 9008, 9008),
    ("deposit", None, 1732, 3550),
    ("deposit_interest", None, 2100, 7300),
]


# CO2KostAufG § 4, in euros per tonne.
CO2_PRICES = {2023: 30, 2024: 45, 2025: 55, 2026: 60}


def add_defaults(apps: Any, schema_editor: object) -> None:
    account = apps.get_model("billing", "LedgerAccount")
    account.objects.bulk_create(
        account(purpose=purpose, percent=rate and Decimal(rate), skr03=skr03, skr04=skr04)
        for purpose, rate, skr03, skr04 in ACCOUNTS
    )
    apps.get_model("billing", "BookSettings").objects.create()
    apps.get_model("billing", "Letterhead").objects.create()
    price = apps.get_model("billing", "Co2Price")
    price.objects.bulk_create(
        price(year=year, euros=Decimal(euros)) for year, euros in CO2_PRICES.items()
    )


class Migration(migrations.Migration):
    dependencies = [("billing", "0001_initial")]
    operations = [migrations.RunPython(add_defaults, migrations.RunPython.noop)]
