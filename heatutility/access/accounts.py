"""Staff accounts: only roles give rights, and someone always has the role of administrator."""

import secrets
from collections.abc import Callable
from typing import Any

from django.contrib.auth.models import Group, User
from django.db import connection, transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase

from heatutility.access.roles import ADMINISTRATOR

View = Callable[[HttpRequest], HttpResponseBase]


def administrators() -> QuerySet[User]:
    """Those who can log in."""
    active = User.objects.filter(groups__name=ADMINISTRATOR, is_active=True, is_staff=True)
    return active.order_by("username")


def make_administrator(name: str) -> User:
    """Creates the account if there is none of that name."""
    user, _ = User.objects.update_or_create(
        username=name, defaults={"is_staff": True, "is_active": True}
    )
    user.groups.add(Group.objects.get(name=ADMINISTRATOR))
    return user


def give_new_password(user: User) -> str:
    password = secrets.token_urlsafe(12)
    user.set_password(password)
    user.save()
    return password


def replace_superusers(**_: object) -> None:
    """Django lets a superuser do everything, whatever the roles say. So there are none.

    One without a role becomes an administrator, and so do all if nobody else would be.
    """
    if Group._meta.db_table not in connection.introspection.table_names():
        return
    if not (role := Group.objects.filter(name=ADMINISTRATOR).first()):
        return
    with transaction.atomic():
        superusers = User.objects.filter(is_superuser=True)
        role.user_set.add(*superusers.filter(groups=None))
        if not administrators().exists():
            role.user_set.add(*superusers)
        superusers.update(is_superuser=False)


def middleware(respond: View) -> View:
    """For a superuser that `createsuperuser` or a script has made since the last migration."""

    def by_roles(request: Any) -> HttpResponseBase:
        if request.user.is_superuser:
            replace_superusers()
            request.user.is_superuser = False
        return respond(request)

    return by_roles
