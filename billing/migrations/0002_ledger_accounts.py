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


def add_accounts(apps: Any, schema_editor: object) -> None:
    account = apps.get_model("billing", "LedgerAccount")
    account.objects.bulk_create(
        account(purpose=purpose, percent=rate and Decimal(rate), skr03=skr03, skr04=skr04)
        for purpose, rate, skr03, skr04 in ACCOUNTS
    )
    apps.get_model("billing", "BookSettings").objects.create()


class Migration(migrations.Migration):
    dependencies = [("billing", "0001_initial")]
    operations = [migrations.RunPython(add_accounts, migrations.RunPython.noop)]
