from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from heatutility.admin.base import Page
from heatutility.admin.navigation import Menu

admin.site.unregister([User, Group])


@admin.register(User)
class UserPage(auth_admin.UserAdmin[User], Page):  # type: ignore[misc]
    menu = Menu("Einrichten", 80, "badge", "Benutzer")
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm
