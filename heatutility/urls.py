"""The routes: the admin site, and a health check for monitors."""

from django.contrib import admin
from django.urls import path
from django.views.generic import RedirectView

from heatutility.running import health

handler400 = health.bad_request
handler500 = health.server_error
urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("health/", health.view),
    path("admin/", admin.site.urls),
]
