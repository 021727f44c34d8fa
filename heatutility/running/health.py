"""What a monitor asks: do the database and the background work answer?"""

import time

from django.db import DatabaseError
from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache

from heatutility.models import Counter

SILENT_MINUTES = 15
_TICK = "tick"


def _minute() -> int:
    return int(time.time() // 60)


def record_tick() -> None:
    Counter.objects.update_or_create(name=_TICK, defaults={"last": _minute()})


@never_cache
def view(request: HttpRequest) -> HttpResponse:
    try:
        recent = Counter.objects.filter(name=_TICK, last__gte=_minute() - SILENT_MINUTES)
        fault = "" if recent.exists() else "Die Hintergrundverarbeitung läuft nicht."
    except DatabaseError:
        fault = "Die Datenbank antwortet nicht."
    status = 503 if fault else 200
    return HttpResponse(fault or "ok", content_type="text/plain; charset=utf-8", status=status)
