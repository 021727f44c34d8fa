from collections.abc import Iterator

from django.db.models import Sum

from billing.ledger.account import Kind
from billing.models import Entry
from dunning.models import Notice
from heatutility.registry import check
from heatutility.values.periods import german_day


@check("Mahnungen")
def letters_match_the_ledger() -> Iterator[str]:
    entries = Entry.objects.filter(kind__in=(Kind.FEE, Kind.INTEREST), reverses=None)
    posted = {
        row[:3]: row[3] for row in entries.values_list("kind", "contract__number", "date", "amount")
    }
    notices = Notice.objects.annotate(new_interest=Sum("items__interest"))
    for number, day, fee, interest in notices.values_list(
        "contract__number", "date", "fee", "new_interest"
    ).iterator():
        if [posted.pop((kind, number, day), 0) for kind in (Kind.FEE, Kind.INTEREST)] != [
            fee,
            interest,
        ]:
            yield (
                f"Vertrag {number}: Die Mahnung vom {german_day(day)} weicht von ihren Buchungen "
                "ab."
            )
    for _, number, day in posted:
        yield (
            f"Vertrag {number}: Zu Mahnkosten oder Zinsen vom {german_day(day)} gibt es keinen "
            "Brief."
        )
