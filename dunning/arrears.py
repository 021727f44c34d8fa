"""What staff can do with claims that stay open: pause them, spread them, pass them on, give up."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from itertools import islice

from billing.documents import correspondence
from billing.ledger import announcements, losses, standing, store
from billing.ledger.account import Account, Kind
from billing.ledger.standing import Standing
from billing.models import Document, Entry
from billing.stationery import Stationery
from contracts.editing import saved
from contracts.models import Contract, Customer
from dunning import debts, wording
from dunning.assessment import Item, Rules, item_for
from dunning.models import PaymentPlan, Proposal, Stop, Suspension
from dunning.models.suspensions import PENDING, Ground, State
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Column, Table, Text, facts, row, total
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import german_day

MAX_RATES = 60
WAIVABLE = (Kind.INSTALMENT, Kind.FEE, Kind.INTEREST, Kind.DEPOSIT)


def _pick_claims(account: Account, ids: Collection[int]) -> list[Entry]:
    """The claims with these ids; refuses unless all of them are open.

    Also drops the contract's dunning proposal, which the caller is about to make stale.
    """
    claims = [claim for claim in account.open_claims() if claim.pk in ids]
    if not claims or len(claims) < len(ids):
        raise Refused("Bitte wählen Sie Forderungen aus, die noch offen sind.")
    Proposal.objects.filter(contract=account.contract).delete()
    return claims


def stop(
    *,
    contract: Contract,
    claims: Collection[int],
    kind: str,
    reason: str,
    until: date | None = None,
) -> None:
    """Keeps the claims with these ids out of dunning and direct debits."""
    if kind == Stop.Kind.DEFERRED and not until:
        raise Refused("Eine Stundung braucht ein Enddatum.")
    with books_locked():
        for claim in _pick_claims(store.load_one(contract), claims):
            saved(Stop(entry=claim, kind=kind, reason=reason, until=until))


def agree_plan(
    *,
    contract: Contract,
    claims: Collection[int],
    rate: Decimal,
    first_due: date,
    today: date,
    user: str = "",
    by_transfer: bool = False,
) -> Document:
    """Confirms the plan by letter, and ends any earlier plan that covers one of these claims.

    With a mandate the rates are debited, unless they are to come `by_transfer`.
    """
    with books_locked():
        account = store.load_one(contract)
        chosen = _pick_claims(account, claims)
        _require_not_in_flux(account, chosen, today)
        stationery = Stationery()
        announced_in_time = first_due >= stationery.deadlines.earliest_due(today)
        debit = (
            stationery.debit(account, first_due) if announced_in_time and not by_transfer else None
        )
        plan = saved(
            PaymentPlan(
                contract=contract,
                total=sum((claim.open for claim in chosen), ZERO),
                rate=rate,
                first_due=first_due,
                by_debit=debit is not None,
            )
        )
        rates = list(islice(plan.rates(), MAX_RATES + 1))
        if first_due < today or len(rates) > MAX_RATES:
            raise Refused(
                f"Ein Ratenplan beginnt frühestens heute und hat höchstens {MAX_RATES} Raten."
            )
        for earlier in contract.payment_plans.filter(ended_on=None, claims__in=chosen).distinct():
            saved(earlier, ended_on=today)
        plan.claims.set(chosen)
        for claim in chosen:
            announcements.record_claim(account, debit, today, claim, claim.open, first_due)
            if account.arrangements.request_for(claim):
                # A debit of the whole that was announced earlier must not revive if the plan fails.
                account.arrangements.ask_for_transfer(claim)
        store.save([account])
        how_to_pay = stationery.how_to_transfer(contract)
        if debit:
            how_to_pay = Text(
                f"Wir buchen die Raten an diesen Tagen per SEPA-Lastschrift ab: {debit}."
                + (f" {announcements.RATES_IN_PARTS}" if len(chosen) > 1 else "")
            )
        body = [*_plan_blocks(plan, chosen), how_to_pay]
        return correspondence.issue_letter(
            stationery,
            contract,
            today,
            kind="payment_plan",
            subject="Ihr Ratenplan",
            body=body,
            user=user,
        )


def _plan_blocks(plan: PaymentPlan, claims: list[Entry]) -> list[Block]:
    labels = ", ".join(dict.fromkeys(claim.label for claim in claims))
    columns = [Column("Rate", 50), Column("Fällig am", 25), Column("Betrag", 25, numeric=True)]
    rows = [
        row(f"Rate {number}", german_day(due), euro(amount))
        for number, (due, amount) in enumerate(plan.rates(), 1)
    ]
    return [
        Text(f"wie vereinbart zahlen Sie in Raten: {labels}."),
        Table(columns, [*rows, total("Zusammen", euro(plan.total))]),
        Text(
            "Solange jede Rate spätestens eine Woche nach ihrem Termin eingeht, "
            "mahnen wir diese Beträge nicht. Die laufenden Abschläge zahlen Sie bitte weiter."
        ),
    ]


def write_off(
    *, contract: Contract, claims: Collection[int], reason: str, today: date, user: str = ""
) -> Decimal:
    """Books what is open of these claims as a loss, and returns that amount.

    The account's credits are set off first. A demand for a deposit is waived, since it is no loss.
    """
    with store.booking(contract, user) as account:
        chosen = _pick_claims(account, claims)
        if any(claim.kind == Kind.INSTALMENT for claim in chosen):
            raise Refused(
                "Ein Abschlag lässt sich nicht ausbuchen, denn die Rechnung berechnet die Wärme "
                "ohnehin. Bitte „Erlassen oder senken“ wählen, oder die Rechnung abwarten."
            )
        if any(claim.kind == Kind.SHARES for claim in chosen):
            raise Refused(
                "Geschäftsanteile sind kein Erlös und lassen sich nicht ausbuchen. "
                "Bitte „Anteile übertragen oder auszahlen“ wählen."
            )
        _require_not_in_flux(account, chosen, today)
        amount = ZERO
        for claim in chosen:
            if claim.kind == Kind.DEPOSIT:
                amount += losses.give_up(account, claim, Kind.WAIVER, today, reason)
                continue
            for credit in account.open_credits():
                account.apply(credit, claim, today)
            amount += losses.give_up(account, claim, Kind.WRITE_OFF, today, reason)
    return amount


def waive(
    *,
    contract: Contract,
    claims: Collection[int],
    reason: str,
    today: date,
    lower_to: Decimal = ZERO,
    user: str = "",
) -> Decimal:
    """Gives up instalments, costs or a deposit for good, all or down to `lower_to` each.

    Returns how much. What was paid on them stays.
    """
    with store.booking(contract, user) as account:
        chosen = _pick_claims(account, claims)
        if any(claim.kind not in WAIVABLE for claim in chosen):
            raise Refused(
                "Erlassen lassen sich Abschläge, Mahnkosten, Zinsen und Sicherheiten. "
                "Eine Rechnung wird korrigiert, storniert oder ausgebucht."
            )
        _require_not_in_flux(account, chosen, today)
        amount = ZERO
        for claim in chosen:
            above = claim.amount - losses.given_up_on(account, claim) - lower_to
            amount += losses.give_up(account, claim, Kind.WAIVER, today, reason, limit=above)
        if lower_to < 0 or not amount:
            raise Refused("Der neue Betrag muss zwischen 0 und dem bisherigen liegen.")
    return amount


def _require_not_in_flux(account: Account, claims: list[Entry], today: date) -> None:
    for position in standing.positions(account, today):
        is_in_flux = position.standing in (Standing.WITH_BANK, Standing.AWAITS_REBILL)
        if is_in_flux and position.claim in claims:
            raise Refused(f"„{position.claim.label}“ ist {position}. Bitte warten Sie das ab.")


def hand_to_collector(
    *, contract: Contract, collector: str, today: date, user: str = ""
) -> Document:
    """Issues the statement of the claim, and ends our own dunning of it."""
    with books_locked():
        debtor = debts.load_one(contract)
        stationery = Stationery()
        rules = Rules.load()
        claims = debtor.overdue(today)
        if not claims:
            raise Refused("Es ist nichts überfällig, was sich übergeben ließe.")
        items = [item_for(debtor, claim, today, rules, with_interest=True) for claim in claims]
        document = correspondence.internal_document(
            stationery,
            contract,
            today,
            subject="Forderungsaufstellung",
            recipient=collector,
            body=_collector_blocks(contract.customer, debtor, items, today),
            user=user,
        )
        correspondence.send([document])
        handed_over = [claim.pk for claim in (*claims, *debtor.costs(today))]
        stop(contract=contract, claims=handed_over, kind=Stop.Kind.COLLECTOR, reason=collector)
        pending = Suspension.objects.filter(
            contract=contract, ground=Ground.ARREARS, state__in=PENDING
        )
        for case in pending:
            case.become(State.WITHDRAWN, today)
            saved(case, closing_reason=f"An {collector} übergeben.")
        return document


def _collector_blocks(
    customer: Customer, debtor: debts.Debtor, items: list[Item], today: date
) -> list[Block]:
    statement, _ = wording.statement(debtor, items, fee=ZERO, day=today)
    return [
        facts(
            ("Schuldner", f"{customer.name}, {customer.address} ({customer.get_kind_display()})"),
            ("Mahnungen", ", ".join(map(str, debtor.notices))),
        ),
        statement,
        *wording.interest_working(items),
    ]
