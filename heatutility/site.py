"""The admin site. Its start page is the work list."""

from typing import Any

from django.http import HttpRequest
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from unfold.sites import UnfoldAdminSite

from heatutility import registry
from heatutility.calendars import today


class StaffSite(UnfoldAdminSite):  # type: ignore[misc]
    index_title = "Arbeitsliste"
    index_template = "admin/start.html"

    def extra_urls(self) -> list[URLPattern]:
        from heatutility.admin.actions import action_view

        view = self.admin_view(action_view)
        return [
            path("aktion/<slug:slug>/", view, name="action"),
            path("aktion/<slug:slug>/<int:pk>/", view, name="action"),
        ]

    def index(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> TemplateResponse:
        from heatutility.admin.actions import start_page_buttons

        sources = (
            source for right, source in registry.work_sources if request.user.has_perm(right)
        )
        items = [item for source in sources for item in source(today())]
        context = {
            "items": sorted(items, key=lambda item: not item.urgent),
            "buttons": start_page_buttons(request),
        }
        response: TemplateResponse = super().index(request, context)
        return response
