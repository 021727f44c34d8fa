"""A sheet whose contracts were taken over for another year: is it the next one, or a remedy?"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from django.db.models import F, Q

from billing.ledger import store
from billing.models import EarlierMonth
from billing.moving_in import money
from billing.moving_in.supplies import Supply
from contracts.editing import saved
from contracts.models import Contract, Reading
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY, EARLIEST, Period, german_day

REPLACE = "Die frühere Übernahme ersetzen"


def replaceable() -> set[str]:
    """The numbers of the contracts that have moved in and have no invoice yet."""
    moved_in = Q(pk__in=EarlierMonth.with_collected.values("contract"))
    rows = Contract.objects.filter(moved_in | Q(end__lte=F("billed_until")), invoices=None)
    return set(rows.values_list("number", flat=True))


def conflicts(
    supplies: Sequence[Supply], stored: Mapping[str, Contract], year: Period, first_day: date
) -> Iterator[tuple[Supply, str]]:
    """Taken as it is, such a row would leave a year behind that never was, or bill one twice.

    `first_day` is the first that the sheet wants billed here.
    """
    eve = year.start - DAY
    readings = dict(Reading.objects.filter(day=eve).values_list("meter__number", "value"))
    moved_in = replaceable()
    for supply in supplies:
        contract = stored.get(supply.number)
        if not contract or supply.number not in moved_in:
            continue
        since = max(contract.start, (contract.billed_until or EARLIEST) + DAY)
        opens_otherwise = any(
            readings.get(meter.number, value) != value
            for meter in supply.meters
            if (value := meter.readings.get(eve)) is not None
        )
        if (
            contract.year_starts_in != year.start.month
            or (contract.billed_until or eve) >= first_day
            or (since < year.start and opens_otherwise)
            or (year.start < first_day and since <= min(year.end, contract.period.end))
        ):
            reason = (
                f"Vertrag {contract} ist schon ab dem {german_day(since)} übernommen, und "
                f"diese Zeile passt nicht dazu. War das ein Irrtum, wählen Sie „{REPLACE}“."
            )
            yield supply, reason


def reset(contract: Contract, year: Period, today: date, user: str) -> str:
    """Takes back what depended on the year, and says so. Refuses once money has moved here."""
    months = EarlierMonth.with_collected.filter(contract=contract)
    account = store.load_one(contract, user)
    money.forget(account, months, today)
    months.delete()
    contract.drafts.all().delete()
    contract.holds.all().delete()
    if contract.supply_point.contracts.exclude(invoices=None).exists():
        raise Refused(f"Für {contract.supply_point} gibt es schon eine Rechnung.")
    Reading.objects.filter(meter__supply_point=contract.supply_point).delete()
    saved(contract, billed_until=None, first_supply=None, year_starts_in=year.start.month)
    return f"Vertrag {contract}: Alle bisherigen Stände und übernommenen Zahlungen sind ersetzt."
