"""The list of background jobs, and the page that shows the progress of one."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from heatutility.admin.actions import admin_page
from heatutility.admin.base import RecordPage
from heatutility.admin.navigation import Menu
from heatutility.models import Job
from heatutility.values.numbers import parse_id


@admin.register(Job)
class JobPage(RecordPage):
    menu = Menu("Einrichten", 90, "pending_actions")
    list_display = ("title", "created_at", "started_by", "state", "report")
    list_filter = ("state",)
    when_empty = "Hier erscheint, was im Hintergrund läuft oder gelaufen ist."

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponseBase:
        if request.method != "GET" or not self.has_view_permission(request):
            raise PermissionDenied
        job = get_object_or_404(Job, pk=parse_id(object_id))
        if "HX-Request" in request.headers:
            return render(request, "admin/job_progress.html", {"job": job})
        return admin_page(request, "admin/job.html", {"title": job.title, "job": job})
