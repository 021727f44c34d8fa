"""Tells whether, and when, a letter has really gone out."""

from datetime import date

from django.db.models import Q
from django.utils import timezone

from billing.models import Announcement, Delivery


class PostState:
    """For some contracts. A letter is known by its contract and its date."""

    def __init__(self, contract_ids: list[int], today: date) -> None:
        state = Delivery.State
        deliveries = Delivery.objects.filter(document__contract__in=contract_ids)
        key = ("document__contract", "document__date")
        # A letter for the post counts as sent, and today's mail is still on its way.
        gone = deliveries.filter(state__in=(state.MAILED, state.PRINTED, state.TO_PRINT))
        stuck = deliveries.filter(
            state__in=(state.FAILED, state.FILED, state.SENDING, state.TO_MAIL),
            document__date__lt=today,
        )
        self.undelivered = set(
            stuck.exclude(document__in=gone.values("document")).values_list(*key)
        )
        unprinted = Q(state=state.TO_PRINT) | Q(state=state.PRINTED, print_file__fetched_at=None)
        self.unprinted = set(deliveries.filter(unprinted).values_list(*key))
        again = Q(document__deliveries__state__in=(state.REPLACED, state.BOUNCED))
        resent = gone.filter(again | Q(tried_at__isnull=False)).order_by("-pk")
        self._resent_on = {
            (contract_id, day): timezone.localdate(moment)
            for contract_id, day, moment in resent.values_list(*key, "changed_at")
        }

    def left_on(self, letter: Announcement) -> date:
        return self._resent_on.get((letter.contract_id, letter.date), letter.date)
