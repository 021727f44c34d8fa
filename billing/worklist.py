from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from billing.models import Draft, Hold
from heatutility.numbers import counted
from heatutility.registry import WorkItem, work_items


@work_items("billing.view_draft")
def drafts_and_holds(today: date) -> Iterator[WorkItem]:
    url = reverse("admin:billing_draft_changelist")
    corrections = Draft.objects.filter(kind=Draft.Kind.CORRECTION).count()
    if others := Draft.objects.count() - corrections:
        yield WorkItem(
            f"{counted(others, 'Entwurf wartet', 'Entwürfe warten')} auf Ihre Prüfung.", url
        )
    if corrections:
        text = f"{counted(corrections, 'Korrektur wartet', 'Korrekturen warten')} auf Ihre Prüfung."
        yield WorkItem(text, f"{url}?kind__exact=correction")
    if held := Hold.objects.count():
        text = f"{counted(held, 'Vertrag lässt', 'Verträge lassen')} sich noch nicht abrechnen."
        yield WorkItem(text, reverse("admin:billing_hold_changelist"))
