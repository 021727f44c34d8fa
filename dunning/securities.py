"""Prepayment and cash deposits (AVBFernwärmeV §§ 28, 29)."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from billing.documents import correspondence
from billing.documents.instalment_plan import plan_blocks
from billing.ledger import losses, store
from billing.ledger.account import GIVEN_UP, Account, Kind
from billing.ledger.instalments import Instalments
from billing.models import Document, Entry
from billing.stationery import Stationery
from contracts.editing import saved
from contracts.models import Contract
from dunning import debts, interest, wording
from dunning.assessment import Rules
from dunning.models import Deposit
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Table, Text, total
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import DAY, LATEST, Period, month_start


def demand_prepayment(*, contract: Contract, reason: str, today: date, user: str = "") -> Document:
    """Makes the instalments of twelve months fall due at the start of their month.

    Returns the letter that says so. Refuses if the contract has no instalment.
    """
    with books_locked():
        stationery = Stationery()
        first_month = month_start(stationery.deadlines.earliest_due(today), 1)
        saved(contract, prepays_from=first_month)
        instalments = Instalments(store.load_one(contract), stationery.deadlines)
        amount = instalments.agreed(LATEST)
        new_plan = instalments.announce(amount, today, not_before=first_month) if amount else None
        if not new_plan:
            raise Refused(
                "Vorauszahlungen bemessen sich wie Abschläge. Bitte legen Sie zuerst einen fest."
            )
        body: list[Block] = [
            Text(
                "für die nächsten zwölf Monate verlangen wir Ihre Abschläge im Voraus "
                "(§ 28 AVBFernwärmeV). "
                f"Wir rechnen sie mit der nächsten Rechnung ab. Grund: {reason}"
            ),
            *plan_blocks(new_plan, instalments),
            stationery.announce_instalments(instalments.account, new_plan, today),
        ]
        store.save([instalments.account])
        return correspondence.issue_letter(
            stationery,
            contract,
            today,
            kind="prepayment",
            subject="Vorauszahlung",
            body=body,
            user=user,
        )


def demand_deposit(
    *, contract: Contract, amount: Decimal, reason: str, today: date, user: str = ""
) -> Document:
    if amount <= 0:
        raise Refused("Die Sicherheit muss größer als 0 sein.")
    with books_locked():
        stationery = Stationery()
        due = stationery.deadlines.earliest_due(today)
        with store.booking(contract, user) as account:
            claim = account.post(Kind.DEPOSIT, today, amount, due=due, text=reason)
            account.arrangements.ask_for_transfer(claim)
        Deposit.objects.create(contract=contract, claim=claim)
        body: list[Block] = [
            Text(
                "weil Sie nicht im Voraus zahlen können, verlangen wir eine Sicherheit "
                f"(§ 29 AVBFernwärmeV). Grund: {reason}"
            ),
            stationery.request_payment(amount, due, reference=f"Sicherheit Vertrag {contract}"),
            Text(
                "Wir verzinsen sie zum Basiszinssatz und geben sie zurück, "
                "sobald ihr Grund entfallen ist."
            ),
        ]
        return correspondence.issue_letter(
            stationery,
            contract,
            today,
            kind="deposit",
            subject="Sicherheitsleistung",
            body=body,
            user=user,
        )


def release_deposit(*, deposit: Deposit, today: date, user: str = "") -> Document:
    """Credits what was paid in, with interest at the base rate, and says so by letter.

    Refuses while there are arrears, unless a letter has warned that the deposit may cover them.
    """
    contract = deposit.contract
    with store.booking(contract, user) as account:
        deposit.refresh_from_db()
        if deposit.released_on:
            raise Refused("Die Sicherheit ist schon aufgelöst.")
        claim = account.entry(deposit.claim_id)
        base_rates = Rules.load().base_rates
        _require_warning_if_overdue(contract, account, claim, today)
        stretches = _interest_stretches(account, claim, base_rates, today)
        # What was waived was never paid in, so it must be open for the release to cancel it.
        for link in losses.links_giving_up(account, claim):
            account.reverse(link.credit, today, "Aufgelöst")
        held = claim.amount - claim.open
        earned = interest.total(stretches)
        credit = account.post(Kind.DEPOSIT, today, -claim.amount, text="Aufgelöst")
        account.apply(credit, claim)
        if earned:
            account.post(Kind.DEPOSIT_INTEREST, today, -earned)
        saved(deposit, released_on=today)
        body = _release_blocks(held=held, earned=earned, stretches=stretches)
        return correspondence.issue_letter(
            Stationery(),
            contract,
            today,
            kind="deposit",
            subject="Rückgabe Ihrer Sicherheit",
            body=body,
            user=user,
        )


def _require_warning_if_overdue(
    contract: Contract, account: Account, deposit_claim: Entry, today: date
) -> None:
    overdue = any(
        claim is not deposit_claim and debts.due(claim) < today for claim in account.open_claims()
    )
    # A letter that charges interest also warns that the deposit may be used.
    warnings = contract.notices.filter(date__gte=deposit_claim.date, interest__gt=0)
    if overdue and not warnings.exists():
        raise Refused(
            "Für Rückstände darf die Sicherheit erst nach einer Mahnung verwendet werden, "
            "die darauf hinweist."
        )


def _interest_stretches(
    account: Account, deposit_claim: Entry, base_rates: Mapping[date, Decimal], today: date
) -> list[interest.Stretch]:
    """Each part of the deposit bears interest from the day after it was paid in."""
    stretches = []
    for link in account.links:
        paid_on = link.credit.date
        if link.claim is deposit_claim and link.credit.kind not in GIVEN_UP and paid_on < today:
            days_held = Period(paid_on + DAY, today)
            stretches += interest.stretches(
                days_held,
                principal=link.row.amount,
                payments=[],
                base_rates=base_rates,
                points=ZERO,
            )
    return stretches


def _release_blocks(
    *, held: Decimal, earned: Decimal, stretches: list[interest.Stretch]
) -> list[Block]:
    if not held:
        return [Text("wir verlangen die Sicherheit nicht mehr. Eingezahlt war nichts.")]
    rows = [*wording.stretch_rows("Sicherheit", stretches), total("Zinsen, gerundet", euro(earned))]
    return [
        Text(
            f"wir schreiben Ihnen Ihre Sicherheit von {euro(held)} mit {euro(earned)} Zinsen gut. "
            "Was Sie uns noch schulden, verrechnen wir damit. Einen Rest zahlen wir aus."
        ),
        Table(wording.INTEREST_COLUMNS, rows),
    ]
