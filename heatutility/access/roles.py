"""The four roles. Every migration brings their permissions up to date."""

from collections.abc import Callable

from django.apps import apps

CLERK = "Sachbearbeitung"
ACCOUNTANT = "Buchhaltung"
READER = "Ablesung"
ADMINISTRATOR = "Verwaltung"
_APPS = ("heatutility", "contracts", "billing", "dunning")
_SETTINGS_MODELS = ("supplier", "booksettings", "ledgeraccount", "backup")
_READER_PERMISSIONS = ("view_meter", "view_reading", "add_reading", "change_reading")


def _clerk_may(codename: str) -> bool:
    verb, _, model = codename.partition("_")
    if model == "user" or verb in ("anonymise", "withdraw"):
        return False
    return verb == "view" or model not in _SETTINGS_MODELS


ROLES: dict[str, Callable[[str], bool]] = {
    CLERK: _clerk_may,
    ACCOUNTANT: lambda codename: codename.startswith("view_") and codename != "view_user",
    READER: lambda codename: codename in _READER_PERMISSIONS,
    ADMINISTRATOR: lambda codename: codename != "delete_user",
}
"""For each role, whether it includes the permission with a codename."""


def install(using: str, **_: object) -> None:
    """Gives each role's group its permissions. Does nothing while migrations are pending."""
    from django.contrib.auth.management import create_permissions
    from django.contrib.auth.models import Group, Permission
    from django.db import connections
    from django.db.migrations.executor import MigrationExecutor
    from django.db.models import Q

    executor = MigrationExecutor(connections[using])
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    for label in (*_APPS, "auth"):
        create_permissions(apps.get_app_config(label), verbosity=0, using=using)
    ours = Q(content_type__app_label__in=_APPS) | Q(content_type__model="user")
    permissions = list(Permission.objects.using(using).filter(ours))
    for role, includes in ROLES.items():
        group, _created = Group.objects.using(using).get_or_create(name=role)
        granted = [permission for permission in permissions if includes(permission.codename)]
        group.permissions.set(granted)
