"""One-time codes (TOTP): asked of whoever has set them up, and of everyone if required."""

from base64 import b32encode
from collections.abc import Callable
from typing import Any

import django_otp
import segno
from django.conf import settings
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django_otp.plugins.otp_totp.models import TOTPDevice

View = Callable[[HttpRequest], HttpResponseBase]


def middleware(respond: View) -> View:
    def guarded(request: Any) -> HttpResponseBase:
        user = request.user
        page = reverse("admin:second_factor")
        exempt = not user.is_authenticated or request.path in (page, reverse("admin:logout"))
        if exempt or user.is_verified():
            return respond(request)
        if settings.REQUIRE_TOTP or TOTPDevice.objects.filter(user=user, confirmed=True).exists():
            return redirect(page)
        return respond(request)

    return guarded


def _code_is_right(request: Any, device: TOTPDevice) -> bool:
    code = request.POST.get("code", "").replace(" ", "")
    return bool(django_otp.verify_token(request.user, device.persistent_id, code))


def view(request: Any) -> HttpResponseBase:
    """Asks for a code. Until the first right one, it also shows the key to set up an app with."""
    if request.user.is_verified():
        messages.success(request, "Ihr Konto ist mit einem zweiten Faktor geschützt.")
        return redirect("admin:index")
    devices = TOTPDevice.objects.filter(user=request.user)
    device = devices.first() or devices.create(user=request.user, name="App", confirmed=False)
    if request.method == "POST" and _code_is_right(request, device):
        devices.update(confirmed=True)
        request.session.cycle_key()
        django_otp.login(request, device)
        return redirect("admin:index")
    context: dict[str, object] = {"title": "Zweiter Faktor", "wrong": request.method == "POST"}
    if not device.confirmed:
        context["optional"] = not settings.REQUIRE_TOTP
        context["image"] = segno.make(device.config_url).svg_data_uri(scale=4, light="#fff")
        context["key"] = b32encode(device.bin_key).decode()
    return render(request, "admin/second_factor.html", admin.site.each_context(request) | context)
