"""What invoice drafts and dunning proposals share: staff read them, then approve what they saw."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase

from billing.content import Letter
from billing.documents.letters import as_pdf
from heatutility.admin.actions import download
from heatutility.values.errors import Refused
from heatutility.values.frozen import digest


def draft_pdf(letter: Letter) -> HttpResponseBase:
    """Opens the letter in the browser, marked as a draft."""
    return download(as_pdf(letter, draft=True), "Entwurf.pdf", inline=True)


def fingerprint(rows: QuerySet[Any]) -> str:
    """One digest over the rows' own digests. The page keeps it in a hidden field."""
    return digest(list(rows.order_by("pk").values_list("digest", flat=True)))


def refuse_if_changed(rows: QuerySet[Any], *, shown: str, plural: str) -> None:
    """Refuses unless the rows still have the fingerprint `shown`. The refusal says `plural`."""
    if shown != fingerprint(rows):
        raise Refused(
            f"Die {plural} haben sich inzwischen geändert. "
            "Bitte brechen Sie ab und prüfen Sie sie erneut."
        )
