"""What staff can do with claims that stay open: pause them, spread them, pass them on, give up."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from itertools import islice

from billing.documents import correspondence
from billing.documents.payment_wording import how_to_transfer
from billing.ledger import store
from billing.ledger.account import Account, Kind
from billing.loading.stationery import Stationery
from billing.models import Document, Entry
from contracts.editing import saved
from contracts.models import Contract
from dunning import debts, wording
from dunning.assessment import Rules, item_for
from dunning.models import PaymentPlan, Proposal, Stop, Suspension
from dunning.models.suspensions import PENDING, Ground, State
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Column, Table, Text, facts, row, total
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import german_day

MAX_RATES = 60


def _chosen(account: Account, ids: Collection[int]) -> list[Entry]:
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
    if kind == Stop.Kind.DEFERRED and not until:
        raise Refused("Eine Stundung braucht ein Enddatum.")
    with books_locked():
        for claim in _chosen(store.load_one(contract), claims):
            saved(Stop(entry=claim, kind=kind, reason=reason, until=until))


def agree_plan(
    *,
    contract: Contract,
    claims: Collection[int],
    rate: Decimal,
    first_due: date,
    today: date,
    user: str = "",
) -> Document:
    with books_locked():
        chosen = _chosen(store.load_one(contract), claims)
        stationery = Stationery()
        plan = saved(
            PaymentPlan(
                contract=contract,
                total=sum((c.open for c in chosen), ZERO),
                rate=rate,
                first_due=first_due,
            )
        )
        if first_due < today or len(rates := list(islice(plan.rates(), MAX_RATES + 1))) > MAX_RATES:
            raise Refused(
                f"Ein Ratenplan beginnt frühestens heute und hat höchstens {MAX_RATES} Raten."
            )
        for earlier in contract.payment_plans.filter(ended_on=None, claims__in=chosen).distinct():
            saved(earlier, ended_on=today)
        plan.claims.set(chosen)
        rows = [
            row(f"Rate {n}", german_day(due), euro(amount))
            for n, (due, amount) in enumerate(rates, 1)
        ]
        body: list[Block] = [
            Text(
                f"wie vereinbart zahlen Sie in Raten: {', '.join(claim.label for claim in chosen)}."
            ),
            Table(
                [Column("Rate", 50), Column("Fällig am", 25), Column("Betrag", 25, True)],
                [*rows, total("Zusammen", euro(plan.total))],
            ),
            Text(
                "Solange jede Rate spätestens eine Woche nach ihrem Termin eingeht, mahnen wir "
                "diese "
                "Beträge nicht. Die laufenden Abschläge zahlen Sie bitte weiter."
            ),
            how_to_transfer(stationery, contract),
        ]
        return correspondence.issue_letter(
            stationery, contract, today, "payment_plan", "Ihr Ratenplan", body, user
        )


def write_off(
    *, contract: Contract, claims: Collection[int], reason: str, today: date, user: str = ""
) -> Decimal:
    with store.booking(contract, user) as account:
        chosen = _chosen(account, claims)
        amount = sum((claim.open for claim in chosen), ZERO)
        for claim in chosen:
            account.apply(account.post(Kind.WRITE_OFF, today, -claim.open, text=reason), claim)
    return amount


def hand_to_collector(
    *, contract: Contract, collector: str, today: date, user: str = ""
) -> Document:
    """Issues the statement of the claim, and ends our own dunning of it."""
    with books_locked():
        debtor = debts.load_one(contract)
        stationery = Stationery()
        rules = Rules.load()
        if not (claims := debtor.overdue(today)):
            raise Refused("Es ist nichts überfällig, was sich übergeben ließe.")
        items = [item_for(debtor, claim, today, rules, with_interest=True) for claim in claims]
        customer = contract.customer
        body: list[Block] = [
            facts(
                (
                    "Schuldner",
                    f"{customer.name}, {customer.address} ({customer.get_kind_display()})",
                ),
                ("Mahnungen", ", ".join(map(str, debtor.notices))),
            ),
            wording.statement(debtor, items, ZERO, today)[0],
            *wording.interest_working(items),
        ]
        document = correspondence.internal_document(
            stationery, contract, today, "Forderungsaufstellung", collector, body, user
        )
        correspondence.send([document])
        handed = [claim.pk for claim in (*claims, *debtor.costs(today))]
        stop(contract=contract, claims=handed, kind=Stop.Kind.COLLECTOR, reason=collector)
        for case in Suspension.objects.filter(
            contract=contract, ground=Ground.ARREARS, state__in=PENDING
        ):
            case.become(State.WITHDRAWN, today)
            saved(case, closing_reason=f"An {collector} übergeben.")
        return document
