"""Tells a monitor, and staff on an error page, what is wrong with the installation."""

import sys
import time
from collections.abc import Iterator

from django.core.exceptions import DisallowedHost
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache

from heatutility import jobs
from heatutility.models import Counter
from heatutility.values.troubles import explained

SILENT_MINUTES = 15
_TICK = "tick"


def _minute() -> int:
    return int(time.time() // 60)


def record_tick() -> None:
    Counter.objects.update_or_create(name=_TICK, defaults={"last": _minute()})


def _faults() -> Iterator[str]:
    """Anyone may ask, so a job's report is not quoted."""
    if not Counter.objects.filter(name=_TICK, last__gte=_minute() - SILENT_MINUTES).exists():
        yield "Die Hintergrundverarbeitung läuft nicht."
    for job in jobs.failed_daily():
        yield f"„{job}“ ist fehlgeschlagen."


@never_cache
def view(request: HttpRequest) -> HttpResponse:
    try:
        fault = "\n".join(_faults())
    except DatabaseError as error:
        fault = explained(error) or "Die Datenbank antwortet nicht."
    status = 503 if fault else 200
    return HttpResponse(fault or "ok", content_type="text/plain; charset=utf-8", status=status)


def server_error(request: HttpRequest) -> HttpResponse:
    """The page for an unexpected error. It names the cause if that is the disk or the database."""
    return HttpResponse(
        render_to_string("500.html", {"cause": explained(sys.exception())}), status=500
    )


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    is_unlisted = isinstance(exception, DisallowedHost)
    return HttpResponse(render_to_string("400.html", {"is_unlisted": is_unlisted}), status=400)
