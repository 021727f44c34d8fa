from typing import Any

from django.db import migrations


def add_account(apps: Any, schema_editor: object) -> None:
    """Geschäftsguthaben der verbleibenden Mitglieder."""
    accounts = apps.get_model("billing", "LedgerAccount").objects
    accounts.get_or_create(purpose="shares", percent=None, defaults={"skr03": 810, "skr04": 2901})


class Migration(migrations.Migration):
    dependencies = [("billing", "0007_terms")]
    operations = [migrations.RunPython(add_account, migrations.RunPython.noop)]
