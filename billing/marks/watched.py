"""Says for each table which groups a change to one of its rows touches, and how far back."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from django.apps import apps

from billing.models import Mark
from contracts.models import Contract, SupplyPoint
from contracts.models.contracts import CONFIRMATION
from heatutility.db.watches import Watch, watches
from heatutility.values.periods import EARLIEST, LATEST

_OWN = ("contract",)
_SHARERS = "further_contracts__contract"

DATA = {
    "contracts.SupplyPoint": ("",),
    "contracts.Ownership": ("supply_point",),
    "contracts.Building": ("supply_point",),
    "contracts.BuildingParameter": ("building__supply_point",),
    "contracts.RunningCost": ("building__supply_point",),
    "contracts.Meter": ("supply_point",),
    "contracts.Reading": ("meter__supply_point",),
    "contracts.MeterTest": ("meter__supply_point",),
    "contracts.Contract": ("supply_point", f"mandates__{_SHARERS}"),
    "contracts.Customer": ("contracts", f"contracts__mandates__{_SHARERS}", "recipient_of"),
    "contracts.Parameter": _OWN,
    "contracts.ContractChange": _OWN,
    "contracts.Transfer": ("old",),
    "billing.Service": _OWN,
    "billing.InterimRequest": _OWN,
    "billing.EarlierMonth": _OWN,
    "billing.Invoice": _OWN,
    "billing.Document": _OWN,
}
"""What is billed depends on these. Each has its ways to a contract or a supply point."""

BOOKINGS = {
    "billing.BilledPeriod": _OWN,
    "billing.Entry": _OWN,
    "billing.Settlement": _OWN,
    "billing.Tie": _OWN,
    "billing.InstalmentPlan": _OWN,
    "billing.PaymentRequest": _OWN,
    "billing.Announcement": _OWN,
    "billing.SepaOrder": _OWN,
    "billing.Mandate": ("contract", _SHARERS),
    "billing.FurtherContract": _OWN,
    "dunning.Stop": ("entry__contract",),
    "dunning.PaymentPlan": _OWN,
    "dunning.PaymentPlan_claims": ("entry__contract",),
    "dunning.Deposit": _OWN,
    "dunning.Notice": _OWN,
}
"""Only accounts, and what a letter says of them, depend on these."""

SHARED = {
    Mark.Shared.TERMS: (
        "contracts.Supplier",
        "contracts.Tariff",
        "contracts.FormerTerms",
        "contracts.TariffVersion",
        "contracts.PriceDecision",
        "contracts.Charge",
        "contracts.VatRate",
    ),
    Mark.Shared.FIGURES: (
        "contracts.Network",
        "contracts.NetworkYear",
        "contracts.IndexSeries",
        "contracts.IndexValue",
        "contracts.ChainFactor",
    ),
    Mark.Shared.LETTERS: (
        "billing.Letterhead",
        "billing.Co2Price",
        "billing.AccountBlock",
        "billing.PriceConfirmation",
    ),
}

_BEFORE_ALL = f"DATE('{EARLIEST}')"
_AFTER_ALL = f"DATE('{LATEST}')"
_UNTOUCHED_UNTIL = {
    # States are interpolated from the real reading before.
    "contracts.Reading": (
        f"(SELECT COALESCE(MAX(day), {_BEFORE_ALL}) FROM contracts_reading "
        "WHERE meter_id = {row}.meter_id AND day < {row}.day AND estimate_reason = '')"
    ),
    "contracts.RunningCost": "{row}.day",
    # The next period opens where this one closed.
    "billing.Invoice": "{row}.start",
    "billing.Document": _AFTER_ALL,
}
"""For all other `DATA`, a change may touch any period."""
_ONLY_IF = {
    "billing.Invoice": "{row}.original_id IS NOT NULL",
    "billing.Document": f"{{row}}.kind = '{CONFIRMATION}'",
}


def register() -> None:
    for label, ways in DATA.items():
        until = _UNTOUCHED_UNTIL.get(label, _BEFORE_ALL)
        _watch(label, ways, f"1, 0, {until}", _ONLY_IF.get(label, "TRUE"))
    for label, ways in BOOKINGS.items():
        _watch(label, ways, f"0, 1, {_AFTER_ALL}")
    for key, labels in SHARED.items():
        statement = _counting(f"VALUES ({key.value}, 1, 0, {_AFTER_ALL})")
        watches.extend(Watch(apps.get_model(label), statement) for label in labels)


def _watch(label: str, ways: tuple[str, ...], values: str, condition: str = "TRUE") -> None:
    model = apps.get_model(label)
    for way in ways:
        links = list(_links(model, way))
        rows = ["{row}", *(f"t{position}" for position in range(len(links)))]
        tables, conditions = [], [condition]
        for link, (here, there) in zip(links, pairwise(rows), strict=True):
            [(own, other)] = link.get_joining_fields()
            tables.append(f"{link.related_model._meta.db_table} AS {there}")
            conditions.append(f"{there}.{other.column} = {here}.{own.column}")
        select = (
            f"SELECT {'DISTINCT' if any(link.one_to_many for link in links) else ''} "
            f"COALESCE({rows[-1]}.building_id, {rows[-1]}.id), {values} "
            f"{'FROM' if tables else ''} {', '.join(tables)} WHERE {' AND '.join(conditions)}"
        )
        watches.append(Watch(model, _counting(select)))


def _counting(rows: str) -> str:
    old, new = "billing_mark.untouched_until", "excluded.untouched_until"
    return (
        f"INSERT INTO billing_mark (key, data, bookings, untouched_until) {rows} "
        "ON CONFLICT (key) DO UPDATE SET data = billing_mark.data + excluded.data, "
        "bookings = billing_mark.bookings + excluded.bookings, "
        f"untouched_until = CASE WHEN {new} < {old} THEN {new} ELSE {old} END"
    )


def _links(model: Any, way: str) -> Iterator[Any]:
    """The relations along the way, and on to the supply point."""
    names = way.split("__") if way else []
    while model is not SupplyPoint:
        name = names.pop(0) if names else "supply_point"
        # A customer has no field for the contracts whose letters she receives.
        recipient_of: Any = Contract._meta.get_field("recipient").remote_field
        link = recipient_of if name == "recipient_of" else model._meta.get_field(name)
        yield link
        model = link.related_model
