"""What `verify` checks: each dunning letter against the fee and interest booked for it."""

from collections.abc import Iterator

from django.db.models import Sum

from billing.ledger.account import Kind
from billing.models import Entry
from dunning.models import Notice
from heatutility.registry import check
from heatutility.values.periods import german_day


@check("Mahnungen")
def letters_match_the_ledger() -> Iterator[str]:
    entries = Entry.objects.filter(kind__in=(Kind.FEE, Kind.INTEREST), once_key__isnull=False)
    bookings = entries.values_list("kind", "contract__number", "date", "amount")
    unmatched = {(kind, number, day): amount for kind, number, day, amount in bookings}
    notices = Notice.objects.annotate(new_interest=Sum("items__interest"))
    letters = notices.values_list("contract__number", "date", "fee", "new_interest")
    for number, day, fee, interest in letters.iterator():
        booked_fee = unmatched.pop((Kind.FEE, number, day), 0)
        booked_interest = unmatched.pop((Kind.INTEREST, number, day), 0)
        if booked_fee != fee or booked_interest != interest:
            yield (
                f"Vertrag {number}: "
                f"Die Mahnung vom {german_day(day)} weicht von ihren Buchungen ab."
            )
    for _, number, day in unmatched:
        yield (
            f"Vertrag {number}: "
            f"Zu Mahnkosten oder Zinsen vom {german_day(day)} gibt es keinen Brief."
        )
