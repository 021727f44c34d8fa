"""Takes a case under AVBFernwärmeV § 33 from the threat to heat flowing again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal

from simple_history.utils import bulk_create_with_history

from billing.bank import verdicts
from billing.documents import correspondence
from billing.invoicing.charges import calculate_service
from billing.invoicing.context import RunContext
from billing.ledger import losses
from billing.ledger.account import Account
from billing.lifecycle import corrections, services
from billing.loading.groups import load_member
from billing.loading.heat_sold import load_catalogue
from billing.models import Document, Entry, Invoice, Service
from billing.stationery import Stationery
from contracts.editing import saved
from contracts.models import Contract, Meter
from contracts.transfers import meters_on, record_reading
from dunning import debts
from dunning.models import Notice, NoticeItem, Suspension
from dunning.models.suspensions import OPEN, PENDING, WITHOUT_THREAT, Ground, State
from dunning.wording import threat_text
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Text, facts
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY, german_day

# The names under which a tariff may charge for each visit; the first that it has is used.
INTERRUPTION = ("Unterbrechung",)
RESTORATION = ("Wiederherstellung", "Inbetriebsetzung")

BLANK = "_" * 30
"""A line on the work order for the technician to fill in."""


def open_threatened_cases(threats: Sequence[Notice], stationery: Stationery) -> None:
    """Opens a case for each threatening letter, unless one for arrears is open already."""
    running = Suspension.objects.filter(
        contract__in=[notice.contract_id for notice in threats],
        ground=Ground.ARREARS,
        state__in=OPEN,
    )
    already_open = set(running.values_list("contract", flat=True))
    cases = [
        Suspension(
            contract=notice.contract,
            ground=Ground.ARREARS,
            notice=notice,
            changed_on=notice.date,
            threatened_on=notice.date,
            received_on=stationery.deadlines.receipt(notice.date),
        )
        for notice in threats
        if notice.contract_id not in already_open
    ]
    bulk_create_with_history(cases, Suspension)


def withdraw_where_paid(accounts: Sequence[Account]) -> None:
    """Runs whenever accounts are saved, so that no technician sets out against a paid debt."""
    by_contract = {account.contract.pk: account for account in accounts}
    cases = list(
        Suspension.objects.filter(
            contract__in=by_contract, ground=Ground.ARREARS, state__in=PENDING
        )
    )
    items_by_notice = grouped(
        NoticeItem.objects.filter(notice__in=[case.notice_id for case in cases]),
        lambda item: item.notice_id,
    )
    for case in cases:
        account = by_contract[case.contract_id]
        items = items_by_notice[case.notice_id] if case.notice_id else []
        claims = [account.entry(item.entry_id) for item in items]
        if not any(claim.open for claim in claims):
            settled_on = [link.row.date for link in account.links if link.claim in claims]
            case.become(State.WITHDRAWN, max(settled_on, default=case.changed_on))
            case.closing_reason = f"Der angemahnte Rückstand ist {_how_ended(account, claims)}."
            case.save()


def _how_ended(account: Account, claims: list[Entry]) -> str:
    if any(heir.open for claim in claims for heir in account.heirs(claim)):
        return "in einer neuen Forderung aufgegangen, die erst gemahnt werden muss"
    if any(losses.given_up_on(account, claim) for claim in claims):
        return "ausgebucht oder erlassen"
    return "ausgeglichen" if all(map(account.stands, claims)) else "entfallen"


@contextmanager
def _step(case: Suspension, state: State, day: date) -> Iterator[Suspension]:
    """Moves the case on under the lock, and saves it with whatever the block sets on it."""
    with books_locked():
        case.refresh_from_db()
        case.become(state, day)
        if state in (State.RELEASED, State.ORDERED):
            _require_grounds(case, day)
        yield case
        case.save()


def _require_grounds(case: Suspension, day: date) -> None:
    if day not in case.contract.period:
        raise Refused("Der Vertrag ist beendet. Bitte nehmen Sie die Sperre zurück.")
    if case.notice:
        listed = set(case.notice.items.values_list("entry", flat=True))
        overdue = debts.load_one(case.contract).overdue(day)
        if not any(claim.pk in listed for claim in overdue):
            raise Refused(
                "Der angemahnte Rückstand ist bestritten, gestundet, "
                "im Einzug oder in einem Ratenplan."
            )
        if payment := verdicts.waiting_payments().get(case.contract_id):
            raise Refused(verdicts.in_words(payment))


def open_for_cause(
    *,
    contract: Contract,
    ground: str,
    description: str,
    decided_by: str,
    today: date,
    user: str = "",
) -> Suspension:
    """Danger, tampering and disturbance allow suspending at once; the rest needs a threat."""
    if ground == Ground.ARREARS or today not in contract.period:
        raise Refused(
            "Das geht nur bei einem laufenden Vertrag, und bei Rückständen nur über den Mahnlauf."
        )
    with books_locked():
        case = Suspension(contract=contract, ground=ground, facts=description, changed_on=today)
        stationery = Stationery()
        if ground in WITHOUT_THREAT:
            _require_decision(decided_by, description)
            return saved(case, state=State.RELEASED, decided_by=decided_by, decision=description)
        body: list[Block] = [
            Text(f"Sie verstoßen gegen Ihren Wärmeliefervertrag: {description}"),
            threat_text(today, stationery, remedy="Stellen Sie das nicht ab"),
        ]
        correspondence.issue_letter(
            stationery,
            contract,
            today,
            kind="threat",
            subject="Androhung der Versorgungssperre",
            body=body,
            user=user,
        )
        return saved(case, threatened_on=today, received_on=stationery.deadlines.receipt(today))


def _require_decision(decided_by: str, decision: str) -> None:
    if not (decided_by.strip() and decision.strip()):
        raise Refused(
            "Bitte halten Sie fest, wer entschieden hat und warum die Sperre verhältnismäßig ist."
        )


def record_receipt(*, case: Suspension, day: date) -> None:
    """Replaces the presumed day on which the threat arrived; the waiting time counts from it."""
    if case.state != State.THREATENED or not case.threatened_on or day < case.threatened_on:
        raise Refused(
            "Der Zugang liegt nach der Androhung und lässt sich nur vor der Freigabe ändern."
        )
    saved(case, received_on=day)


def release(*, case: Suspension, decided_by: str, decision: str, today: date) -> None:
    """Records the decision to suspend. Refuses until the waiting time is over."""
    _require_decision(decided_by, decision)
    with _step(case, State.RELEASED, today):
        if today < case.earliest:
            raise Refused(
                "Die zwei Wochen seit dem Zugang sind nicht um. "
                f"Frühestens am {german_day(case.earliest)}."
            )
        case.decided_by = decided_by
        case.decision = decision


def order(*, case: Suspension, planned_for: date, today: date, user: str = "") -> Document:
    """Issues the work order for the technician, and returns it."""
    if planned_for < today:
        raise Refused("Der Termin liegt in der Vergangenheit.")
    with _step(case, State.ORDERED, today):
        case.planned_for = planned_for
        document = correspondence.internal_document(
            Stationery(),
            case.contract,
            today,
            subject="Sperrauftrag",
            recipient="Technischer Dienst",
            body=_work_order(case, planned_for),
            user=user,
        )
        correspondence.send([document])
        return document


def _work_order(case: Suspension, planned_for: date) -> list[Block]:
    contract = case.contract
    details = facts(
        ("Termin", german_day(planned_for)),
        ("Abnahmestelle", contract.supply_point.address),
        ("Kunde", f"{contract.customer.name} {contract.customer.phone}"),
        ("Grund", case.get_ground_display()),
        ("Freigegeben von", case.decided_by),
    )
    readings = [
        (f"Stand Zähler {meter} in {meter.unit}", BLANK)
        for meter in meters_on(contract, planned_for)
    ]
    return [
        details,
        Text(
            "Bitte fragen Sie unmittelbar vorher im Büro nach, ob der Auftrag noch gilt.",
            style="warning",
        ),
        facts(*readings, ("Gesperrt am, um", BLANK), ("Unterschrift", BLANK)),
    ]


def _chargeable_service(
    case: Suspension, names: Sequence[str], *, day: date, at: time | None, cost: Decimal | None
) -> Service | None:
    """An unsaved service under the first of these names that the tariff charges for, if any."""
    tariff = load_catalogue().agreement(case.contract).tariffs.on(day)
    for name in names:
        if charge := tariff.charge(name, day):
            return Service(contract=case.contract, name=charge.name, day=day, time=at, cost=cost)
    return None


def carry_out(
    *,
    case: Suspension,
    day: date,
    at: time | None,
    readings: Mapping[Meter, Decimal],
    today: date,
    cost: Decimal | None = None,
    user: str = "",
) -> None:
    """Records the interruption and its readings, and invoices it if the tariff has a charge."""
    with _step(case, State.CARRIED_OUT, day):
        if day > today or not readings:
            raise Refused("Bitte tragen Sie nach der Sperrung ihren Tag und den Zählerstand ein.")
        for meter, value in readings.items():
            record_reading(meter, day, value)
        case.suspended_on = day
        if service := _chargeable_service(case, INTERRUPTION, day=day, at=at, cost=cost):
            services.record(service=service, today=today, issue=True, user=user)
            case.interruption = service


def demand_restoration_cost(
    *, case: Suspension, today: date, cost: Decimal | None = None, user: str = ""
) -> None:
    """Invoices the restoration in advance, at the price within business hours.

    `restore` invoices it anew if the actual visit costs something else.
    """
    with books_locked():
        case.refresh_from_db()
        stationery = Stationery()
        working_day = today
        while working_day not in stationery.supplier.working_days:
            working_day -= DAY
        service = _chargeable_service(case, RESTORATION, day=working_day, at=time(12), cost=cost)
        if case.state != State.CARRIED_OUT or case.restoration or not service:
            raise Refused("Die Kosten sind schon verlangt, oder der Tarif sieht keine vor.")
        service.remark = (
            "Wir berechnen diese Kosten im Voraus und stellen die Versorgung wieder her, "
            "sobald alles bezahlt ist."
        )
        services.record(service=service, today=today, issue=True, user=user)
        saved(case, restoration=service)


def restore(
    *,
    case: Suspension,
    day: date,
    at: time | None,
    today: date,
    cost: Decimal | None = None,
    user: str = "",
) -> None:
    """Records that heat flows again, and invoices the visit or corrects the advance invoice."""
    with _step(case, State.RESTORED, day):
        if day > today:
            raise Refused(
                "Bitte tragen Sie die Wiederherstellung erst ein, wenn sie geschehen ist."
            )
        advance = case.restoration
        if advance and cost is None:
            cost = advance.cost
        actual = _chargeable_service(case, RESTORATION, day=day, at=at, cost=cost)
        if actual and advance:
            _settle_advance(advance, actual, today, user)
        elif actual:
            services.record(service=actual, today=today, issue=True, user=user)
            case.restoration = actual


def _settle_advance(advance: Service, actual: Service, today: date, user: str) -> None:
    """Cancels the advance invoice and issues a new one if the visit cost something else."""
    context = RunContext()
    _, member = load_member(actual.contract, context.catalogue)
    lines = calculate_service(actual, member, context).lines
    invoice = next((issued for issued in advance.invoices.all() if not issued.is_cancelled), None)
    if invoice and invoice.net != sum(line.net for line in lines):
        reason = "Die Wiederherstellung kostete etwas anderes als im Voraus berechnet."
        corrections.cancel(invoice=invoice, reason=reason, today=today, user=user)
        advance.day = actual.day
        advance.time = actual.time
        advance.cost = actual.cost
        advance.remark = ""
        services.record(service=advance, today=today, issue=True, user=user)


def withdraw(*, case: Suspension, reason: str, today: date) -> None:
    with _step(case, State.WITHDRAWN, today):
        case.closing_reason = reason


def owed_for_restoration(case: Suspension, debtor: debts.Debtor, today: date) -> Decimal:
    """The arrears and the costs of the case, whether or not those are due yet."""
    service_ids = [pk for pk in (case.interruption_id, case.restoration_id) if pk]
    invoice_ids = set(Invoice.objects.filter(service__in=service_ids).values_list("pk", flat=True))
    arrears = [*debtor.overdue(today), *debtor.costs(today)]
    visits = [claim for claim in debtor.account.open_claims() if claim.invoice_id in invoice_ids]
    # An overdue invoice for a visit is in both lists, and counts once.
    owed = {id(claim): claim for claim in (*arrears, *visits)}
    return sum((claim.open for claim in owed.values()), ZERO)
