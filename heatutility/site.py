"""The admin site. Its start page is the work list."""

from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from unfold.sites import UnfoldAdminSite

from heatutility.values.calendars import today


class StaffSite(UnfoldAdminSite):  # type: ignore[misc]
    index_title = "Arbeitsliste"
    index_template = "admin/start.html"

    def extra_urls(self) -> list[URLPattern]:
        from heatutility.access import second_factor
        from heatutility.admin import handbook, navigation, search
        from heatutility.admin.actions import action_view

        action = self.admin_view(action_view)
        return [
            path("suche/", self.admin_view(search.view), name="search"),
            path("alles/", self.admin_view(navigation.all_pages), name="all_pages"),
            path("handbuch/", self.admin_view(handbook.view), name="handbook"),
            path("handbuch/images/<slug:name>.png", self.admin_view(handbook.image)),
            path("zweiter-faktor/", self.admin_view(second_factor.view), name="second_factor"),
            path("aktion/<slug:slug>/", action, name="action"),
            path("aktion/<slug:slug>/<int:pk>/", action, name="action"),
        ]

    def app_index(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        """Staff navigate by task, so the lists of an app's models are not offered."""
        return redirect("admin:index")

    def index(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> TemplateResponse:
        from heatutility import remembered
        from heatutility.admin import work_list
        from heatutility.admin.actions import start_page_buttons
        from heatutility.admin.panels import StartPage, panels_of

        context = {
            "subjects": work_list.subjects(request, today()),
            "is_remembered": remembered.is_in_use(),
            "buttons": start_page_buttons(request),
            "panels": panels_of(request, StartPage()),
        }
        response: TemplateResponse = super().index(request, context)
        return response
