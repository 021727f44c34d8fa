"""Records a sale or a move in the master data, and takes it back. `billing` does the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from django.db.models import ProtectedError

from contracts.editing import saved
from contracts.models import (
    Contract,
    ContractChange,
    Customer,
    Meter,
    Ownership,
    Parameter,
    Reading,
    Transfer,
)
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze, thaw
from heatutility.values.numbers import ZERO, german
from heatutility.values.periods import DAY, Timeline, german_day

_TAKEN_OVER = (
    "supply_point",
    "tariff",
    "year_starts_in",
    "instalment_day",
    "instalment_months",
    "cycle",
    "capacity",
    "end",
    "term_years",
    "term_ends",
    "signed_on",
)


@dataclass(frozen=True)
class Handover:
    contract: Contract
    day: date
    customer: Customer | None
    """Not saved yet if new. None after a move: the flat is vacant and goes to its owner."""
    number: str
    kind: str = Transfer.Kind.SALE
    instalment: Decimal = ZERO
    readings: Mapping[Meter, Decimal] = field(default_factory=dict)
    forwarding_address: Mapping[str, str] = field(default_factory=dict)
    entry_declared_on: date | None = None


@dataclass
class _Before:
    """What `take_back` restores, and the ids of the rows that it deletes. Stored as JSON."""

    end: date | None = None
    address: dict[str, str] = field(default_factory=dict)
    readings: list[int] = field(default_factory=list)
    ownership: int | None = None
    new_customer: bool = False


def owner_on(contract: Contract, day: date) -> Customer | None:
    rows = contract.supply_point.ownerships.select_related("owner")
    return Timeline((row.valid_from, row.owner) for row in rows).get(day)


def meters_on(contract: Contract, day: date) -> list[Meter]:
    return [meter for meter in contract.supply_point.meters.all() if day in meter.service]


def require_read_by(today: date, day: date) -> None:
    if day > today:
        raise Refused("Der Ablesetag liegt in der Zukunft.")


def record_reading(meter: Meter, day: date, value: Decimal) -> Reading | None:
    """Saves the reading, over an estimate if there is one, and returns it.

    Returns None if this value was read on that day already, and refuses if another one was.
    """
    stored = meter.readings.filter(day=day).first()
    if stored and not stored.estimate_reason:
        if stored.value != value:
            raise Refused(
                f"Zähler {meter} hat am {german_day(day)} schon den Stand {german(stored.value)}."
            )
        return None
    return saved(stored or Reading(meter=meter, day=day), value=value, estimate_reason="")


def record(handover: Handover) -> Transfer:
    """Ends the old contract and starts its successor. Call it while the books are locked."""
    old = Contract.objects.get(pk=handover.contract.pk)
    day = handover.day
    _check_transferable(old, day)
    customer = _next_customer(handover)
    before = _Before(end=old.end, new_customer=not customer.pk)
    new = _replace_contract(old, customer, handover)
    _copy_dated_terms(old, new)
    for meter, value in handover.readings.items():
        if reading := record_reading(meter, day, value):
            before.readings.append(reading.pk)
    if handover.forwarding_address:
        before.address = {name: getattr(old.customer, name) for name in handover.forwarding_address}
        saved(old.customer, **handover.forwarding_address)
    if handover.kind == Transfer.Kind.SALE and owner_on(old, day) != customer:
        ownership = saved(Ownership(supply_point=old.supply_point, owner=customer, valid_from=day))
        before.ownership = ownership.pk
    return Transfer.objects.create(
        old=old,
        new=new,
        day=day,
        kind=handover.kind,
        entry_declared_on=handover.entry_declared_on,
        before=freeze(before),
    )


def _replace_contract(old: Contract, customer: Customer, handover: Handover) -> Contract:
    # Copied first, so that the new contract gets the end that the old one had until now.
    new = Contract(**{name: getattr(old, name) for name in _TAKEN_OVER})
    saved(old, end=handover.day - DAY)
    if not customer.pk:
        saved(customer)
    return saved(
        new,
        number=handover.number,
        customer=customer,
        start=handover.day,
        first_supply=old.first_supply or old.start,
        instalment=handover.instalment,
    )


def _copy_dated_terms(old: Contract, new: Contract) -> None:
    for parameter in old.parameters.all():
        Parameter.objects.create(
            contract=new,
            name=parameter.name,
            value=parameter.value,
            valid_from=parameter.valid_from,
        )
    for change in old.changes.all():
        ContractChange.objects.create(
            contract=new,
            valid_from=change.valid_from,
            **{name: getattr(change, name) for name in ContractChange.TERMS},
        )


def _check_transferable(old: Contract, day: date) -> None:
    if earlier := Transfer.objects.filter(old=old).first():
        raise Refused(
            f"Vertrag {old} ist schon zum {german_day(earlier.day)} auf Vertrag {earlier.new} "
            "übergegangen."
        )
    if old.is_void or day <= old.start or day not in old.period:
        raise Refused(
            f"Der Stichtag {german_day(day)} liegt außerhalb von Vertrag {old}: Er muss nach dem "
            "Lieferbeginn liegen und darf nicht nach dem Lieferende liegen."
        )
    if old.billed_until and day <= old.billed_until:
        raise Refused(
            f"Der Stichtag {german_day(day)} liegt in der Zeit, die das frühere System abgerechnet "
            f"hat (bis {german_day(old.billed_until)})."
        )


def _next_customer(handover: Handover) -> Customer:
    customer = handover.customer
    if not customer and handover.kind == Transfer.Kind.MOVE:
        customer = owner_on(handover.contract, handover.day)
        if not customer:
            raise Refused(
                "Der Leerstand geht an den Eigentümer. "
                "Bitte tragen Sie ihn bei der Abnahmestelle ein."
            )
    if not customer:
        raise Refused("Bitte wählen Sie den Käufer aus, oder geben Sie einen neuen Kunden an.")
    if customer.pk == handover.contract.customer_id:
        raise Refused(f"{customer} ist schon der Kunde von Vertrag {handover.contract}.")
    return customer


def take_back(transfer: Transfer) -> None:
    """Undoes `record`. Call it while the books are locked, and only if nothing was issued."""
    old = transfer.old
    new = transfer.new
    before = thaw(transfer.before, _Before)
    if Transfer.objects.filter(old=new).exists():
        raise Refused(
            f"Vertrag {new} ist inzwischen weiter übergegangen. Bitte zuerst das zurücknehmen."
        )
    recorded_at = transfer.history.earliest().history_date
    transfer.delete()
    for reading in Reading.objects.filter(pk__in=before.readings):
        _take_back_reading(reading, recorded_at)
    Ownership.objects.filter(pk=before.ownership or 0).delete()
    customer = new.customer
    try:
        new.delete()
        if before.new_customer:
            customer.delete()
    except ProtectedError:
        # Booked instalments cannot be deleted, so their contract stays, without any days.
        if new.pk:
            new.is_void = True
            new.number = f"{new.number[:12]} (ungültig {new.pk})"
            new.save()
    saved(old.customer, **before.address)
    saved(old, end=before.end)


def _take_back_reading(reading: Reading, recorded_at: datetime) -> None:
    """Deletes a handover reading, or brings back the estimate that it was written over."""
    versions = reading.history.filter(history_date__lte=recorded_at)
    estimate = versions.exclude(estimate_reason="").first()
    if not estimate:
        reading.delete()
        return
    reading.value = estimate.value
    reading.estimate_reason = estimate.estimate_reason
    reading.save()
