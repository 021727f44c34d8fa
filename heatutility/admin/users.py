"""The page on which staff accounts and their roles are managed."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.http import HttpRequest
from django.utils.safestring import SafeString
from django_otp.plugins.otp_totp.models import TOTPDevice
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from heatutility.access import accounts
from heatutility.access.roles import ADMINISTRATOR
from heatutility.admin.actions import Action, Data, styled
from heatutility.admin.base import Page
from heatutility.admin.navigation import Menu
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Text

admin.site.unregister([User, Group, TOTPDevice])

ROLES_EXPLAINED = (
    "Sachbearbeitung: die tägliche Arbeit. Buchhaltung: liest und exportiert. Ablesung: nur "
    "Zählerstände. Verwaltung: alles, auch Benutzer, Sicherungen und Anonymisierung."
)


class HiddenPassword(forms.Widget):
    read_only = True

    def render(self, *args: Any, **kwargs: Any) -> SafeString:
        return SafeString("••••••••")

    def id_for_label(self, id_: str) -> str:
        return ""


class AccountForm(UserChangeForm):  # type: ignore[misc]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["password"].widget = HiddenPassword()

    def clean(self) -> None:
        super().clean()
        roles = [group.name for group in self.cleaned_data.get("groups", ())]
        if ADMINISTRATOR in roles and self.cleaned_data.get("is_active"):
            return
        # The lock lasts until the page has saved, so two cannot remove each other at once.
        with books_locked():
            is_the_last = list(accounts.administrators()) == [self.instance]
        if is_the_last:
            raise forms.ValidationError(
                f"Dies ist das letzte aktive Konto mit der Rolle {ADMINISTRATOR}. "
                "Bitte geben Sie die Rolle zuerst jemand anderem."
            )


class PasswordForm(AdminPasswordChangeForm):  # type: ignore[misc]
    """Django's offers to take the password away, which could lock the last administrator out."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.pop("usable_password", None)


@admin.register(User)
class UserPage(auth_admin.UserAdmin[User], Page):  # type: ignore[misc]
    menu = Menu("Einrichten", 80, "badge", "Benutzer")
    form = AccountForm
    add_form = UserCreationForm
    change_password_form = PasswordForm
    list_display = ("username", "first_name", "last_name", "roles", "is_active", "last_login")
    list_filter = ()
    filter_horizontal = ()
    add_fieldsets = ((None, {"fields": ("username", "password1", "password2", "groups")}),)
    fieldsets = (
        (
            None,
            {"fields": ("username", "password", "first_name", "last_name", "groups", "is_active")},
        ),
    )

    @admin.display(description="Rollen")
    def roles(self, user: User) -> str:
        return ", ".join(group.name for group in user.groups.all())

    def formfield_for_manytomany(self, *args: Any, **kwargs: Any) -> Any:
        """Rights are given only through roles, so single permissions get no field."""
        model_field = args[0]
        if model_field.name != "groups":
            return None
        roles = forms.ModelMultipleChoiceField(
            Group.objects.order_by("name"),
            label="Rollen",
            required=False,
            widget=forms.CheckboxSelectMultiple,
            help_text=ROLES_EXPLAINED,
        )
        return styled(roles)

    def get_queryset(self, request: HttpRequest) -> Any:
        accounts.replace_superusers()
        return super().get_queryset(request)

    def has_delete_permission(self, request: HttpRequest, obj: object = None) -> bool:
        """The history names its users, so one who leaves is only deactivated."""
        return False

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        obj.is_staff = True
        obj.is_superuser = False
        super().save_model(request, obj, form, change)


class ResetSecondFactor(Action[User]):
    slug = "zweiten-faktor-loeschen"
    title = "Zweiten Faktor zurücksetzen"
    permission = "auth.change_user"
    model = User

    def available(self) -> bool:
        return bool(TOTPDevice.objects.filter(user=self.subject).exists())

    def intro(self) -> Iterator[Block]:
        yield Text("Die Codes des bisherigen Telefons gelten danach nicht mehr.")

    def perform(self, data: Data) -> str:
        TOTPDevice.objects.filter(user=self.subject).delete()
        return "Der zweite Faktor ist zurückgesetzt."
