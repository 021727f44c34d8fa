"""The four roles. Every migration brings their permissions up to date."""

from collections.abc import Callable

from django.apps import apps

CLERK = "Sachbearbeitung"
ACCOUNTANT = "Buchhaltung"
READER = "Ablesung"
ADMINISTRATOR = "Verwaltung"
_APPS = ("heatutility", "contracts", "billing", "dunning")
_SETTINGS = ("supplier", "booksettings", "ledgeraccount")
_READINGS = ("view_meter", "view_reading", "add_reading", "change_reading")


def _clerk(name: str) -> bool:
    verb, _, model = name.partition("_")
    return model != "user" and verb != "anonymise" and (verb == "view" or model not in _SETTINGS)


ROLES: dict[str, Callable[[str], bool]] = {
    CLERK: _clerk,
    ACCOUNTANT: lambda name: name.startswith("view_") and name != "view_user",
    READER: lambda name: name in _READINGS,
    ADMINISTRATOR: lambda name: name != "delete_user",
}


def install(using: str, **_: object) -> None:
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
        group = Group.objects.using(using).get_or_create(name=role)[0]
        group.permissions.set(each for each in permissions if includes(each.codename))
